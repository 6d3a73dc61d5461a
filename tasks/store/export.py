"""Writing the store's views as files."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from schemas.errors import InputError, RunError
from tasks.store.connection import reading

if TYPE_CHECKING:
    import polars as pl

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BATCH_ROWS = 500_000
# Which rows bear on a period, for the views that have no `trade_date`. Any lock may.
_IN_PERIOD = {"invoices": "last_date >= $1 AND first_date <= $2", "locks": "$1 <= $2"}


def as_text(cell: Any) -> Any:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def spreadsheet_safe(frame: "pl.DataFrame") -> "pl.DataFrame":
    """The frame with an apostrophe before any text that a spreadsheet would take for a formula."""
    import polars as pl

    text = pl.col(pl.String)
    return frame.with_columns(
        pl.when(text.str.head(1).is_in(_FORMULA_STARTS)).then("'" + text).otherwise(text).name.keep()
    )


def export_views(
    db: Path, out: Path, suffix: str, views: Sequence[str] = (), first: date | None = None, last: date | None = None
) -> dict[Path, int]:
    """Write the named views, or the current results and inputs and the runs. Returns each file's number of rows."""
    if first and last and last < first:
        raise InputError(f"--to {last} is before --date {first}")
    with reading(db) as connection:
        found = connection.execute(
            # Over a store from another release, the tables too are views.
            "SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = current_database() "
            "AND NOT internal AND NOT starts_with(schema_name, 'stored') AND view_name <> 'store_info'"
        ).fetchall()
        known = {name if schema == "main" else f"{schema}.{name}": (schema, name) for schema, name in sorted(found)}
        if unknown := [view for view in views if view not in known]:
            listed = ", ".join(name for name in known if "." not in name)
            raise InputError(f"The store has no view {unknown[0]!r}. It has {listed}, history.NAME and inputs.NAME.")
        period = [first or date.min, last or date.max]
        if first and not connection.execute("FROM runs WHERE trade_date BETWEEN ? AND ?", period).fetchall():
            raise InputError(f"The store has no run of {first}" + (f" to {last}" if last != first else ""))
        written = {}
        for view in views or [view for view, (schema, _) in known.items() if schema in ("main", "inputs")]:
            schema, name = known[view]
            file = out / ("" if schema == "main" else schema) / f"{name}.{suffix}"
            in_period = _IN_PERIOD.get(view, "trade_date BETWEEN $1 AND $2")
            rows = connection.sql(f'FROM "{schema}"."{name}" WHERE {in_period}', params=period)
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                written[file] = _write(rows, file)
            except OSError as error:
                raise RunError(f"Cannot write {file}: {error}") from None
    return written


def _write(answer: duckdb.DuckDBPyRelation, file: Path) -> int:
    """In batches, so that a year of prices need not fit in memory."""
    import polars as pl
    from pyarrow.parquet import ParquetWriter

    batches, rows = answer.to_arrow_reader(_BATCH_ROWS), 0
    if file.suffix == ".parquet":
        with ParquetWriter(file, batches.schema, compression="zstd") as writer:
            for batch in batches:
                writer.write_batch(batch)
                rows += batch.num_rows
        return rows
    with file.open("wb") as text:
        pl.DataFrame(batches.schema.empty_table()).write_csv(text)
        for batch in batches:
            frame = spreadsheet_safe(pl.DataFrame(batch))
            frame.write_csv(text, include_header=False, datetime_format="%Y-%m-%dT%H:%M:%S%.f%:z")
            rows += frame.height
    return rows
