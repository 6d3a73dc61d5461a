"""Running someone's own SQL: read-only, and with no access to files or the network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import duckdb.sqltypes

from schemas.errors import InputError
from tasks.store.connection import reading

if TYPE_CHECKING:
    import polars as pl

Parameters = Sequence[Any] | Mapping[str, Any]


def query(db: Path | str, sql: str, parameters: Parameters = ()) -> "pl.DataFrame":
    """The answer to one SELECT, with times in UTC. `?` or `$name` in it stands for a parameter."""
    import polars as pl

    with answering(db, sql, parameters) as answer:
        # Polars cannot read an INTERVAL, which is what the difference of two times is.
        spans = [at for at, kind in enumerate(answer.types) if kind == duckdb.sqltypes.INTERVAL]
        if not spans:
            return answer.pl()
        columns = [
            duckdb.SQLExpression(f"(epoch(#{at + 1}) * 1e6)::BIGINT" if at in spans else f"#{at + 1}").alias(name)
            for at, name in enumerate(answer.columns)
        ]
        return answer.select(*columns).pl().with_columns(pl.nth(spans).cast(pl.Duration("us")))


@contextmanager
def answering(db: Path | str, sql: str, parameters: Parameters = ()) -> Iterator[duckdb.DuckDBPyRelation]:
    """The answer, to be fetched."""
    with reading(db, own_engine=True) as connection:
        connection.execute("SET temp_directory = ''; SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
                raise InputError("Queries are read-only: give one SELECT (or SHOW, DESCRIBE or SUMMARIZE) statement")
            yield connection.sql(statements[0].query, params=parameters or None)
        except duckdb.Error as error:
            raise InputError(str(error)) from None
