"""Reading a table's files into one typed frame: the tolerant layer in front of pandera."""

from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.case import measured_for, touches
from schemas.settings import Settings
from schemas.table import FLAG, NUMBER, TEXT, TIME, Column, Table
from tasks.case import limits
from tasks.case.cells import Parsed
from tasks.case.cells.numbers import parse_numbers
from tasks.case.cells.text import SPACE, parse_flags, parse_text, trimmed
from tasks.case.cells.times import parse_times
from tasks.case.checks.review import bit
from tasks.case.columns import match_columns
from tasks.case.faults import BAD, FILE, ORIGIN, ROW, Faults, Unreadable
from tasks.case.files.decoding import require_size
from tasks.case.files.delimited import read_delimited
from tasks.case.files.parquet import read_parquet
from tasks.case.files.sheet import Sheet
from tasks.case.files.workbook import read_workbook

Period = tuple[datetime, datetime]


def read_table(
    folder: Path, paths: list[Path], table: Table, settings: Settings, period: Period | None, faults: Faults
) -> tuple[pl.DataFrame, bool]:
    """The rows, conformed and with their origin, and whether every file could be read."""
    frames, whole, count = [pl.DataFrame(schema={**table.dtypes, **ORIGIN})], True, 0
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            frame = _typed_rows(_read_sheet(path, table, settings, period), table, settings, period, name, faults)
        except Unreadable as error:
            faults.add(name, str(error), error.row)
            whole = False
        except OSError as error:
            faults.add(name, f"cannot be read: {error.strerror or error}")
            whole = False
        else:
            count += frame.height
            if count > limits.rows(table.name):
                faults.add(name, f"the table {table.name} {limits.too_many_rows(table.name)}")
                return frames[0], False
            frames.append(frame)
    return pl.concat(frames), whole


def _read_sheet(path: Path, table: Table, settings: Settings, period: Period | None) -> Sheet:
    require_size(path, limits.FILE_BYTES)
    if path.suffix.lower() == ".parquet":
        return read_parquet(path, table, period)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return read_workbook(path, table)
    return read_delimited(path, table, settings.encoding)


def _typed_rows(
    sheet: Sheet, table: Table, settings: Settings, period: Period | None, name: str, faults: Faults
) -> pl.DataFrame:
    file = faults.register(name)
    places, lost = match_columns(sheet, table, file, faults)
    if period and _lies_outside(sheet, places, period):
        return pl.DataFrame(schema={**table.dtypes, **ORIGIN})
    columns = {column.name: column for column in table.columns}
    cells = {}
    for column, place in places.items():
        try:
            cells[column] = _readable(sheet.cells.to_series(place), columns[column])
        except TypeError as error:
            faults.add(name, str(error), column=column)
            lost.add(column)
    if not cells or sheet.cells.is_empty():
        return pl.DataFrame(schema={**table.dtypes, **ORIGIN})
    kept = _is_data(cells, sheet, places)
    if not kept.all():
        cells = {column: values.filter(kept) for column, values in cells.items()}
    typed = {
        column: sheet.numbers.to_series(places[column]).filter(kept) for column in cells if sheet.numbers is not None
    }
    parsed = _parse(cells, typed, columns, sheet, settings)

    frame = pl.DataFrame({ROW: sheet.rows.filter(kept), **{column: done.values for column, done in parsed.items()}})
    problems = {column: done.problems for column, done in parsed.items() if done.problems is not None}
    frame = frame.with_columns(
        *(values.alias(f"{column} problem") for column, values in problems.items()),
        *(pl.lit(None, dtype).alias(column) for column, dtype in table.dtypes.items() if column not in parsed),
        pl.lit(file, ORIGIN[FILE]).alias(FILE),
    )
    if period and table.timed:
        # A row whose span runs backwards touches the period if either of its times does, and is then reported.
        start, end = pl.col("start"), pl.col("end")
        frame = frame.filter(touches(*period) | ((end <= start) & (start >= period[0]) & (end < period[1])))
    elif period and "measured_at" in table.dtypes:
        frame = frame.filter(measured_for(*period, settings).fill_null(True))
    bad = pl.lit(bit(table, *lost), ORIGIN[BAD])
    for column in problems:
        problem = pl.col(f"{column} problem")
        faults.add_rows(
            frame.filter(problem.is_not_null()).select(FILE, ROW, text=problem), column, lambda r: r["text"]
        )
        bad = bad + problem.is_not_null().cast(ORIGIN[BAD]) * bit(table, column)
    filled = [pl.col(c.name) if c.default is None else pl.col(c.name).fill_null(c.default) for c in table.columns]
    return frame.select(*filled, FILE, ROW, bad.alias(BAD))


