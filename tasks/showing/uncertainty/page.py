"""Tables and charts as text, as one HTML file that needs no network, and as CSV."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import plotly.graph_objects as go
import polars as pl
from markupsafe import Markup

from schemas.errors import InputError
from tasks.showing import pages
from tasks.showing.text_table import text_table

_HEADINGS = {
    "missed_up_pct": "missed up %",
    "missed_down_pct": "missed down %",
    "mean_up_mw": "up MW",
    "mean_down_mw": "down MW",
    "mean_width_mw": "width MW",
    "pinball_loss_mw": "pinball MW",
    "mean_mw": "mean MW",
    "p95_mw": "p95 MW",
    "max_mw": "max MW",
    "mean_pct": "mean %",
    "p95_pct": "p95 %",
    "met_15_min_pct": "15-min met %",
    "met_5_min_pct": "5-min met %",
}


def as_text(table: pl.DataFrame) -> str:
    return text_table(*_shown(table))


def require_writable(page: Path, csv: Path | None) -> None:
    """Checked before the work, which can take minutes. Neither may replace a store or other file named by mistake."""
    for file in filter(None, (page, csv)):
        if file.is_dir():
            raise InputError(f"Cannot write {file}: it is a folder")
        if not file.parent.is_dir():
            raise InputError(f"Cannot write {file}: its folder does not exist")
    pages.require_writable(page)
    if csv and csv.is_file() and csv.stat().st_size and csv.suffix.lower() != ".csv":
        raise InputError(f"Cannot write {csv}: it exists and is not a CSV file")


def write_page(
    file: Path, title: str, notes: Sequence[str], tables: Mapping[str, pl.DataFrame], charts: Mapping[str, go.Figure]
) -> None:
    """The first table leads, and the others fold away under the charts."""
    lead, *others = tables
    parts = [
        pages.section(lead, _as_html(tables[lead]), *map(_note, notes)),
        pages.section("Charts", *(pages.chart(name, json.loads(chart.to_json())) for name, chart in charts.items())),
        pages.section("Tables", *(pages.fold(name, _as_html(tables[name])) for name in others)),
    ]
    pages.write_page(file, title, parts)


def write_csv(file: Path, table: pl.DataFrame) -> None:
    try:
        file.write_text(table.write_csv(float_precision=4, datetime_format="%Y-%m-%dT%H:%M:%S%:z"), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}") from None


def _note(text: str) -> Markup:
    """The terminal shows a table's name between backticks, and the page as code."""
    return Markup(re.sub(r"`(\w+)`", r"<code>\1</code>", str(pages.note(text))))


def _shown(table: pl.DataFrame) -> tuple[list[str], list[tuple[object, ...]]]:
    return [_HEADINGS.get(name, name) for name in table.columns], table.with_columns(pl.col(pl.Float64).round(1)).rows()


def _as_html(table: pl.DataFrame) -> Markup:
    headings, rows = _shown(table)
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return pages.table(headings, cells, most_rows=len(rows))
