"""How much limited energy a real-time run may spend, so that it leaves the day-ahead schedule its share."""

import numpy as np

from dame_models.arrays import Floats, positions
from dame_models.day import MarketDay
from dame_models.formulation.timeline import Timeline
from schemas.trade_calendar import FMM_MINUTES


class Budgets:
    """`schedule_mw` is quarter-hourly."""

    def __init__(self, day: MarketDay, schedule_mw: Floats) -> None:
        self._fleet, self._schedule_mw = day.fleet, schedule_mw
        self._day_min = day.grid("fmm").count * FMM_MINUTES
        self._final_soc_mwh = np.full(len(day.fleet), np.nan)
        states = day.result("states", "dam")
        self._final_soc_mwh[positions(states["resource"], day.fleet.names)] = states["soc_mwh"].to_numpy()

    def left_mwh(self, used_mwh: Floats) -> Floats:
        """[resource]: what remains of today's limit once RTD has dispatched so much."""
        return np.maximum(self._fleet.daily_limit_mwh - used_mwh, 0)

    def energy_mwh(self, timeline: Timeline, first: int, used_mwh: Floats) -> Floats:
        """[resource, trade day]: what is left of a daily limit, less what the schedule needs after this horizon."""
        limit_mwh, minutes = self._fleet.daily_limit_mwh, timeline.grid.minutes
        budget_mwh = np.repeat(limit_mwh[:, None], timeline.trade_day[-1] + 1, axis=1)
        if np.isfinite(limit_mwh).any():
            left_mwh = self.left_mwh(used_mwh)
            rate_mw = np.maximum(self._schedule_mw, 0)
            from_now, after = (self._after_mwh(rate_mw, at * minutes) for at in (first, first + timeline.grid.count))
            share = np.maximum(1 - after / np.maximum(from_now, 1e-9), 0)
            budget_mwh[:, 0] = np.maximum(left_mwh - after, np.nan_to_num(left_mwh, posinf=0) * share)
        return budget_mwh

    def day_ahead_soc_mwh(self, minute: int) -> Floats:
        """[resource]: the scheduled state of charge at a minute of the day."""
        fleet, mw = self._fleet, self._schedule_mw
        if not fleet.storage.any():
            return self._final_soc_mwh
        drawn_mw = fleet.drawn_mw(mw)
        return np.clip(self._final_soc_mwh + self._after_mwh(drawn_mw, minute) - 1e-6, 0, fleet.energy_mwh)

    def _after_mwh(self, mw: Floats, minute: int) -> Floats:
        """The energy of a quarter-hourly schedule from a minute of the day until midnight."""
        ends_min = FMM_MINUTES * np.arange(1, mw.shape[1] + 1)
        return mw @ (np.clip(ends_min - minute, 0, FMM_MINUTES) * (ends_min <= self._day_min) / 60)
