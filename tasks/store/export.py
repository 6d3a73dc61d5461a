"""Writing the store's views as files."""

from collections.abc import Collection, Sequence
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from schemas.errors import InputError, RunError
from tasks.store.confidential import DISCLOSURES, disclosed_query
from tasks.store.connection import Connection, reading

if TYPE_CHECKING:
    import polars as pl

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BATCH_ROWS = 500_000
_AREA_TOTALS = "area_totals"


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
    db: Path,
    out: Path,
    suffix: str,
    views: Sequence[str] = (),
    first: date | None = None,
    last: date | None = None,
    sc: str | None = None,
) -> dict[Path, int]:
    """Write the named views, or the current results and inputs and the runs. Returns each file's number of rows.

    With `sc`, it writes only what that coordinator may see.
    """
    if first and last and last < first:
        raise InputError(f"--to {last} is before --date {first}")
    with reading(db) as connection:
        found = connection.execute(
            # Over a store from another release, the tables too are views.
            "SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = current_database() "
            "AND NOT internal AND NOT starts_with(schema_name, 'stored') AND view_name <> 'store_info'"
        ).fetchall()
        known = {name if schema == "main" else f"{schema}.{name}": (schema, name) for schema, name in sorted(found)}
        if sc is not None:
            views = _views_for(connection, sc, views, known)
            _require_no_other_export(out, suffix, views, known)
            known[_AREA_TOTALS] = ("main", _AREA_TOTALS)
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
            source = f'"{schema}"."{name}"'
            in_period = _in_period(connection, source) if view != _AREA_TOTALS else ""
            if sc is None:
                rows = connection.sql(f"FROM {source} WHERE {in_period}", params=period)
            elif view == _AREA_TOTALS:
                from tasks.store.area_totals import area_totals

                rows = connection.from_arrow(area_totals(connection, sc, *period).to_arrow())
            else:
                whole = connection.sql(f"FROM {source}")
                shown, own = disclosed_query(view, list(zip(whole.columns, map(str, whole.types), strict=True)), sc)
                rows = connection.sql(f"SELECT {shown} FROM {source} v WHERE ({in_period}) AND {own}", params=period)
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                written[file] = _write(rows, file)
            except OSError as error:
                raise RunError(f"Cannot write {file}: {error}") from None
    return written


def _views_for(connection: Connection, sc: str, asked: Sequence[str], known: Collection[str]) -> Sequence[str]:
    found = connection.execute(
        "SELECT sc FROM inputs.resources UNION SELECT sc FROM inputs.crrs UNION SELECT sc FROM ledger "
        "UNION SELECT unnest([seller, buyer]) FROM inputs.trades UNION SELECT sc FROM invoices ORDER BY ALL"
    )
    coordinators = [name for (name,) in found.fetchall()]
    if sc not in coordinators:
        nearest = "".join(f"; the nearest is {name!r}" for name in get_close_matches(sc, coordinators, n=1))
        raise InputError(f"The store has no coordinator {sc!r}{nearest}")
    allowed = [*(view for view in DISCLOSURES if view in known), _AREA_TOTALS]
    if withheld := [view for view in asked if view not in allowed]:
        raise InputError(f"A coordinator's export has no {withheld[0]!r}. It has {', '.join(sorted(allowed))}.")
    return asked or allowed


def _require_no_other_export(out: Path, suffix: str, views: Sequence[str], known: Collection[str]) -> None:
    """The folder will be handed over, so it must not be left with a file that may be someone else's."""
    for view in (*known, _AREA_TOTALS):
        for kind in ("parquet", "csv"):
            file = out / f"{view.replace('.', '/')}.{kind}"
            if (kind != suffix or view not in views) and file.exists():
                raise InputError(
                    f"{file} is from another export, and may hold other coordinators' rows. Give --out an empty folder."
                )


def _in_period(connection: Connection, source: str) -> str:
    """The condition for a view's rows that bear on the dates $1 to $2. One with no dates, like `locks`, goes whole."""
    columns = set(connection.sql(f"FROM {source}").columns)
    if "trade_date" in columns:
        return "trade_date BETWEEN $1 AND $2"
    return "last_date >= $1 AND first_date <= $2" if {"first_date", "last_date"} <= columns else "$1 <= $2"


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
