"""Reading a table from both of its sources: the operator's files, and the submissions that intake has accepted."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from schemas.case import measured_for, touches
from schemas.settings import Settings
from schemas.table import Table
from tasks.case.faults import BAD, FILE, ORIGIN, ROW, Faults
from tasks.case.files.accepted import is_accepted
from tasks.case.tables import Period, read_table

_PATH = "_path"


def read_files(
    folder: Path, paths: list[Path], table: Table, settings: Settings, period: Period | None, faults: Faults
) -> tuple[pl.DataFrame, bool]:
    """As `read_table`. Accepted files are many and already typed, so they are read all at once."""
    accepted = [path for path in paths if is_accepted(path)]
    submitted = _read_accepted(folder, accepted, table, faults) if accepted else None
    if submitted is None:
        return read_table(folder, paths, table, settings, period, faults)
    if period:
        submitted = submitted.filter(touches(*period) if table.timed else measured_for(*period, settings))
    own, whole = read_table(folder, [path for path in paths if not is_accepted(path)], table, settings, period, faults)
    return pl.concat([own, submitted]), whole


def peek(folder: Path, paths: list[Path], table: Table, settings: Settings, *columns: str) -> pl.DataFrame:
    """A few columns of every row, with no faults reported. A cell that cannot be read is null."""
    narrow = replace(table, columns=tuple(column for column in table.columns if column.name in columns))
    return read_table(folder, paths, narrow, settings, None, Faults())[0]


def _read_accepted(folder: Path, paths: list[Path], table: Table, faults: Faults) -> pl.DataFrame | None:
    """None if any is not as intake left it. The ordinary reader then says which, and why."""
    names = {str(path.absolute()): path for path in paths}
    scan = pl.scan_parquet(
        list(names),
        glob=False,
        hive_partitioning=False,
        schema=table.dtypes,
        missing_columns="insert",
        include_file_paths=_PATH,
    )
    try:
        rows = scan.collect()
        numbers = {name: faults.register(path.relative_to(folder).as_posix()) for name, path in names.items()}
        origin = rows.select(
            pl.col(_PATH).replace_strict(numbers, return_dtype=ORIGIN[FILE]).alias(FILE),
            pl.int_range(1, pl.len() + 1, dtype=pl.UInt32).over(_PATH).alias(ROW),
            pl.lit(0, ORIGIN[BAD]).alias(BAD),
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None
    return table.conform(rows).hstack(origin)
