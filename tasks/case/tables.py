"""Reading a table's files into one typed frame: the tolerant layer in front of pandera."""

from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.case import measured_for, touches
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Table
from tasks.case import limits
from tasks.case.checks.review import bit
from tasks.case.columns import match_columns, register
from tasks.case.faults import BAD, FILE, ORIGIN, ROW, Faults, Unreadable
from tasks.case.files.decoding import require_size
from tasks.case.files.delimited import read_delimited
from tasks.case.files.parquet import read_parquet
from tasks.case.files.sheet import Sheet
from tasks.case.files.workbook import read_workbook
from tasks.case.headers import DATE, HOUR, TIME_PARTS, Layout
from tasks.case.layouts import PROBLEM, WARNING, has_problem
from tasks.case.layouts.cells import gather
from tasks.case.layouts.readings import with_both_edges
from tasks.case.layouts.rows import typed_rows
from tasks.case.series import READINGS

Period = tuple[datetime, datetime]
_PATH, _UNPLACED = "_path", "_unplaced"


def read_table(
    folder: Path,
    paths: list[Path],
    table: Table,
    settings: Settings,
    period: Period | None,
    faults: Faults,
    most_cells: int = limits.ROWS,
) -> tuple[pl.DataFrame, bool]:
    """The rows, conformed and with their origin, and whether every file could be read.

    `table` may be cut down to some of its columns. The files are still read as the whole table, to know their layout.
    `most_cells` is the limit on one file's wide columns, which holds before they are stacked into rows.
    """
    declared = INPUTS.get(table.name, table)
    declared = declared if table.dtypes.keys() < declared.dtypes.keys() else table
    frames, whole, count = [], True, 0
    for number, path in enumerate(paths):
        name = path.relative_to(folder).as_posix()
        try:
            sheet = _read_sheet(path, declared, settings, period)
            frame = _file_rows(sheet, declared, settings, period, name, faults, most_cells)
        except Unreadable as error:
            faults.add(name, str(error), error.row)
            whole = False
        except OSError as error:
            faults.add(name, f"cannot be read: {error.strerror or error}")
            whole = False
        else:
            if frame is None:
                continue
            count += frame.height
            if count > limits.rows(table.name):
                faults.add(name, f"the table {table.name} {limits.too_many_rows(table.name)}")
                return _no_rows(table), False
            frames.append(frame.with_columns(pl.lit(number, pl.UInt32).alias(_PATH)))
    return _joined(frames, table, declared, settings, period, faults), whole


def read_frame(given: pl.DataFrame, table: Table, settings: Settings, faults: Faults) -> tuple[pl.DataFrame, bool]:
    """As `read_table`, for a frame in memory. Faults name the table, and count its rows from 1."""
    if given.is_empty():
        return _no_rows(table), True
    sheet = Sheet(given.columns, None, given, pl.int_range(1, given.height + 1, dtype=ORIGIN[ROW], eager=True))
    try:
        if given.height > limits.rows(table.name):
            raise Unreadable(limits.too_many_rows(table.name))
        frame = _file_rows(sheet, table, settings, None, table.name, faults, limits.ROWS)
    except Unreadable as error:
        faults.add(table.name, str(error), error.row)
        return _no_rows(table), False
    frames = [] if frame is None else [frame.with_columns(pl.lit(0, pl.UInt32).alias(_PATH))]
    return _joined(frames, table, table, settings, None, faults), True


def _no_rows(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={**table.dtypes, **ORIGIN})


def _joined(
    frames: list[pl.DataFrame], table: Table, declared: Table, settings: Settings, period: Period | None, faults: Faults
) -> pl.DataFrame:
    """The rows of all of a table's files, with their cells' faults reported and their defaults filled."""
    if not frames:
        return _no_rows(table)
    rows = pl.concat(frames, how="diagonal")
    if table.name in READINGS:
        rows = with_both_edges(rows, declared, settings.timezone)
        rows = rows.filter(_bears_on(period, declared, settings)) if period else rows
    _report(rows, faults)
    if _UNPLACED in rows.columns:
        rows = rows.with_columns(pl.when(~pl.col(_UNPLACED).fill_null(False)).then(pl.col("start", "end")))
    filled = [pl.col(c.name) if c.default is None else pl.col(c.name).fill_null(c.default) for c in table.columns]
    return rows.select(*filled, *ORIGIN)


def _read_sheet(path: Path, table: Table, settings: Settings, period: Period | None) -> Sheet:
    require_size(path, limits.FILE_BYTES)
    if path.suffix.lower() == ".parquet":
        return read_parquet(path, table, period)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return read_workbook(path, table)
    return read_delimited(path, table, settings.encoding)


