"""The cells of one file, and finding the header among its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from schemas.table import NUMBER, Column, Table
from tasks.case import limits
from tasks.case.cells.text import SPACE, keyword
from tasks.case.faults import Unreadable, nearest
from tasks.case.headers import HOUR, read_layout

HEADER_WITHIN = 100
SheetRow = Sequence[str | None]


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. `cells` has a column for each entry of `header`; `rows` numbers them for the user."""

    header: SheetRow
    header_row: int | None
    cells: pl.DataFrame
    rows: pl.Series
    separator: str | None = None
    numbers: pl.DataFrame | None = None
    """In a workbook, the cells that are numbers and not text, at full precision."""
    serial_shift_days: int = 0
    """What turns the workbook's day numbers into those of the 1900 date system."""
    unended_place: int | None = None
    """In a text file whose last line has no line end, the place of the cell in which the file stops."""


def likeness(cells: SheetRow, table: Table, any_layout: bool = True) -> float:
    """How much a row looks like the table's header. A misspelt name counts for half, as do wide columns together."""
    names = table.dtypes
    titles = [cell if cell and len(cell) < 60 else None for cell in cells[: limits.COLUMNS]]
    words = {keyword(title) for title in titles if title}
    score = sum(
        1 if word in names else 0.5 if word[:1].isalpha() and nearest(word, names, 0.8) else 0 for word in words
    )
    if not any_layout or not any(word[:1].isalpha() for word in words):
        return score
    layout = read_layout(titles, table)
    return max(score, len(layout.places) + (0.5 if layout.wide and layout.is_timed else 0))


def is_plain_header(cells: SheetRow, table: Table) -> bool:
    """Whether a row has all the required columns under their own names."""
    required = {column.name for column in table.columns if column.required}
    return required <= {keyword(cell) for cell in cells if cell} and likeness(cells, table, any_layout=False) >= 2


def find_header(rows: Sequence[SheetRow], table: Table, any_layout: bool = True) -> tuple[int, float]:
    """The index of the header among a file's first rows, and its likeness, which is zero if there is none."""
    for index, cells in enumerate(rows):
        if is_plain_header(cells, table):
            return index, likeness(cells, table, any_layout)
    best = (0, 0.0)
    for index, cells in enumerate(rows):
        score = likeness(cells, table, any_layout)
        if score > best[1]:
            best = (index, score)
            if any_layout and score >= 2 and read_layout(cells[: limits.COLUMNS], table).is_complete(table):
                break
    return best


def no_header(table: Table) -> Unreadable:
    required = ", ".join(column.name for column in table.columns if column.required)
    return Unreadable(f"has no header in its first {HEADER_WITHIN} rows; the table {table.name} needs {required}")


def refuse_data_above(titles: Sequence[SheetRow], numbers: Sequence[int], header: SheetRow, table: Table) -> None:
    """Rows above the header are skipped as a title, so none may be data, as after a sort that moved the header."""
    if not titles:
        return
    columns, layout = {column.name: column for column in table.columns}, read_layout(header, table)
    needed = [place for name, place in layout.places.items() if name not in columns or columns[name].required]
    if layout.wide and layout.across != HOUR:
        needed += [place for name, place in layout.places.items() if name in ("start", "end", "measured_at")]
    read = {place: columns[name] for name, place in layout.places.items() if name in columns}
    read |= {place: columns[layout.value] for place in layout.wide if layout.value}
    for number, cells in zip(numbers, titles, strict=False):
        row = {place: cell.strip(SPACE) for place, cell in enumerate(cells) if cell and cell.strip(SPACE)}
        is_whole = layout.is_complete(table) and all(place in row for place in needed)
        if is_whole and any(_is_value(row[place], column) for place, column in read.items() if place in row):
            raise Unreadable("looks like data but stands above the header; move the header to the top", number)


def _is_value(cell: str, column: Column) -> bool:
    return keyword(cell) in column.choices or (column.dtype == NUMBER and bool(re.fullmatch(r"-?\d+([.,]\d+)?", cell)))
