"""Tracing rows that were read earlier back to their own files' columns."""

import polars as pl

from schemas.table import Table
from tasks.case.faults import FILE, ORIGIN, ROW, Faults, Titles


class Origins:
    """A row kept with only its file's name and its row number has lost which of a wide file's columns it came from."""

    def __init__(self) -> None:
        self._reshaped: dict[str, tuple[pl.DataFrame, dict[int, Titles]]] = {}

    def remember(self, source: str, rows: pl.DataFrame, table: Table, faults: Faults) -> None:
        """`faults` is what that one file was read with."""
        self._reshaped.pop(source, None)
        if faults.titles:
            cell = _cell(table)
            self._reshaped[source] = rows.select(*cell, FILE).unique(cell), faults.titles

    def files(self, rows: pl.DataFrame, sources: pl.Series, table: Table, faults: Faults) -> pl.Series:
        """Each row's FILE, newly registered with `faults`."""
        numbers = {source: faults.register(source) for source in sources.unique().sort()}
        files = sources.replace_strict(numbers, return_dtype=ORIGIN[FILE])
        for source in sorted(numbers.keys() & self._reshaped.keys()):
            cells, titles = self._reshaped[source]
            again = {old: faults.register(source, own) for old, own in titles.items()}
            found = rows.select(_cell(table)).join(cells, _cell(table), "left", nulls_equal=True, maintain_order="left")
            traced = found[FILE].replace_strict(again, default=None, return_dtype=ORIGIN[FILE])
            files = traced.fill_null(files).zip_with(sources == source, files)
        return files.alias(FILE)


def _cell(table: Table) -> list[str]:
    """What tells apart the rows that come from one row of a file. `known_at` may have been changed since."""
    return [ROW, *(name for name in table.key if name != "known_at")]
