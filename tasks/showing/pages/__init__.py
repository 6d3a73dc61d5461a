"""The parts of HTML pages. Text becomes markup only through `Markup.format` or a template, which escape it."""

from tasks.showing.pages.document import require_writable, write_page
from tasks.showing.pages.elements import (
    chart,
    fold,
    grid,
    heading,
    link,
    nav,
    note,
    section,
    sections,
    tile,
    tiles,
)
from tasks.showing.pages.prose import prose
from tasks.showing.pages.tables import Cell, FrameRows, Subtotal, table

__all__ = [
    "Cell",
    "FrameRows",
    "Subtotal",
    "chart",
    "fold",
    "grid",
    "heading",
    "link",
    "nav",
    "note",
    "prose",
    "require_writable",
    "section",
    "sections",
    "table",
    "tile",
    "tiles",
    "write_page",
]
