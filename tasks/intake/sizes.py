"""Holding a file and its numbers to the limits for a submission."""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import polars as pl

from schemas.table import NUMBER, Table
from tasks.case import limits as case_limits
from tasks.case.faults import Faults
from tasks.intake import limits

_c = pl.col


def too_large(copy: Path) -> str | None:
    """What a small file would unpack to. One that is damaged is left to its reader, which says so."""
    import pyarrow
    import pyarrow.parquet

    size = rows = 0
    with suppress(BadZipFile, pyarrow.ArrowException, OSError, ValueError):
        if copy.suffix.lower() == ".parquet":
            with copy.open("rb") as opened:
                footer = pyarrow.parquet.read_metadata(opened)
            size = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
            rows = footer.num_rows
        elif copy.suffix.lower() in (".xlsx", ".xlsm"):
            with ZipFile(copy) as archive:
                size = sum(member.file_size for member in archive.infolist())
        else:
            rows = copy.read_bytes().count(b"\n") - 1
    if size > limits.UNZIPPED_BYTES:
        return case_limits.too_large("unzips to", size, limits.UNZIPPED_BYTES)
    return f"has more than the limit of {limits.ROWS:,} rows" if rows > limits.ROWS else None


def check_sizes(
    rows: pl.DataFrame, table: Table, resources: pl.DataFrame, updates: pl.DataFrame, faults: Faults
) -> None:
    """What the operator may write in its own tables, but from a coordinator can only be a slip."""
    for column in (column.name for column in table.columns if column.dtype == NUMBER and "mw" in column.name):
        huge = rows.filter(_c(column).abs().is_between(limits.MW, case_limits.MAGNITUDE, closed="right"))
        faults.add_rows(huge, column, f"{{{column}}} is beyond the limit of {limits.MW:,.0f} for a submission")
    if table.name == "bids":
        one_too_many = rows.filter(pl.int_range(pl.len()).over(table.key) == limits.CURVE_STEPS)
        message = f"{{resource}} has a curve of more than the limit of {limits.CURVE_STEPS} steps for a submission"
        faults.add_rows(one_too_many, "mw", message)
    if times := limits.TIMES_CAPACITY.get(table.name):
        rows = rows.join(_capacities(resources, updates), left_on=table.key[0], right_on="resource")
        beyond = rows.filter(_c("mw").abs().is_between(times * _c("capacity_mw"), limits.MW, closed="right"))
        message = f"{{mw}} is more than {times} times {{{table.key[0]}}}'s capacity of {{capacity_mw}} MW; is it in kW?"
        faults.add_rows(beyond, "mw", message)


def _capacities(resources: pl.DataFrame, updates: pl.DataFrame) -> pl.DataFrame:
    """The most that each resource with a limit can ever deliver, or charge."""
    ranges = pl.concat(rows.select("resource", "pmin_mw", "pmax_mw") for rows in (resources, updates))
    either_way = pl.max_horizontal("pmax_mw", -_c("pmin_mw"))
    most = ranges.drop_nulls("pmax_mw").group_by("resource").agg(capacity_mw=either_way.max())
    return most.filter(_c("capacity_mw") > 0)
