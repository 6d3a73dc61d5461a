"""Tables. The console turns a long one's pages, and a file shows only its first rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import ceil
from typing import Any
from urllib.parse import urlencode

import polars as pl
from markupsafe import Markup, escape

from tasks.showing.pages.elements import link, nav, note

Cell = str | int | None
"""Text is escaped, unless it is `Markup`."""

# The 5-minute intervals of the longest day fit on one page.
PAGE_ROWS = 300
_MOST_ROWS = 400
_NUMBER = re.compile(r"(<a [^>]*>)?(~ )?[-+]?\$?[\d,.]+%?(</a>)?")
_MOST_COLUMNS_ON_A_PHONE = 3
_LONG_CELL = 30
_SENTENCES = ' class="long"'


class Subtotal(list[Cell]):
    """A row that sums those above it."""


@dataclass(frozen=True)
class FrameRows:
    """A frame as a table's rows. Only those that are shown are put into words."""

    frame: pl.DataFrame
    cells: Callable[[dict[str, Any]], Sequence[Cell]]

    def __len__(self) -> int:
        return self.frame.height

    def __getitem__(self, rows: slice) -> list[Sequence[Cell]]:
        return [self.cells(row) for row in self.frame[rows].iter_rows(named=True)]


@dataclass
class _Pager:
    query: Mapping[str, str]
    long_tables: int = 0

    def turn(self, length: int) -> tuple[slice, Markup]:
        """The rows that the query asks for of the page's next long table, and links to its other rows."""
        self.long_tables += 1
        key, last = f"page{self.long_tables}", ceil(length / PAGE_ROWS)
        asked = self.query.get(key, "")
        page = min(max(int(asked), 1), last) if re.fullmatch("[0-9]{1,9}", asked) else 1
        rows = slice((page - 1) * PAGE_ROWS, min(page * PAGE_ROWS, length))
        where = Markup('<span id="{}">Rows {:,} to {:,} of {:,}</span>').format(key, rows.start + 1, rows.stop, length)
        links = [
            link(text, f"?{urlencode({**self.query, key: to})}#{key}")
            for text, to in {"First": 1, "Previous": page - 1, "Next": page + 1, "Last": last}.items()
            if to != page and 1 <= to <= last
        ]
        return rows, nav([where, *links], "Pages of the table")


_PAGER: ContextVar[_Pager | None] = ContextVar("pager", default=None)


@contextmanager
def paging(query: Mapping[str, str]) -> Iterator[None]:
    """Page the long tables that are made within. `query` is that of the page's address."""
    token = _PAGER.set(_Pager(query))
    try:
        yield
    finally:
        _PAGER.reset(token)


def table(
    headings: Sequence[str],
    rows: Sequence[Sequence[Cell]] | FrameRows,
    total: Sequence[Cell] = (),
    most_rows: int = _MOST_ROWS,
) -> Markup:
    """Columns of numbers are set right. A row of one cell heads those below it. A file says where it cuts a table."""
    if (pager := _PAGER.get()) and len(rows) > PAGE_ROWS:
        page, links = pager.turn(len(rows))
        return links + _table(headings, rows[page], total)
    html = _table(headings, rows[:most_rows], total)
    return html + note(f"The first {most_rows:,} of {len(rows):,} rows.") if most_rows < len(rows) else html


def _table(headings: Sequence[str], rows: Sequence[Sequence[Cell]], total: Sequence[Cell]) -> Markup:
    whole = [row for row in rows if len(row) == len(headings)]
    kinds = [_kind([row[at] for row in whole if row[at]]) if at else "" for at in range(len(headings))]
    # A column of sentences takes the room of two.
    wide = len(headings) + kinds.count(_SENTENCES) > _MOST_COLUMNS_ON_A_PHONE
    labels = [f' data-label="{escape(text)}"' * wide for text in headings]

    def line(cells: Sequence[Cell]) -> str:
        if len(cells) < len(headings):
            return f'<tr class="group"><th colspan="{len(headings)}">{escape(cells[0])}</th></tr>'
        inner = "".join(
            f"<td{kind}{label}>{'' if cell is None else escape(cell)}</td>"
            for cell, kind, label in zip(cells, kinds, labels, strict=True)
        )
        return f'<tr class="subtotal">{inner}</tr>' if isinstance(cells, Subtotal) else f"<tr>{inner}</tr>"

    head = "".join(f'<th scope="col"{kind}>{escape(text)}</th>' for text, kind in zip(headings, kinds, strict=True))
    return Markup(
        '<div class="table" tabindex="0"><table{}><thead><tr>{}</tr></thead><tbody>{}</tbody><tfoot>{}</tfoot>'
        "</table></div>"
    ).format(
        Markup(' class="wide"') * wide,
        Markup(head),
        Markup("\n".join(map(line, rows))),
        Markup(line(total)) if total else "",
    )


def _kind(column: Sequence[Cell]) -> str:
    """The attribute that marks a column of numbers, or one of sentences."""
    if all(_NUMBER.fullmatch(str(cell)) for cell in column):
        return ' class="n"'
    texts = (re.sub("<[^>]*>", "", str(cell)) for cell in column)
    return _SENTENCES if any(len(text) > _LONG_CELL for text in texts) else ""
