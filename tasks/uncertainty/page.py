"""Tables and charts as text, as one HTML file that needs no network, and as CSV."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

import plotly.graph_objects as go
import polars as pl
from plotly.offline import get_plotlyjs

from schemas.errors import InputError
from tasks.text_table import text_table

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
_STYLE = (
    "body{font:15px system-ui,sans-serif;max-width:1100px;margin:2em auto;padding:0 1em;color:#222}h1{font-size:1.4em}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "td,th{padding:3px 12px;text-align:right;border-bottom:1px solid #ddd}summary{margin:1em 0;cursor:pointer}"
)


def as_text(table: pl.DataFrame) -> str:
    return text_table(*_shown(table))


def require_writable(*files: Path | None) -> None:
    """Checked before the work, which can take minutes."""
    for file in filter(None, files):
        if file.is_dir() or not file.parent.is_dir():
            raise InputError(
                f"Cannot write {file}: {'it is a folder' if file.is_dir() else 'its folder does not exist'}"
            )


def write_page(
    file: Path, title: str, notes: Sequence[str], tables: Mapping[str, pl.DataFrame], charts: Mapping[str, go.Figure]
) -> None:
    """The first table leads, and the others fold away under the charts."""
    lead, *others = tables
    config = {"displaylogo": False}
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>',
        f"<script>{get_plotlyjs()}</script><h1>{escape(title)}</h1>",
        _as_html(tables[lead]),
        *(f"<p>{escape(note)}</p>" for note in notes),
        *(
            f"<h2>{escape(name)}</h2>{chart.to_html(config, include_plotlyjs=False, full_html=False, div_id=f'c{n}')}"
            for n, (name, chart) in enumerate(charts.items())
        ),
        *(f"<details><summary>{escape(name)}</summary>{_as_html(tables[name])}</details>" for name in others),
        "</html>",
    ]
    _write(file, "\n".join(parts))


def write_csv(file: Path, table: pl.DataFrame) -> None:
    _write(file, table.write_csv(float_precision=4, datetime_format="%Y-%m-%dT%H:%M:%S%:z"))


def _write(file: Path, text: str) -> None:
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}") from None


def _shown(table: pl.DataFrame) -> tuple[list[str], list[tuple[object, ...]]]:
    return [_HEADINGS.get(name, name) for name in table.columns], table.with_columns(pl.col(pl.Float64).round(1)).rows()


def _as_html(table: pl.DataFrame) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape('' if c is None else str(c))}</{tag}>" for c in cells) + "</tr>"

    heading, body = _shown(table)
    return f"<table>{row(heading, 'th')}{''.join(row(cells, 'td') for cells in body)}</table>"
