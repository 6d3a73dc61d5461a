"""Checking one live interval before it is published, by the day's own checks on a window around it."""

from dataclasses import dataclass, fields, replace
from datetime import datetime

import numpy as np
import polars as pl

from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Finding
from dame_models.verify.markets import (
    Check,
    capacity,
    completeness,
    configurations,
    ghg,
    judged,
    limiter,
    network,
    prices,
    ramping,
    real_time,
)
from dame_models.verify.markets.fall_backs import fall_backs
from dame_models.verify.markets.groups import group_limits
from dame_models.verify.markets.held_levels import held_levels
from dame_models.verify.markets.requirements import requirements_are_met
from dame_models.verify.markets.storage import state_of_charge
from dame_models.verify.support import prices_support_awards
from schemas.table import Frames
from schemas.trade_calendar import FMM_MINUTES, Grid

# Those that need no more history than the quarter-hour before. Minimum times and energy limits wait for the day's end.
_CHECKS: tuple[Check, ...] = (
    completeness.nothing_is_missing,
    fall_backs,
    completeness.loads_match_inputs,
    configurations.configurations_are_named,
    configurations.within_configuration,
    capacity.within_capacity,
    ramping.between_intervals,
    state_of_charge,
    group_limits,
    held_levels,
    real_time.exceptional_dispatch,
    requirements_are_met,
    network.network,
    prices.parts_sum,
    prices.congestion,
    ghg.attributions,
    ghg.ghg_part,
    limiter.limiter,
    prices_support_awards,
)


@dataclass(frozen=True)
class _Window(MarketDay):
    """A day whose real-time markets cover only some whole hours."""

    first_hour: int = 0
    hours: int = 1

    def grid(self, market: str) -> Grid:
        whole = super().grid(market)
        per_hour = 60 // whole.minutes
        return (
            whole
            if market == "dam"
            else Grid(whole.at(self.first_hour * per_hour), whole.minutes, self.hours * per_hour)
        )


def check_interval(day: MarketDay, tables: Frames) -> list[Finding]:
    """The findings on the last RTD interval in `tables`, and on FMM's if one began with it.

    `day` has the day-ahead results, and `tables` real time's so far, or at least those of the last half hour.
    """
    start = tables["solves"].filter(market="rtd")["interval_start"].max()
    assert isinstance(start, datetime)
    minute = int((start - day.grid("rtd").start).total_seconds()) // 60
    # A freeze holds an area to the last quarter-hour's transfer.
    first_hour = max(minute - FMM_MINUTES, 0) // 60
    own = {each.name: getattr(day, each.name) for each in fields(MarketDay)}
    window = _Window(**own, first_hour=first_hour, hours=minute // 60 - first_hour + 1)
    grid = window.grid("rtd")
    inside = pl.col("interval_start").is_between(grid.start, start)
    rows = {name: frame.filter(inside) for name, frame in tables.items() if "interval_start" in frame.columns}
    requirements = day.result("requirements").filter(inside | (pl.col("market") == "dam"))
    rtd = Cleared(replace(window, results={**day.results, "requirements": requirements}).after(rows), "rtd", only=start)
    runs = [rtd] if minute % FMM_MINUTES else [rtd.of("fmm"), rtd]
    # An empty limit is infinite, and arithmetic on it in cells that a check leaves out is harmless.
    with np.errstate(invalid="ignore"):
        return [finding for run in runs for check in _CHECKS for finding in judged(run, check)]
