"""A file's cells as one column for each thing that they stand for, with wide columns stacked."""

from dataclasses import dataclass

import polars as pl

from schemas.table import FLAG, NUMBER, TEXT, TIME, Column, Table
from tasks.case.cells.text import SPACE, trimmed
from tasks.case.faults import Faults
from tasks.case.files.sheet import Sheet
from tasks.case.headers import DATE, HOUR, INTERVAL, Layout

TIME_PART_COLUMNS = (
    Column(DATE, TIME, "The trade date"),
    Column(HOUR, TEXT, "The hour's number"),
    Column(INTERVAL, TEXT, "The interval's number within the hour"),
)
# A workbook keeps a time of day as a moment of its day 0, and 24:00 as the start of its day 1.
_SHEET_MIDNIGHT = r"\A(1900-01-01|1904-01-02) 00:00:00\z"
_SHEET_DAY = r"\A(1899-12-3[01]|1904-01-01) "


@dataclass
class GatheredCells:
    """All of these have one length."""

    columns: dict[str, pl.Series]
    typed: dict[str, pl.Series]
    """A workbook's true numbers, which need no parsing and say nothing about its text."""
    rows: pl.Series
    wide_column: pl.Series
    """Which of the layout's wide columns each entry is from, counted from 0."""


def gather(
    sheet: Sheet, layout: Layout, table: Table, name: str, faults: Faults
) -> tuple[GatheredCells | None, set[str]]:
    """The cells of the rows that hold data, if any do, and the columns of a type that cannot be read."""
    columns = {column.name: column for column in (*table.columns, *TIME_PART_COLUMNS)}
    meanings = {place: column for column, place in layout.places.items()} | dict.fromkeys(layout.wide, layout.value)
    found, lost = {}, set()
    for place, meaning in meanings.items():
        column = columns[meaning or ""]
        try:
            found[place] = _readable(sheet.cells.to_series(place), column)
        except TypeError as error:
            title = sheet.header[place] if place in layout.wide else layout.titles.get(column.name, column.name)
            faults.add(name, str(error), column=title)
            lost.add(column.name)
    if not found or sheet.cells.is_empty() or not layout.wide.keys() <= found.keys():
        return None, lost
    kept = _is_data(found, sheet)
    if not kept.all():
        found = {place: cells.filter(kept) for place, cells in found.items()}
    typed = {place: sheet.numbers.to_series(place).filter(kept) for place in found if sheet.numbers is not None}
    rows = sheet.rows.filter(kept)
    if rows.is_empty():
        return None, lost
    cells = GatheredCells(
        {column: found[place] for column, place in layout.places.items() if place in found},
        {column: typed[place] for column, place in layout.places.items() if place in typed},
        rows,
        pl.zeros(len(rows), pl.UInt32, eager=True),
    )
    if layout.across and layout.value:
        cells = _repeated(cells, len(layout.wide))
        cells.columns[layout.across] = pl.Series(layout.wide.values()).gather(cells.wide_column)
        cells.columns[layout.value] = _stacked([found[place] for place in layout.wide])
        if typed:
            cells.typed[layout.value] = pl.concat([typed[place] for place in layout.wide])
    return cells, lost


def _repeated(cells: GatheredCells, times: int) -> GatheredCells:
    entry = pl.int_range(len(cells.rows) * times, dtype=pl.UInt32, eager=True)
    row = entry % len(cells.rows)
    return GatheredCells(
        {name: values.gather(row) for name, values in cells.columns.items()},
        {name: values.gather(row) for name, values in cells.typed.items()},
        cells.rows.gather(row),
        entry // len(cells.rows),
    )


def _stacked(parts: list[pl.Series]) -> pl.Series:
    is_text = any(part.dtype == pl.String for part in parts)
    return pl.concat([part.cast(pl.String) if is_text else part for part in parts], rechunk=True)


def clock_text(cells: pl.Series) -> pl.Series:
    """Text in which a workbook's times of day read as they are shown."""
    return trimmed(cells).str.replace(_SHEET_MIDNIGHT, "24:00").str.replace(_SHEET_DAY, "")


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
    if dtype == pl.Time and (column.dtype == TIME or column.name == HOUR):
        return cells.dt.to_string("%H:%M:%S")
    if dtype.is_numeric() or dtype == pl.Boolean:
        text = cells.cast(pl.String)
        return text.str.strip_suffix(".0") if dtype.is_float() else text
    wanted = {TEXT: "text", NUMBER: "numbers", TIME: "dates and times", FLAG: "true or false"}[column.dtype]
    raise TypeError(f"has the type {dtype}, and must hold {wanted}")


def _is_data(cells: dict[int, pl.Series], sheet: Sheet) -> pl.Series:
    """False for empty rows, and for the header where it comes again because files were joined."""
    frame = pl.DataFrame({str(place): values for place, values in cells.items()})
    text = {place for place, values in cells.items() if values.dtype == pl.String}
    if any(values.null_count() == 0 for place, values in cells.items() if place not in text):
        return pl.repeat(True, frame.height, eager=True)
    bare = {place: pl.col(str(place)).str.strip_chars(SPACE) for place in text}
    filled = pl.any_horizontal(
        (bare[place] != "").fill_null(False) if place in text else pl.col(str(place)).is_not_null() for place in cells
    )
    if len(text) > 1:
        filled &= ~pl.all_horizontal(bare[place].eq_missing((sheet.header[place] or "").strip(SPACE)) for place in text)
    return frame.select(filled).to_series()
