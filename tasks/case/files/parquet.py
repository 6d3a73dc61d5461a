"""Parquet files."""

from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.table import Table
from tasks.case import limits
from tasks.case.cells.text import keyword
from tasks.case.faults import Unreadable
from tasks.case.files.sheet import Sheet
from tasks.case.headers import DATE, HOUR, Layout, read_layout
from tasks.case.series import READINGS

_ROW = "\0row"


def read_parquet(path: Path, table: Table, period: tuple[datetime, datetime] | None) -> Sheet:
    """Rows are numbered from 1. With a period, row groups that lie well outside it are never read."""
    import pyarrow
    import pyarrow.parquet

    try:
        with path.open("rb") as file:
            footer = pyarrow.parquet.read_metadata(file)
        size = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
        if size > limits.PARQUET_UNZIPPED_BYTES:
            raise Unreadable(limits.too_large("unzips to", size, limits.PARQUET_UNZIPPED_BYTES))
        if footer.num_columns > limits.COLUMNS:
            raise Unreadable(f"has more than the limit of {limits.COLUMNS:,} columns")
        scan = pl.scan_parquet(
            path.absolute(), glob=False, hive_partitioning=False, row_index_name=_ROW, row_index_offset=1
        )
        titles = scan.drop(_ROW).collect_schema().names()
        layout = read_layout(titles, table)
        if period:
            scan = _near(scan, {name: titles[place] for name, place in layout.places.items()}, layout, table, period)
        limit = limits.rows(table.name)
        if footer.num_rows > limit and scan.select(pl.len()).collect().item() > limit:
            raise Unreadable(limits.too_many_rows(table.name))
        read = {*layout.places.values(), *layout.wide}
        unread = [title for place, title in enumerate(titles) if place not in read]
        frame = scan.with_columns(pl.lit(None).alias(name) for name in unread if keyword(name)).collect()
    except PermissionError:
        raise
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
        raise Unreadable("is not a Parquet file, or is damaged or still being written") from None
    cells = frame.drop(_ROW)
    return Sheet(cells.columns, None, cells, frame[_ROW])


def _near(
    scan: pl.LazyFrame, titles: dict[str, str], layout: Layout, table: Table, period: tuple[datetime, datetime]
) -> pl.LazyFrame:
    """Compared in the file's own type, so that its statistics apply. A day's margin covers any time zone."""
    schema = scan.collect_schema()
    typed = {name: title for name, title in titles.items() if isinstance(schema[title], pl.Datetime | pl.Date)}

    def within(name: str, side: int, margin_days: int = 1) -> pl.Expr:
        column, dtype = pl.col(typed[name]), schema[typed[name]]
        edge = period[side] + timedelta(days=margin_days if side else -margin_days)
        limit = pl.lit(pl.Series([edge]).cast(dtype)[0], dtype)
        return (column <= limit if side else column >= limit) | column.is_null()

    if "measured_at" in typed:
        return scan.filter(within("measured_at", 0), within("measured_at", 1))
    if DATE in typed and HOUR in layout.supplied and not titles.keys() & {"start", "end"}:
        return scan.filter(within(DATE, 0, margin_days=2), within(DATE, 1))
    # Where a row takes an edge from its neighbours, they must be read too.
    needs_neighbours = table.name in READINGS or layout.interval_ending or layout.wide
    for name, other, side in (("start", "end", 1), ("end", "start", 0)):
        if name in typed and not needs_neighbours:
            scan = scan.filter(within(name, side))
        elif name in typed and other in titles:
            scan = scan.filter(within(name, side) | pl.col(titles[other]).is_null())
    return scan
