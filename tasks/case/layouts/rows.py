"""From a file's cells to typed rows, each with its `start` and `end` however the file gave them."""

import polars as pl

from schemas.settings import Settings
from schemas.table import FLAG, NUMBER, TEXT, TIME, Column, Table
from tasks.case.cells import Parsed
from tasks.case.cells.numbers import parse_numbers
from tasks.case.cells.text import parse_flags, parse_text
from tasks.case.cells.times import parse_times
from tasks.case.faults import FILE, ORIGIN, ROW, Unreadable
from tasks.case.files.sheet import Sheet
from tasks.case.headers import DATE, HOUR, INTERVAL, Layout
from tasks.case.layouts import PROBLEM, has_problem, noted
from tasks.case.layouts.cells import TIME_PART_COLUMNS, GatheredCells, clock_text
from tasks.case.layouts.hours import HOUR_LABEL, day_spans, with_hours
from tasks.case.layouts.stamps import ended_by_next_row, told_by_order, with_interval_starts

_CLOCK = r"(?i)\A[0-9]{1,2}(:[0-9]{2}(:[0-9]{2})? ?([ap]\.?m\.?)?| ?[ap]\.?m\.?)( ?[a-z]{1,5}|[+-][0-9:]+)?\z"
_MIDNIGHT = r"(?i)\A(0?0:00(:00)?|12(:00){0,2} ?a\.?m\.?)\z"
_WHICH_MIDNIGHT = "00:00 may be the start or the end of this date; write 24:00, with the date of the day that ends"
_EMPTY = "_empty"


def typed_rows(
    cells: GatheredCells, file: int, sheet: Sheet, layout: Layout, table: Table, settings: Settings
) -> pl.DataFrame:
    """`file` is the number of the file, or of the first of its wide columns."""
    columns = {column.name: column for column in (*table.columns, *TIME_PART_COLUMNS)}
    _require_date(cells, sheet, layout)
    for name in cells.columns.keys() & {HOUR, INTERVAL}:
        cells.columns[name] = clock_text(cells.columns[name])
    ends_at_midnight = _join_clocks(cells) if DATE in cells.columns else None
    parsed = _parse(cells, columns, sheet, layout, settings)
    frame = pl.DataFrame({ROW: cells.rows, **{name: done.values for name, done in parsed.items()}}).with_columns(
        *(done.problems.alias(name + PROBLEM) for name, done in parsed.items() if done.problems is not None),
        *(pl.lit(None, dtype).alias(name) for name, dtype in table.dtypes.items() if name not in parsed),
        (cells.wide_column + file).cast(ORIGIN[FILE]).alias(FILE),
    )
    for name in ("start", "end", "measured_at"):
        if name + PROBLEM in frame.columns and frame[name + PROBLEM].str.contains("`repeated_hour`").any():
            first, second = (
                _times(cells, columns, sheet, layout, settings.model_copy(update={"repeated_hour": which}))[name].values
                for which in ("first", "second")
            )
            frame = told_by_order(frame, name, (first, second), table, settings.timezone)
    if ends_at_midnight is not None:
        frame = noted(frame, "end", pl.when(ends_at_midnight).then(pl.lit(_WHICH_MIDNIGHT)))

    frame = frame.with_columns((cells.columns[layout.value].is_null() if layout.value else pl.lit(False)).alias(_EMPTY))
    if HOUR in parsed and DATE in parsed:
        frame = with_hours(frame.filter(~pl.col(_EMPTY)), layout, table, settings)
    elif DATE in parsed:
        frame = _with_dates(frame, layout, settings.timezone)
    if "start" not in parsed and HOUR not in parsed and layout.interval_ending:
        frame = with_interval_starts(frame, layout, table)
    elif table.timed and frame[_EMPTY].any() and not frame["end"].count():
        frame = ended_by_next_row(frame, table)
    if DATE in parsed and not layout.places.keys() & {"start", "end"}:
        frame = noted(frame, DATE, pl.when(pl.col(DATE).is_null()).then(pl.lit("is empty, and needs a date")))
    return frame.filter(~pl.col(_EMPTY)) if layout.value else frame


