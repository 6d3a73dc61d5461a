"""Matching a file's header to a table's columns."""

import re

import polars as pl

from schemas.table import Table
from tasks.case.cells.text import SPACE, keyword, trimmed
from tasks.case.faults import FILE, ROW, Faults, Titles, closest, show, suggestion
from tasks.case.files.sheet import Sheet
from tasks.case.headers import DATE, HOUR, Layout, read_layout

_ABOUT_TIME = re.compile(r"(?:^|_)(?:date|day|dt|hour|hr|h[eb]?_?\d+|he|time|interval|period|month|year)(?:_|$)")
_TIME_ADVICE = "Times go in `start` and `end`, or in `Trade Date` and `Hour Ending`"


def match_columns(sheet: Sheet, table: Table, file: int, faults: Faults) -> tuple[Layout, set[str]]:
    """The file's layout, and the columns that are misspelt, doubled or wrongly absent."""
    layout = read_layout(sheet.header, table)
    titles = [(cell or "").strip(SPACE) for cell in sheet.header]
    lost = set(layout.doubled.values())

    def report(column: str, message: str, warning: bool = False) -> None:
        faults.add(faults.files[file], message, sheet.header_row, show(column), warning=warning)

    for place, name in layout.doubled.items():
        if name in layout.titles:
            report(titles[place], f"says the same as the column {show(layout.titles[name])}; begin one of them with #")
        else:
            report(name, "appears twice in the header")
    for place in layout.unnamed:
        _refuse_unnamed(sheet, place, file, faults)
    absent = [name for name in table.dtypes if name not in layout.supplied]
    for title in (titles[place] for place in layout.unknown):
        meant = closest(keyword(title), absent)
        hint = suggestion(keyword(title), [meant] if meant else table.dtypes)
        advice = "To keep a column of your own, begin its name with #"
        if table.timed and not {"start", "end"} <= layout.supplied and _ABOUT_TIME.search(keyword(title)):
            # Setting such a column aside would make its rows hold for longer than they should.
            advice = _TIME_ADVICE
        report(title, f"is not a column of {table.name}{hint}. {advice}")
        lost |= {meant} if meant else set()
    for column in table.columns:
        if column.required and column.name in absent and column.name not in lost:
            report(column.name, "is required, and is missing from the header")
            lost.add(column.name)
    if table.timed and not layout.is_timed:
        for title in titles:
            if title.startswith("#") and read_layout([title[1:]], table).is_timed:
                report(title, "is not read because of its #, so every row holds for all time", warning=True)
    layout.places = {name: place for name, place in layout.places.items() if name not in lost}
    return layout, lost


def register(sheet: Sheet, layout: Layout, name: str, faults: Faults) -> int:
    """The number that the file's rows carry. Each wide column has its own, in order, so that faults can name it."""
    titles = dict(layout.titles)
    if part := titles.get(HOUR) or titles.get(DATE):
        titles = {edge: part for edge in ("start", "end") if edge not in layout.places} | titles
    elif layout.interval_ending and "start" not in layout.places:
        titles["start"] = titles["end"]
    if not layout.across or not layout.value:
        return faults.register(name, Titles(titles) if titles else None)
    is_hour = layout.across == HOUR
    filled = [layout.across, layout.value, *(["start", "end"] if is_hour else [])]
    in_header = None if is_hour else layout.across
    numbers = []
    for place in layout.wide:
        own = dict.fromkeys(filled, (sheet.header[place] or "").strip(SPACE))
        numbers.append(faults.register(name, Titles(titles | own, layout.value, in_header, sheet.header_row)))
    return numbers[0]


def _refuse_unnamed(sheet: Sheet, place: int, file: int, faults: Faults) -> None:
    """A column with no name must be empty, or be the row numbers that pandas and R write."""
    cells = sheet.cells.to_series(place)
    cells = trimmed(cells) if cells.dtype == pl.String else cells
    if cells.dtype.is_integer() or (place == 0 and cells.dtype == pl.String and cells.str.contains(r"\A\d+\z").all()):
        return
    rows = pl.DataFrame({"cell": cells, ROW: sheet.rows}).drop_nulls("cell").with_columns(pl.lit(file).alias(FILE))
    advice = "; a number or name with a comma in it needs quotes" if sheet.separator == "," else ""
    faults.add_rows(rows, str(place + 1), "'{cell}' has no column name above it" + advice)
