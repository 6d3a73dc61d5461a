"""Parquet files."""

from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.table import Table
from tasks.case import limits
from tasks.case.cells.text import keyword
from tasks.case.faults import Unreadable
from tasks.case.files.sheet import Sheet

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
        if period and (table.timed or "measured_at" in table.dtypes):
            scan = _near(scan, *period)
        limit = limits.rows(table.name)
        if footer.num_rows > limit and scan.select(pl.len()).collect().item() > limit:
            raise Unreadable(limits.too_many_rows(table.name))
        known = {name.replace("_", "") for name in table.dtypes}
        unread = [
            name for name in scan.collect_schema() if name != _ROW and keyword(name).replace("_", "") not in known
        ]
        frame = scan.with_columns(pl.lit(None).alias(name) for name in unread if keyword(name)).collect()
    except PermissionError:
        raise
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
        raise Unreadable("is not a Parquet file, or is damaged or still being written") from None
    cells = frame.drop(_ROW)
    return Sheet(cells.columns, None, cells, frame[_ROW])


def _near(scan: pl.LazyFrame, start: datetime, end: datetime) -> pl.LazyFrame:
    """Compared in the file's own type, so that its statistics apply. A day's margin covers any time zone."""
    for name, dtype in scan.collect_schema().items():
        if isinstance(dtype, pl.Datetime | pl.Date):
            column, word = pl.col(name), keyword(name).replace("_", "")
            earliest, latest = pl.Series([start - timedelta(days=1), end + timedelta(days=1)]).cast(dtype)
            if word in ("start", "measuredat"):
                scan = scan.filter((column <= pl.lit(latest, dtype)) | column.is_null())
            if word in ("end", "measuredat"):
                scan = scan.filter((column >= pl.lit(earliest, dtype)) | column.is_null())
    return scan
