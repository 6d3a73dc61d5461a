"""A report's cells as text, and their reading as numbers and times with faults named by row and column."""

from collections.abc import Callable, Sequence
from functools import cached_property

import polars as pl

from schemas.errors import InputError

TIMEZONE = "America/Los_Angeles"
ROW = "row"
_LARGEST_VALUE = 1e7
_YEARS = (1990, 2200)


class NotUsed(Exception):
    """The file is sound as far as we know, but of no use to a case. The message says what it is."""


class Document:
    """`columns` are upper case and come from the header alone, so that a file of no use is never parsed."""

    def __init__(self, label: str, columns: Sequence[str], read: Callable[[], pl.DataFrame]) -> None:
        self.label, self.columns, self._read = label, list(columns), read

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self._read()

    def where(self, kept: pl.Expr | pl.Series) -> "Document":
        return Document(self.label, self.columns, lambda: self.frame.filter(kept))

    def first_of(self, *columns: str) -> str:
        """The first of these columns that the report has."""
        for column in columns:
            if column in self.columns:
                return column
        raise InputError(f"{self.label}: no column {' or '.join(columns)}")

    def text(self, column: str, required: bool = True) -> pl.Series:
        if not required and column not in self.columns:
            return pl.repeat(None, self.frame.height, dtype=pl.String, eager=True)
        cells = self.frame[self.first_of(column)]
        if required:
            self.refuse(cells.is_null(), column, "")
        return cells

    def keyword(self, column: str, required: bool = True) -> pl.Series:
        return self.text(column, required).str.to_uppercase()

    def number(self, column: str) -> pl.Series:
        """Empty cells stay empty."""
        cells = self.text(self.first_of(column), required=False)
        values = cells.cast(pl.Float64, strict=False)
        self.refuse(cells.is_not_null() & ~values.is_finite().fill_null(False), column, "is not a number")
        self.refuse(values.abs() > _LARGEST_VALUE, column, "is too large for MW or a price")
        return values

    def time(self, column: str, required: bool = True) -> pl.Series:
        """A time in a GMT column; without an offset it is GMT."""
        cells = self.text(column, required)
        written = cells.str.replace(" ", "T").str.replace(r"(T\d\d:\d\d:\d\d)(\.0+)?Z?$", "${1}+00:00")
        values = written.str.to_datetime("%Y-%m-%dT%H:%M:%S%#z", time_unit="us", time_zone="UTC", strict=False)
        known = values.dt.year().is_between(*_YEARS).fill_null(False)
        self.refuse(cells.is_not_null() & ~known, column, "is not a time such as 2018-11-04T09:00:00-00:00")
        return values

    def refuse(self, bad: pl.Series, column: str, fault: str) -> None:
        """Raise InputError for the first of the `bad` rows, if there are any."""
        rows = self.frame.filter(bad)
        if rows.height:
            cell = rows[column][0] if column in rows.columns else None
            said = "is empty" if cell is None else f"{cell[:60]!r} {fault}"
            more = f" (and {rows.height - 1:,} more rows)" if rows.height > 1 else ""
            raise InputError(f"{self.label}, row {rows[ROW][0]}, column {column}: {said}{more}")
