"""Persistence forecasts: a run knows the actual in its binding interval, and expects its error to last."""

from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Flags, Floats, Names
from dame_models.formulation.timeline import Timeline
from dame_models.market_data import series, spans
from dame_models.market_data.fleet import Fleet
from dame_models.uncertainty.stated import load_share
from schemas.case import Case
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class Persistence:
    """Arrays are [area or VER, interval] over a market's whole timeline. A missing day-ahead forecast is NaN."""

    load_mw: Floats
    day_ahead_load_mw: Floats
    is_ver: Flags
    ver_mw: Floats
    day_ahead_ver_mw: Floats

    @staticmethod
    def of(case: Case, fleet: Fleet, areas: Names, market: str, grid: Grid) -> "Persistence":
        def day_ahead_mw(names: Names) -> Floats:
            # Not `series.forecast_mw`, which would fill a gap with the actuals.
            return series.hold_last(spans.mean(case["forecasts"], "name", names, "dam", grid))

        is_ver = fleet.of_kind("ver")
        vers = [fleet.names[index] for index in np.flatnonzero(is_ver)]
        return Persistence(
            load_mw=np.nan_to_num(series.forecast_mw(case, areas, market, grid)),
            day_ahead_load_mw=day_ahead_mw(areas),
            is_ver=is_ver,
            ver_mw=np.maximum(series.forecast_mw(case, vers, market, grid), 0),
            day_ahead_ver_mw=np.maximum(day_ahead_mw(vers), 0),
        )

    def expected_load_mw(self, first: int, count: int) -> Floats:
        """The day-ahead forecast, plus its error in the binding interval."""
        day_ahead_mw = self.day_ahead_load_mw[:, first : first + count]
        return self.load_mw[:, first, None] + np.nan_to_num(day_ahead_mw - day_ahead_mw[:, :1])

    def expected_ver_mw(self, first: int, count: int) -> Floats:
        """The day-ahead forecast, times the actual's ratio to it. Where that forecast is zero, the error is added."""
        actual_mw = self.ver_mw[:, first, None]
        day_ahead_mw = self.day_ahead_ver_mw[:, first : first + count]
        has_ratio = day_ahead_mw[:, :1] > 0
        scaled_mw = actual_mw * (day_ahead_mw / np.where(has_ratio, day_ahead_mw[:, :1], 1))
        return np.where(has_ratio, scaled_mw, actual_mw + np.nan_to_num(day_ahead_mw - day_ahead_mw[:, :1]))

    def applied(self, timeline: Timeline, first: int) -> Timeline:
        """A run's stretch of the timeline, which begins at `first`, with the forecasts that the run would make."""
        count = timeline.grid.count
        load_mw = self.expected_load_mw(first, count)
        max_mw = timeline.energy.top_mw.copy()
        max_mw[self.is_ver] = np.fmin(max_mw[self.is_ver], self.expected_ver_mw(first, count))
        return replace(
            timeline,
            load_mw=load_mw,
            energy=timeline.energy.capped(max_mw),
            requirements=_following_load(timeline, load_mw),
        )


def _following_load(timeline: Timeline, load_mw: Floats) -> dict[str, Floats]:
    """Contingency reserve is a share of the load, so it too must not know the later actuals."""
    in_market = ~timeline.footprint.eim
    before_mw, after_mw = (np.maximum(mw[in_market].sum(axis=0), 0) for mw in (timeline.load_mw, load_mw))
    requirements = dict(timeline.requirements)
    for product, mw in timeline.requirements.items():
        if share := load_share(timeline.settings, product):
            requirements[product] = np.vstack([mw[0] + share * (after_mw - before_mw), mw[1:]])
    return requirements