def _require_date(cells: GatheredCells, sheet: Sheet, layout: Layout) -> None:
    """Numbered hours with no date would otherwise be a fault in every row, or hold for all time."""
    places = layout.places
    if INTERVAL in places and HOUR not in layout.supplied and not {"start", "end"} <= places.keys():
        message = f"has intervals ({layout.titles[INTERVAL]}) and no hours; add a column `Hour Ending`"
        raise Unreadable(message, sheet.header_row)
    if DATE in places:
        return
    is_numbered = HOUR in layout.supplied
    if layout.interval_min == 60:
        stamps = cells.columns.get("end" if layout.interval_ending else "start", pl.Series())
        is_numbered = stamps.dtype == pl.String and all(map(HOUR_LABEL.fullmatch, stamps.drop_nulls().head(25)))
    if is_numbered:
        raise Unreadable("has hours and no date; add a column `Trade Date`", sheet.header_row)


def _join_clocks(cells: GatheredCells) -> pl.Series | None:
    """Put the row's date before a `start` or `end` that is only a time of day.

    After a start, an end of 00:00 is that day's end. Returns which ends are 00:00 with no start to tell.
    """
    dates, at_midnight = cells.columns[DATE], None
    if dates.dtype != pl.String:
        dates = dates.dt.to_string("%Y-%m-%d")
    dates = dates.str.replace(r"[ T]00:00(:00)?\z", "")
    for edge in ("start", "end"):
        if edge in cells.columns and cells.columns[edge].dtype == pl.String:
            text = clock_text(cells.columns[edge])
            is_clock = text.str.contains(_CLOCK).fill_null(False) & dates.is_not_null()
            if edge == "end" and cells.columns.keys() & {"start", HOUR}:
                text = text.str.replace(_MIDNIGHT, "24:00")
            elif edge == "end":
                at_midnight = is_clock & text.str.contains(_MIDNIGHT)
            cells.columns[edge] = (dates + " " + text).zip_with(is_clock, text)
    return at_midnight


def _with_dates(frame: pl.DataFrame, layout: Layout, timezone: str) -> pl.DataFrame:
    """A trade date with no hours gives each edge that the row leaves out, unless the rows form a series."""
    day_begins, day_ends = day_spans(frame, timezone)
    edges = layout.places.keys() & {"start", "end"}
    if not edges and frame.select((pl.col(DATE) != day_begins).any()).item():
        return frame.with_columns(start=DATE)
    start, end = pl.col("start"), pl.col("end")
    fills = pl.lit(True) if len(edges) != 1 else start.is_null() & end.is_null()
    return frame.with_columns(
        start=pl.when(fills & start.is_null() & ~has_problem(frame, "start")).then(day_begins).otherwise(start),
        end=pl.when(fills & end.is_null() & ~has_problem(frame, "end")).then(day_ends).otherwise(end),
    )


def _parse(
    cells: GatheredCells, columns: dict[str, Column], sheet: Sheet, layout: Layout, settings: Settings
) -> dict[str, Parsed]:
    parsed, typed = {name: Parsed(values) for name, values in cells.columns.items()}, cells.typed
    text = {name: values for name, values in cells.columns.items() if values.dtype == pl.String}
    numbers = {name: values for name, values in text.items() if columns[name].dtype == NUMBER}
    if typed:
        numbers = {name: values.set(typed[name].is_not_null(), None) for name, values in numbers.items()}
    shares = [name for name in numbers if columns[name].maximum == 1 or name in ("load_share", "weight")]
    for name, (values, problems) in parse_numbers(numbers, sheet.separator, settings.decimal_mark, shares).items():
        parsed[name] = Parsed(values.fill_null(typed[name]) if typed else values, problems)
    parsed |= _times(cells, columns, sheet, layout, settings)
    for name, values in text.items():
        if columns[name].dtype == TEXT:
            parsed[name] = parse_text(values, columns[name])
        elif columns[name].dtype == FLAG:
            parsed[name] = parse_flags(values)
    return parsed


def _times(
    cells: GatheredCells, columns: dict[str, Column], sheet: Sheet, layout: Layout, settings: Settings
) -> dict[str, Parsed]:
    times = {name: values for name, values in cells.columns.items() if columns[name].dtype == TIME}
    parsed = parse_times(times, settings, sheet.serial_shift_days, layout.in_utc)
    if not cells.typed:
        return parsed
    # A workbook keeps a time as a fraction of a day, and a filled series drifts by milliseconds.
    return {name: Parsed(values.dt.round("1s"), problems) for name, (values, problems) in parsed.items()}
