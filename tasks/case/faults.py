"""Collecting what is wrong with a case, so that all of it is reported at once."""

import difflib
from collections.abc import Callable, Iterable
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


class Faults:
    """Errors and warnings. `files` gives the name behind each number in a frame's FILE column."""

    def __init__(self) -> None:
        self.files: list[str] = []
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

    def register(self, file: str) -> int:
        self.files.append(file)
        return len(self.files) - 1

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
        listed = rows.bottom_k(5 if warning else LISTED, by=[FILE, ROW]).sort(FILE, ROW)
        more = rows.height - listed.height
        for count, row in enumerate(listed.iter_rows(named=True), 1):
            text = message(row) if callable(message) else message.format_map({k: show(v) for k, v in row.items()})
            if more and count == listed.height:
                text += f" (and {more:,} more {'row' if more == 1 else 'rows'} like this)"
            self.add(self.files[row[FILE] or 0], text, row[ROW], column, warning=warning)
        self._unlisted += 0 if warning else more

    def other(self, row: Row) -> str:
        """Where the second row of a pair stands, for the message about the first."""
        file, number = row[f"{FILE}_before"], row[f"{ROW}_before"]
        if number is None:
            return "another row"
        return f"row {number}" if file == row[FILE] else f"{self.files[file]}, row {number}"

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


def suggestion(word: str, valid: Iterable[str]) -> str:
    near = nearest(word, valid) if word else None
    return "" if near is None else f"; the nearest is '{near}'"
