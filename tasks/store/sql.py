"""Running someone's own SQL: read-only, and with no access to files or the network."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import duckdb.sqltypes

from schemas.errors import InputError
from tasks.store.connection import AS_OF, reading

if TYPE_CHECKING:
    import polars as pl

Parameters = Sequence[Any] | Mapping[str, Any]

_EXPLAIN = re.compile(r"explain (analy[sz]e )?(verbose )?(\( (format|analy[sz]e) [^()]*\) )?")
_QUERY = re.compile(r"(\( )*(select|from|with|pivot|pivot_wider|unpivot|describe|summarize) ")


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
        # The day under way is not in the store, and has no earlier state to show.
        if re.search(r"\blive\b", sql, re.IGNORECASE) and not AS_OF.get():
            from tasks.store.live import attach_views

            attach_views(connection, Path(db), sql)
        connection.execute("SET temp_directory = ''; SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or not _only_reads(statements[0]):
                raise InputError(
                    "Queries are read-only: give one SELECT (or PIVOT, SHOW, DESCRIBE, SUMMARIZE or EXPLAIN) statement"
                )
            yield connection.sql(statements[0].query, params=parameters or None)
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def _only_reads(statement: duckdb.Statement) -> bool:
    """This gives the clear refusal. What keeps the store and other files safe is how the connection was opened."""
    if statement.type == duckdb.StatementType.SELECT:
        return True
    # A PIVOT that must first find its columns is several statements in one, and EXPLAIN ANALYZE runs what it explains.
    if statement.type not in (duckdb.StatementType.MULTI, duckdb.StatementType.EXPLAIN):
        return False
    words = _words(statement.query)
    explain = _EXPLAIN.match(words)
    return _QUERY.match(words, explain.end() if explain else 0) is not None


def _words(sql: str) -> str:
    """The statement's tokens in lower case, without comments, each followed by a space."""
    text = sql.encode()
    tokens = duckdb.tokenize(sql)
    ends = [start for start, _ in tokens[1:]] + [len(text)]
    return "".join(
        text[start:end].decode(errors="replace").strip().lower() + " "
        for (start, kind), end in zip(tokens, ends, strict=True)
        if kind != duckdb.token_type.comment
    )