def _file_rows(
    sheet: Sheet, table: Table, settings: Settings, period: Period | None, name: str, faults: Faults, most_cells: int
) -> pl.DataFrame | None:
    """One file's rows for the period, with what is wrong with their cells still to be reported."""
    layout, lost = match_columns(sheet, table, faults.register(name), faults)
    faults.columns[name] = layout.supplied
    if period and _lies_outside(sheet, layout, table, period):
        return None
    if sheet.cells.height * len(layout.wide) > most_cells:
        raise Unreadable(f"has more than the limit of {most_cells:,} rows, counting one for each cell")
    cells, unreadable = gather(sheet, layout, table, name, faults)
    if cells is None:
        return None
    lost |= unreadable
    if lost & {*TIME_PARTS}:
        raise Unreadable("cannot be placed in time until its other faults are mended")
    frame = typed_rows(cells, register(sheet, layout, name, faults), sheet, layout, table, settings)
    if period:
        start, end = pl.col("start"), pl.col("end")
        kept = _bears_on(period, table, settings)
        # A reading with one edge takes the other from its neighbours, which may be in another file.
        frame = frame.filter(kept | start.is_null() | end.is_null() if table.name in READINGS else kept)
    if sheet.unended_place in (*layout.places.values(), *layout.wide) and sheet.rows[-1] in cells.rows:
        message = (
            "the file ends here with no line end, so this cell may have been cut short; if it is whole, end the line"
        )
        faults.add(name, message, sheet.rows[-1], sheet.header[sheet.unended_place or 0], warning=True)

    bad = pl.lit(bit(table, *lost), ORIGIN[BAD])
    for column in table.dtypes:
        if column + PROBLEM in frame.columns:
            bad |= has_problem(frame, column).cast(ORIGIN[BAD]) * bit(table, column)
    notes = [column for column in frame.columns if column.endswith((PROBLEM, WARNING)) and frame[column].count()]
    if layout.titles or layout.wide:
        unplaced = has_problem(frame, *TIME_PARTS, *(["end"] if layout.interval_ending else []))
        if frame.select(unplaced.any()).item():
            frame = frame.with_columns(unplaced.alias(_UNPLACED))
            bad |= pl.col(_UNPLACED).cast(ORIGIN[BAD]) * bit(table, "start", "end")
            notes.append(_UNPLACED)
    return frame.with_columns(bad.alias(BAD)).select(*table.dtypes, *ORIGIN, *notes)


def _bears_on(period: Period, table: Table, settings: Settings) -> pl.Expr:
    if table.timed:
        # A row whose span runs backwards touches the period if either of its times does, and is then reported.
        start, end = pl.col("start"), pl.col("end")
        return touches(*period) | ((end <= start) & (start >= period[0]) & (end < period[1]))
    if "measured_at" in table.dtypes:
        return measured_for(*period, settings).fill_null(True)
    if "due_at" in table.dtypes:
        return pl.col("due_at").is_between(*period).fill_null(True)
    return pl.lit(True)


def _report(rows: pl.DataFrame, faults: Faults) -> None:
    for note in rows.columns:
        for kind in (PROBLEM, WARNING):
            if note.endswith(kind):
                found = rows.select(_PATH, FILE, ROW, text=note).drop_nulls("text")
                # Every file with a fault must be named, but warnings may be counted together.
                for part in found.partition_by(_PATH) if kind == PROBLEM else [found]:
                    faults.add_rows(part, note.removesuffix(kind), lambda row: row["text"], warning=kind == WARNING)


def _lies_outside(sheet: Sheet, layout: Layout, table: Table, period: Period) -> bool:
    """Whether a daily drop is of other days, as ISO dates show with little parsing. The margin covers any offset."""
    places = layout.places
    edges: list[str] = [name for name in ("start", "end", "measured_at") if name in places] or [DATE]
    times = [sheet.cells.to_series(places[name]) for name in edges if name in places]
    if not times or any(cells.dtype != pl.String or cells.has_nulls() or cells.is_empty() for cells in times):
        return False
    texts = pl.concat(times).str.head(11).unique()
    if not texts.str.contains(r"\A(19|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}[ T]?\z").all():
        return False
    days = texts.str.head(10).str.to_date("%Y-%m-%d", strict=False).sort()
    if days.has_nulls():
        return False
    margin = timedelta(days=3)
    is_day = edges == [DATE] and (HOUR in layout.supplied or (texts.str.len_chars() == 10).all())
    if not (is_day or len(edges) == 2 or edges == ["measured_at"] or (edges == ["end"] and layout.interval_ending)):
        if table.name not in READINGS or (table.name == "tags" and edges != ["end"]):
            return False
        # The outermost reading covers one step, which is no longer than the file's own span.
        margin += days[-1] - days[0]
    return days[-1] <= (period[0] - margin).date() or days[0] >= (period[1] + margin).date()
