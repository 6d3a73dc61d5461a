"""Matching a file's header to a table's columns."""

import re

import polars as pl

from schemas.table import Table
from tasks.case.cells.text import SPACE, keyword, trimmed
from tasks.case.faults import FILE, ROW, Faults, nearest, show, suggestion
from tasks.case.files.sheet import Sheet

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")


def match_columns(sheet: Sheet, table: Table, file: int, faults: Faults) -> tuple[dict[str, int], set[str]]:
    """The place of each column that the file has, and the columns that are misspelt, doubled or wrongly absent."""
    names = {name.replace("_", ""): name for name in table.dtypes}
    places: dict[str, int] = {}
    lost, unknown = set(), []

    def report(column: str, message: str) -> None:
        faults.add(faults.files[file], message, sheet.header_row, column)

    for place, cell in enumerate(sheet.header):
        title = (cell or "").strip(SPACE)
        word = keyword(title)
        if name := names.get(word.replace("_", "")):
            if name in places:
                report(name, "appears twice in the header")
                lost.add(name)
            places[name] = place
        elif not title or re.fullmatch(r"unnamed_\d+|index_level_\d+", word):
            _refuse_unnamed(sheet, place, file, faults)
        elif not title.startswith("#") and word not in _REMARKS:
            unknown.append(title)
    absent = [name for name in table.dtypes if name not in places]
    for title in unknown:
        meant = nearest(keyword(title), absent, 0.6)
        hint = suggestion(keyword(title), [meant] if meant else table.dtypes)
        report(
            show(title), f"is not a column of {table.name}{hint}. To keep a column of your own, begin its name with #"
        )
        lost |= {meant} if meant else set()
    for column in table.columns:
        if column.required and column.name in absent and column.name not in lost:
            report(column.name, "is required, and is missing from the header")
            lost.add(column.name)
    return {name: place for name, place in places.items() if name not in lost}, lost


def _refuse_unnamed(sheet: Sheet, place: int, file: int, faults: Faults) -> None:
    """A column with no name must be empty, or be the row numbers that pandas and R write."""
    cells = sheet.cells.to_series(place)
    cells = trimmed(cells) if cells.dtype == pl.String else cells
    if cells.dtype.is_integer() or (place == 0 and cells.dtype == pl.String and cells.str.contains(r"\A\d+\z").all()):
        return
    rows = pl.DataFrame({"cell": cells, ROW: sheet.rows}).drop_nulls("cell").with_columns(pl.lit(file).alias(FILE))
    advice = "; a number or name with a comma in it needs quotes" if sheet.separator == "," else ""
    faults.add_rows(rows, str(place + 1), "'{cell}' has no column name above it" + advice)