def _lies_outside(sheet: Sheet, places: dict[str, int], period: Period) -> bool:
    """Whether a daily drop is of other days, as ISO dates show without being parsed. The margin covers any offset."""
    edges = ("measured_at",) if "measured_at" in places else ("start", "end")
    if any(name not in places for name in edges):
        return False
    times = [sheet.cells.to_series(places[name]) for name in edges]
    if any(cells.dtype != pl.String or cells.has_nulls() for cells in times):
        return False
    days, margin = pl.concat(times).str.head(10).unique(), timedelta(days=3)
    before, after = days <= f"{period[0] - margin:%Y-%m-%d}", days >= f"{period[1] + margin:%Y-%m-%d}"
    return days.str.contains(r"\A[0-9]{4}-[0-9]{2}-[0-9]{2}\z").all() and (before.all() or after.all())


def _readable(cells: pl.Series, column: Column) -> pl.Series:
    """The cells in the column's own type where the file has typed them, and otherwise as text."""
    dtype = cells.dtype
    if cells.null_count() == len(cells):
        return pl.repeat(None, len(cells), dtype=column.dtype, eager=True)
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        # Names are trimmed once for each distinct one, which is far quicker.
        return cells.cast(pl.String) if column.dtype == TEXT else trimmed(cells.cast(pl.String))
    if column.dtype == NUMBER and dtype.is_numeric():
        # Through text, a single-precision 0.1 stays 0.1.
        return (cells.cast(pl.String) if dtype == pl.Float32 else cells).cast(NUMBER)
    if (column.dtype == TIME and dtype in (pl.Datetime, pl.Date)) or (column.dtype == FLAG and dtype == pl.Boolean):
        return cells
    if dtype.is_numeric() or dtype == pl.Boolean:
        text = cells.cast(pl.String)
        return text.str.strip_suffix(".0") if dtype.is_float() else text
    wanted = {TEXT: "text", NUMBER: "numbers", TIME: "dates and times", FLAG: "true or false"}[column.dtype]
    raise TypeError(f"has the type {dtype}, and must hold {wanted}")


def _is_data(cells: dict[str, pl.Series], sheet: Sheet, places: dict[str, int]) -> pl.Series:
    """False for empty rows, and for the header where it comes again because files were joined."""
    frame = pl.DataFrame(cells)
    text = [name for name, values in cells.items() if values.dtype == pl.String]
    if any(values.null_count() == 0 for name, values in cells.items() if name not in text):
        return pl.repeat(True, frame.height, eager=True)
    bare = {name: pl.col(name).str.strip_chars(SPACE) for name in text}
    filled = pl.any_horizontal(
        (bare[n] != "").fill_null(False) if n in text else pl.col(n).is_not_null() for n in cells
    )
    if len(text) > 1:
        filled &= ~pl.all_horizontal(bare[n].eq_missing((sheet.header[places[n]] or "").strip(SPACE)) for n in text)
    return frame.select(filled).to_series()


def _parse(
    cells: dict[str, pl.Series],
    typed: dict[str, pl.Series],
    columns: dict[str, Column],
    sheet: Sheet,
    settings: Settings,
) -> dict[str, Parsed]:
    """`typed` holds a workbook's true numbers, which need no parsing and say nothing about its text."""
    parsed = {name: Parsed(values) for name, values in cells.items()}
    text = {name: values for name, values in cells.items() if values.dtype == pl.String}
    numbers = {name: values for name, values in text.items() if columns[name].dtype == NUMBER}
    if typed:
        numbers = {name: values.set(typed[name].is_not_null(), None) for name, values in numbers.items()}
    shares = [name for name in numbers if columns[name].maximum == 1 or name in ("load_share", "weight")]
    for name, (values, problems) in parse_numbers(numbers, sheet.separator, settings.decimal_mark, shares).items():
        parsed[name] = Parsed(values.fill_null(typed[name]) if typed else values, problems)
    times = {name: values for name, values in cells.items() if columns[name].dtype == TIME}
    for name, (values, problems) in parse_times(times, settings, sheet.serial_shift_days).items():
        # A workbook keeps a time as a fraction of a day, and a filled series drifts by milliseconds.
        parsed[name] = Parsed(values.dt.round("1s") if typed else values, problems)
    for name, values in text.items():
        if columns[name].dtype == TEXT:
            parsed[name] = parse_text(values, columns[name])
        elif columns[name].dtype == FLAG:
            parsed[name] = parse_flags(values)
    return parsed
