"""How much limited energy a real-time run may spend, so that it leaves the day-ahead schedule its share."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.budgets import Allowance, Budgets
from schemas.trade_calendar import FMM_MINUTES, Grid


class Rations:
    """Daily limits, energy budgets and stored energy. `schedule_mw` is quarter-hourly."""

    def __init__(self, day: MarketDay, schedule_mw: Floats) -> None:
        self._fleet, self._schedule_mw = day.fleet, schedule_mw
        self._quarters = day.grid("fmm")
        self._day_min = self._quarters.count * FMM_MINUTES
        self._schedule_step_min = np.where(day.fleet.eim, FMM_MINUTES, day.settings.interval_minutes)[:, None]
        self._final_soc_mwh = np.full(len(day.fleet), np.nan)
        states = day.result("states", "dam")
        self._final_soc_mwh[positions(states["resource"], day.fleet.names)] = states["soc_mwh"].to_numpy()
        self._totals = _day_totals(day)

    def left_mwh(self, used_mwh: Floats) -> Floats:
        """[resource]: what remains of today's limit once RTD has dispatched so much."""
        return np.maximum(self._fleet.daily_limit_mwh - used_mwh, 0)

    def energy_mwh(self, timeline: Timeline, first: int, used_mwh: Floats) -> Floats:
        """[resource, trade day]: what is left of a daily limit, less what the schedule needs after this horizon."""
        limit_mwh, minutes = self._fleet.daily_limit_mwh, timeline.grid.minutes
        budget_mwh = np.repeat(limit_mwh[:, None], timeline.trade_day[-1] + 1, axis=1)
        if np.isfinite(limit_mwh).any():
            rate_mw = np.maximum(self._schedule_mw, 0)
            from_now, after = (self._after_mwh(rate_mw, at * minutes) for at in (first, first + timeline.grid.count))
            budget_mwh[:, 0] = _ration_mwh(self.left_mwh(used_mwh), from_now, after)
        return budget_mwh

    def allowance(self, horizon: Grid, spent_mwh: Floats) -> Allowance | None:
        """The same for each energy budget, of which RTD has dispatched `spent_mwh` today.

        A run must also deliver whatever of the day's minimum the schedule will not deliver after its horizon.
        """
        if self._totals is None:
            return None
        budgets = self._totals.budgets
        from_now, after = (
            replace(budgets, start_us=np.maximum(budgets.start_us, edge_us)).spent_mwh(
                self._schedule_mw[:, : self._quarters.count], self._quarters
            )
            for edge_us in horizon.edges_us[[0, -1]]
        )
        left_mwh = np.maximum(self._totals.most_mwh - spent_mwh, 0)
        owed_mwh = self._totals.least_mwh - spent_mwh
        most_mwh = _ration_mwh(left_mwh, from_now, after)
        return Allowance(budgets, np.minimum(owed_mwh - after, most_mwh), most_mwh, owed_mwh, left_mwh)

    def spent_mwh(self, mw: Floats, interval: Grid) -> Floats:
        """[budget]: what one interval's dispatch [resource] counts against each."""
        return np.zeros(0) if self._totals is None else self._totals.budgets.spent_mwh(mw[:, None], interval)

    def balances(self, spent_mwh: Floats) -> dict[str, pl.DataFrame]:
        """The result table for the end of the day, if there is any budget."""
        if self._totals is None:
            return {}
        return {"budget_balances": self._totals.budgets.balances(spent_mwh, self._quarters, "rtd")}

    def day_ahead_soc_mwh(self, minute: int) -> Floats:
        """[resource]: the scheduled state of charge at a minute of the day, worked back from the day's end."""
        fleet, mw = self._fleet, self._schedule_mw
        if not fleet.storage.any():
            return self._final_soc_mwh
        final_mwh, drawn_mw = self._final_soc_mwh, fleet.drawn_mw(mw)
        if fleet.self_discharge_per_day.any():
            # What an interval adds to the store begins to leak when that interval ends.
            step_min = self._schedule_step_min
            ends_min = np.ceil(FMM_MINUTES * np.arange(1, mw.shape[1] + 1) / step_min) * step_min
            drawn_mw = drawn_mw / fleet.retained(np.maximum(ends_min - minute, 0) / 60)
            final_mwh = final_mwh / fleet.retained(max(self._day_min - minute, 0) / 60)[:, 0]
        return np.clip(final_mwh + self._after_mwh(drawn_mw, minute) - 1e-6, 0, fleet.energy_mwh)

    def _after_mwh(self, mw: Floats, minute: int) -> Floats:
        """The energy of a quarter-hourly schedule from a minute of the day until midnight."""
        ends_min = FMM_MINUTES * np.arange(1, mw.shape[1] + 1)
        return mw @ (np.clip(ends_min - minute, 0, FMM_MINUTES) * (ends_min <= self._day_min) / 60)


def todays_budgets(day: MarketDay) -> Budgets:
    return Budgets.of(day.case, day.fleet, day.trade_date, day.grid("fmm"))


def _ration_mwh(left_mwh: Floats, from_now_mwh: Floats, after_mwh: Floats) -> Floats:
    """What is left beyond the schedule's later needs. If too little is left, every interval goes short alike."""
    share = np.maximum(1 - after_mwh / np.maximum(from_now_mwh, 1e-9), 0)
    return np.maximum(left_mwh - after_mwh, np.nan_to_num(left_mwh, posinf=0) * share)


def _day_totals(day: MarketDay) -> Allowance | None:
    """The day-ahead market's total for the day, corrected by how far real time has strayed from it on earlier days.

    The most includes the reliability schedule, so that capacity which was bought can be called on.
    """
    budgets, quarters = todays_budgets(day), day.grid("fmm")
    if not len(budgets):
        return None
    energy_mw, rcu_mw, rcd_mw = (published.schedule_mw(day, product) for product in ("energy", "rcu", "rcd"))
    energy_mwh = budgets.spent_mwh(energy_mw, quarters)
    ren_mwh = budgets.spent_mwh(energy_mw + day.fleet.sign[:, None] * (rcu_mw - rcd_mw), quarters)

    # A day-ahead result that was kept may be older than the budget, and then has no row for it.
    cleared = day.result("budget_balances", "dam")
    today_mwh = budgets.column(cleared, "today_mwh")
    planned = budgets.resumed(cleared.with_columns(pl.col("used_mwh") - pl.col("today_mwh")))
    today_mwh = np.where(np.isnan(today_mwh), energy_mwh, today_mwh)
    actual = planned.resumed(day.earlier_result("budget_balances").filter(market="rtd"))
    ahead_mwh = actual.used_mwh - planned.used_mwh

    owed_mwh, left_mwh = actual.min_mwh - actual.used_mwh, actual.max_mwh - actual.used_mwh
    ends_today = budgets.end_us <= quarters.edges_us[-1]
    least_mwh = np.where(ends_today, owed_mwh, np.minimum(today_mwh - ahead_mwh, owed_mwh))
    most_mwh = np.maximum(today_mwh + np.maximum(ren_mwh - energy_mwh, 0) - np.maximum(ahead_mwh, 0), least_mwh)
    most_mwh = np.where(np.isinf(left_mwh), np.inf, np.minimum(most_mwh, left_mwh).clip(0))
    return Allowance(replace(actual, end_us=np.minimum(actual.end_us, quarters.edges_us[-1])), least_mwh, most_mwh)
