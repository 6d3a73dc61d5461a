"""Collecting what is wrong with a case, so that all of it is reported at once."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.errors import InputError
from tasks.wording import printable

# Rows carry where they came from until they have been checked. BAD has a bit for each column that could not be read.
FILE, ROW, BAD = "_file", "_row", "_bad"
ORIGIN = {FILE: pl.UInt32(), ROW: pl.UInt32(), BAD: pl.UInt64()}
LISTED = 50
"""How many rows with the same fault are listed; the rest are counted."""

Row = dict[str, Any]


class Unreadable(Exception):
    """A file cannot be read any further."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Fault:
    file: str
    row: int | None
    column: str | None
    message: str

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        return printable(f"{', '.join(part for part in place if part)}: {self.message}")


@dataclass(frozen=True)
class Titles:
    """What a file calls the table's columns, where it is laid out in another way."""

    columns: Mapping[str, str]
    wide: str | None = None
    """For the rows that come from one of a file's wide columns, the table's column that its cells fill."""
    in_header: str | None = None
    """The table's column whose value is that wide column's title, and so stands in `header_row`."""
    header_row: int | None = None


class Faults:
    """Errors and warnings. `files` gives the name behind each number in a frame's FILE column."""

    def __init__(self) -> None:
        self.files: list[str] = []
        self.titles: dict[int, Titles] = {}
        self.columns: dict[str, Collection[str]] = {}
        """The table's columns that each file has."""
        self._errors: list[Fault] = []
        self._warnings: list[Fault] = []
        self._unlisted = 0

    def __bool__(self) -> bool:
        return bool(self._errors)

    @property
    def warnings(self) -> list[str]:
        return _lines(self._warnings)

    @property
    def errors(self) -> list[str]:
        return _lines(self._errors)

    @property
    def files_at_fault(self) -> set[str]:
        return {fault.file for fault in self._errors}

    def register(self, file: str, titles: Titles | None = None) -> int:
        if titles:
            self.titles[len(self.files)] = titles
        self.files.append(file)
        return len(self.files) - 1

    def files_with(self, column: str) -> list[int]:
        return [number for number, file in enumerate(self.files) if column in self.columns.get(file, ())]

    def add(
        self, file: str, message: str, row: int | None = None, column: str | None = None, *, warning: bool = False
    ) -> None:
        (self._warnings if warning else self._errors).append(Fault(file, row, column, message))

    def add_rows(
        self, rows: pl.DataFrame, column: str | None, message: str | Callable[[Row], str], *, warning: bool = False
    ) -> None:
        """One fault for each row. A text message is a template, filled from the row's cells."""
        if rows.is_empty():
            return
        if any(titles.wide for titles in self.titles.values()):
            rows = self._one_for_each_cell(rows, column)
        listed = rows.bottom_k(5 if warning else LISTED, by=[FILE, ROW]).sort(FILE, ROW)
        more = rows.height - listed.height
        for count, row in enumerate(listed.iter_rows(named=True), 1):
            text = message(row) if callable(message) else message.format_map({k: show(v) for k, v in row.items()})
            if more and count == listed.height:
                text += f" (and {more:,} more {'row' if more == 1 else 'rows'} like this)"
            number, title = self._cell(row[FILE], row[ROW], column)
            self.add(self.files[row[FILE] or 0], text, number, title, warning=warning)
        self._unlisted += 0 if warning else more

    def _cell(self, file: int, row: int | None, column: str | None) -> tuple[int | None, str | None]:
        """The row and column as the file itself has them."""
        titles = self.titles.get(file)
        if titles is None or column is None:
            return row, column
        return titles.header_row if column == titles.in_header else row, show(titles.columns.get(column, column))

    def _one_for_each_cell(self, rows: pl.DataFrame, column: str | None) -> pl.DataFrame:
        """A cell of a wide file, such as a resource's name, is shared by many of the table's rows."""
        wide = {file: titles for file, titles in self.titles.items() if titles.wide}
        places = {file: f"{self.files[file]}\0{self._cell(file, None, column)[1]}" for file in wide}
        in_header = [file for file, titles in wide.items() if column and column == titles.in_header]
        place = pl.col(FILE).replace_strict(places, default=None, return_dtype=pl.String)
        cell = pl.struct(place, pl.when(~pl.col(FILE).is_in(in_header)).then(ROW))
        return rows.sort(FILE, ROW).filter(place.is_null() | cell.is_first_distinct())

    def other(self, row: Row) -> str:
        """Where the second row of a pair stands, for the message about the first."""
        file, number = row[f"{FILE}_before"], row[f"{ROW}_before"]
        if number is None:
            return "another row"
        place = f"row {number}"
        if file != row[FILE] and (titles := self.titles.get(file)) and titles.wide:
            place += f", column {show(titles.columns[titles.wide])}"
        return place if self.files[file] == self.files[row[FILE]] else f"{self.files[file]}, {place}"

    def raise_any(self, subject: str) -> None:
        if self._errors:
            lines = _lines(self._errors)
            count = len(lines) + self._unlisted
            heading = f"{subject} has {count:,} {'fault' if count == 1 else 'faults'}:"
            raise InputError("\n  ".join([heading, *lines]))


def _lines(faults: list[Fault]) -> list[str]:
    return [str(fault) for fault in sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.row or 0))]


def show(value: object) -> str:
    """A cell's value for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else "empty" if value is None else str(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def nearest(word: str, valid: Iterable[str], cutoff: float = 0.0) -> str | None:
    """The valid name most like `word`, whatever the letter case."""
    folded = {name.casefold(): name for name in valid}
    word = word[:200].casefold()
    # The stricter pass lets difflib skip most of a long list.
    for level in (max(cutoff, 0.75), cutoff):
        if found := difflib.get_close_matches(word, folded, 1, level):
            return folded[found[0]]
    return None


def closest(word: str, valid: Iterable[str]) -> str | None:
    """The valid name of which `word` is likely a slip or a short form, if there is one."""
    folded = {name.casefold(): name for name in valid}
    word = word[:200].casefold()
    for level in (0.75, 0.5):
        for name in difflib.get_close_matches(word, folded, 5, level):
            if _is_slip(word, name):
                return folded[name]
    return None


def _is_slip(word: str, name: str) -> bool:
    def outline(text: str) -> list[str]:
        """What stays the same if letters are swapped or doubled, or a number is mistaken."""
        return sorted(re.sub(r"(.)\1+", r"\1", re.sub(r"\d", "0", text)))

    shorter, longer = sorted((word, name), key=len)
    if outline(word) == outline(name) or (len(shorter) > 2 and longer.startswith(shorter)):
        return True
    if len(shorter) > 1 and f"_{shorter}_" in f"_{longer}_":
        return True
    # In a short code, one other letter makes another word: PST is no slip for MST.
    return len(longer) > 3 and difflib.SequenceMatcher(None, name, word).ratio() >= 0.72


def suggestion(word: str, valid: Iterable[str]) -> str:
    near = closest(word, valid) if word else None
    return "" if near is None else f"; the nearest is '{printable(show(near))}'"
