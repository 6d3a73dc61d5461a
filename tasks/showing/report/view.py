"""A day's markets on one time axis."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from dame_models.arrays import Flags, Floats, regrid
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from schemas.trade_calendar import Grid
from schemas.vocabulary import MARKETS
from tasks.showing.pages.figures import BLUE, RED, Figure, Trace, axis, figure, label, values
from tasks.showing.report.links import NO_LINKS, DayLinks
from tasks.wording import clock

MARKET_COLOURS = {"dam": BLUE, "fmm": "#9adbc5", "rtd": RED}


def stretches(flags: Flags) -> list[slice]:
    """Each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


class DayView:
    """Charts run over five-minute labels, not dates, so a 25-hour day is whole and no browser's zone can shift it.

    `behind` gives the day as a stage saw it, which differs from `day` if the stage was kept from an earlier run.
    """

    def __init__(
        self, dam: Cleared, links: DayLinks = NO_LINKS, behind: Callable[[str], MarketDay] | None = None
    ) -> None:
        self.dam, self.day, self.timezone = dam, dam.day, dam.settings.timezone
        self.links = links
        self.behind = behind or (lambda stage: dam.day)
        self.markets = {name: dam.of(name) for name in MARKETS if dam.day.result("prices", name).height}
        self._steps = dam.day.grid("rtd")
        self._labels = [self.clock(self._steps.at(step)) for step in range(self._steps.count + 1)]

    def clock(self, moment: datetime) -> str:
        return "24:00" if moment == self._steps.end else clock(moment, self.timezone)

    def period(self, start: datetime, minutes: float) -> str:
        return f"{self.clock(start)} to {self.clock(start + timedelta(minutes=minutes))}"

    def span(self, grid: Grid, intervals: slice) -> str:
        return self.period(grid.at(intervals.start), (intervals.stop - intervals.start) * grid.minutes)

    def line(self, name: str, series: Floats, grid: Grid, colour: str, width: float = 1.6, **more: Any) -> Trace:
        """Each interval's value, held until the next. `dash` styles the line, and other keywords the trace."""
        fine = regrid(series, grid, self._steps)
        style = {"shape": "hv", "color": colour, "width": width, "dash": more.pop("dash", "solid")}
        points = {"x": self._labels, "y": values(np.append(fine, fine[-1]))}
        return {"type": "scatter", "mode": "lines", "name": label(name), **points, "line": style, **more}

    def marks(self, name: str, series: Floats, grid: Grid, colour: str, symbol: str, **more: Any) -> Trace:
        """A marker at the start of each interval whose value is not NaN."""
        at = np.flatnonzero(~np.isnan(series))
        points = {"x": [self.clock(grid.at(int(index))) for index in at], "y": values(series[at])}
        marker = {"color": colour, "symbol": symbol, "size": 10}
        return {"type": "scatter", "mode": "markers", "name": name, **points, "marker": marker, **more}

    def figure(self, data: Sequence[Trace], unit: str, height: int = 300, every_h: int = 2, **yaxis: Any) -> Figure:
        ticks = [text for text in self._labels if text[3:5] == "00" and int(text[:2]) % every_h == 0]
        order = {"type": "category", "categoryorder": "array", "categoryarray": self._labels}
        across = axis(
            "Market time",
            **order,
            tickvals=ticks,
            tickangle=0,
            ticks="outside",
            tickcolor="#b8c0c9",
            range=[0, self._steps.count],
        )
        return figure(
            data, across, axis(unit, hoverformat=",.2f", ticksuffix=" ", **yaxis), height, hovermode="x unified"
        )

    def strip(self, name: str, states: Sequence[str], grid: Grid, says: Callable[[slice], str], end: str) -> Markup:
        """A row of `strips`: each interval styled by its state. `says` describes a stretch of like ones."""
        cells, first = [], 0
        for state, stretch in groupby(states):
            length = len(list(stretch))
            title = f"{self.period(grid.at(first), length * grid.minutes)}: {says(slice(first, first + length))}"
            cells.append(Markup('<i class="{}" style="flex-grow:{}" title="{}"></i>').format(state, length, title))
            first += length
        return Markup(
            '<span>{0}</span><div class="strip" style="--cells:{1}" tabindex="0" role="group" '
            'aria-label="{2}. The left and right arrow keys read it.">{3}</div><span>{4}</span>'
            '<p class="readout" aria-live="polite"></p>'
        ).format(name, self._steps.count // 3, escape(name).striptags(), Markup().join(cells), end)

    def strips(self, rows: Sequence[Markup], key: dict[str, str]) -> Markup:
        """Rows between two rulers of market time, under a key to their states."""
        marks = Markup().join(
            Markup('<span style="flex-grow:{}">{}</span>').format(min(24, self._steps.count - at), self._labels[at][:5])
            for at in range(0, self._steps.count, 24)
        )
        ruler = Markup('<span>Market time</span><div class="hours">{}</div><span></span>').format(marks)
        legend = Markup().join(Markup('<span><i class="{}"></i>{}</span>').format(*entry) for entry in key.items())
        body = Markup("\n").join([ruler, *rows, ruler] if len(rows) > 8 else [ruler, *rows])
        return Markup('<p class="key">{}</p><div class="strips">{}</div>').format(legend, body)
