"""Self-contained HTML pages. Text becomes markup only through `Markup.format`, which escapes it."""

from tasks.showing.pages.document import require_writable, write_page
from tasks.showing.pages.elements import Cell, chart, fold, grid, note, section, table

__all__ = ["Cell", "chart", "fold", "grid", "note", "require_writable", "section", "table", "write_page"]
