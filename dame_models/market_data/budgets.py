"""Energy budgets: their terms, how much of each is used, and the part that falls to one run."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from dame_models.arrays import Floats
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.groups import member_weights
from dame_models.market_data.knowledge import day_ahead_cut_off
from schemas.case import Case, touches
from schemas.trade_calendar import Grid

BUDGET_KEY = ("name", "start", "end")
_HOUR_US = 3.6e9


@dataclass(frozen=True)
class Budgets:
    """Arrays are [budget]. A side with no limit is infinite."""

    keys: pl.DataFrame
    weights: Floats  # [budget, resource]
    start_us: Floats
    end_us: Floats
    min_mwh: Floats
    max_mwh: Floats
    used_mwh: Floats

    @staticmethod
    def of(case: Case, fleet: Fleet, trade_date: date, period: Grid) -> "Budgets":
        """Those that touch a period, as last revised by the day-ahead close.

        Until `resumed` says otherwise, the time before the period is taken to have used its share by hours.
        """
        known = (pl.col("known_at") <= day_ahead_cut_off(case.settings, trade_date)).fill_null(True)
        rows = case["energy_budgets"].filter(known, touches(period.start, period.end))
        rows = rows.unique(BUDGET_KEY, keep="last", maintain_order=True)
        start_us, end_us = (rows[edge].dt.epoch("us").to_numpy().astype(float) for edge in ("start", "end"))
        elapsed = np.maximum(period.edges_us[0] - start_us, 0) / (end_us - start_us)
        expected_mwh = rows.select(pl.mean_horizontal("min_mwh", "max_mwh").fill_null(0)).to_series().to_numpy()
        return Budgets(
            keys=rows.select(BUDGET_KEY),
            weights=member_weights(case, fleet, rows["name"].to_list()),
            start_us=start_us,
            end_us=end_us,
            min_mwh=rows["min_mwh"].fill_null(-np.inf).to_numpy(),
            max_mwh=rows["max_mwh"].fill_null(np.inf).to_numpy(),
            used_mwh=elapsed * expected_mwh,
        )

    def __len__(self) -> int:
        return self.keys.height

    def column(self, balances: pl.DataFrame, name: str) -> Floats:
        """Each budget's cell in one market's rows of `budget_balances`; NaN if it has no row."""
        return self.keys.join(balances, on=BUDGET_KEY, how="left", maintain_order="left")[name].to_numpy()

    def resumed(self, balances: pl.DataFrame) -> "Budgets":
        """From where one market's rows of the day before left off."""
        used_mwh = self.column(balances, "used_mwh")
        return replace(self, used_mwh=np.where(np.isnan(used_mwh), self.used_mwh, used_mwh))

    def after(self, spent_mwh: Floats) -> "Budgets":
        return replace(self, used_mwh=self.used_mwh + spent_mwh)

    def hours(self, grid: Grid) -> Floats:
        """[budget, interval]: the hours of each interval that lie within the span."""
        edges_us: Floats = np.clip(grid.edges_us, self.start_us[:, None], self.end_us[:, None])
        return np.diff(edges_us, axis=1) / _HOUR_US

    def spent_mwh(self, mw: Floats, grid: Grid) -> Floats:
        """What output [resource, interval] counts against each. What storage draws is not set against it."""
        return (self.weights @ np.maximum(mw, 0) * self.hours(grid)).sum(axis=1)

    def share_for(self, grid: Grid) -> "Allowance":
        """What is left, in proportion to the part of each span's remaining hours that a horizon covers."""
        hours = self.hours(grid).sum(axis=1)
        hours_left = (self.end_us - np.maximum(self.start_us, grid.edges_us[0])) / _HOUR_US
        share = np.where(hours > 0, hours / np.maximum(hours_left, 1e-12), 1)
        least_mwh = (self.min_mwh - self.used_mwh) * share
        return Allowance(self, least_mwh, np.maximum(self.max_mwh - self.used_mwh, 0) * share)

    def balances(self, today_mwh: Floats, day: Grid, market: str) -> pl.DataFrame:
        """The rows of `budget_balances`, once a trade day has spent so much."""
        used_mwh = self.used_mwh + today_mwh
        rows = self.keys.with_columns(
            market=pl.lit(market),
            today_mwh=today_mwh,
            used_mwh=used_mwh,
            left_mwh=self.max_mwh - used_mwh,
            owed_mwh=np.where(np.isinf(self.min_mwh), np.inf, np.maximum(self.min_mwh - used_mwh, 0)),
        )
        return rows.filter(touches(day.start, day.end))


@dataclass(frozen=True)
class Allowance:
    """[budget]: the least and the most that one run may count against each budget over its horizon."""

    budgets: Budgets
    least_mwh: Floats
    most_mwh: Floats
    owed_today_mwh: Floats | None = None
    """In real time, what the rest of the day must still deliver."""
    left_today_mwh: Floats | None = None
    """In real time, what the rest of the day may still deliver."""
