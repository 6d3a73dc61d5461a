"""Plotly figures as plain data, which is many times quicker to build than Plotly's own objects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY, INK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#8a939e",
    "#1c2530",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PINK, SKY, "#7a5195", "#8c6d31", "#b5bd61", GREY)

_AXIS = {"automargin": True, "gridcolor": "#e8ebef", "zerolinecolor": "#b8c0c9", "exponentformat": "none"}
_LONGEST_LABEL = 40


def plain(name: str) -> str:
    """Plotly reads tags in labels and `%{}` in templates; this keeps a name text."""
    return name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("%{", "&#37;{")


def label(name: str) -> str:
    """Plain, and short enough to leave room for the plot."""
    return plain(name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…")


def values(array: ArrayLike, places: int = 2) -> list[float | None]:
    rounded = np.round(np.asarray(array, dtype=float), places) + 0.0
    return [value if np.isfinite(value) else None for value in rounded.tolist()]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {**_AXIS, "title": {"text": title, "standoff": 6, "font": {"size": 12}}, "separatethousands": True, **more}


def figure(
    data: Sequence[Trace], xaxis: Mapping[str, Any], yaxis: Mapping[str, Any], height: int, **more: Any
) -> Figure:
    layout = {
        "height": height,
        "xaxis": xaxis,
        "yaxis": yaxis,
        "margin": {"l": 56, "r": 22, "t": 24, "b": 46},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
    }
    return {"data": data, "layout": layout | more}


def bars(names: Sequence[str], series: Mapping[str, tuple[ArrayLike, str | Sequence[str]]], unit: str) -> Figure:
    """A row for each name, from the top down, and in it a bar for each series of values and its colour."""
    rows = list(range(len(names)))
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": rows,
            "x": values(amounts),
            "marker": {"color": colour},
            "hovertemplate": f"%{{x:,.2f}} {unit}<extra></extra>",
        }
        for name, (amounts, colour) in series.items()
    ]
    ticks = {"tickvals": rows, "ticktext": [label(name) + " " for name in names], "range": [len(names) - 0.5, -0.5]}
    across = axis(unit, tickformat=",~f", nticks=5, tickangle=0)
    down = axis("", **ticks, showgrid=False, zeroline=False, fixedrange=True)
    return figure(data, across, down, 80 + 24 * len(names), barmode="relative", showlegend=len(series) > 1)
