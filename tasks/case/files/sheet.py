"""The cells of one file, and finding the header among its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from schemas.table import NUMBER, Table
from tasks.case import limits
from tasks.case.cells.text import SPACE, keyword
from tasks.case.faults import Unreadable, nearest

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


def likeness(cells: SheetRow, table: Table) -> float:
    """How much a row looks like the table's header. A misspelt name counts for half."""
    names = table.dtypes
    words = {keyword(cell) for cell in cells[: limits.COLUMNS] if cell and len(cell) < 60}
    return sum(1 if word in names else 0.5 if nearest(word, names, 0.8) else 0 for word in words)


def find_header(rows: Sequence[SheetRow], table: Table) -> tuple[int, float]:
    """The index of the header among a file's first rows, and its likeness, which is zero if there is none."""
    required = {column.name for column in table.columns if column.required}
    best = (0, 0.0)
    for index, cells in enumerate(rows):
        score = likeness(cells, table)
        if score >= 2 and required <= {keyword(cell) for cell in cells if cell}:
            return index, score
        if score > best[1]:
            best = (index, score)
    return best


def no_header(table: Table) -> Unreadable:
    required = ", ".join(column.name for column in table.columns if column.required)
    return Unreadable(f"has no header in its first {HEADER_WITHIN} rows; the table {table.name} needs {required}")


def refuse_data_above(titles: Sequence[SheetRow], numbers: Sequence[int], header: SheetRow, table: Table) -> None:
    """Rows above the header are skipped as a title, so none may be data, as after a sort that moved the header."""
    columns = {column.name: column for column in table.columns}
    for number, cells in zip(numbers, titles, strict=False):
        pairs = zip(header, cells, strict=False)
        row = {keyword(name): cell.strip(SPACE) for name, cell in pairs if name and cell and cell.strip(SPACE)}
        if all(column.name in row for column in table.columns if column.required) and any(
            keyword(cell) in columns[name].choices
            or (columns[name].dtype == NUMBER and re.fullmatch(r"-?\d+([.,]\d+)?", cell))
            for name, cell in row.items()
            if name in columns
        ):
            raise Unreadable("looks like data but stands above the header; move the header to the top", number)
