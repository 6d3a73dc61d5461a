"""Markets over the start of a day alone, for tests whose events all fall there."""

from dataclasses import dataclass, replace

import polars as pl

from dame_models.clearing.run import MarketRun
from dame_models.day import MarketDay
from dame_models.day_ahead import inputs
from dame_models.day_ahead.designs import design_named
from dame_models.formulation.state import State
from dame_models.real_time import run_real_time
from dame_models.settlement import settle
from dame_models.verify import require_valid
from tests.markets import MarketResults


@dataclass(frozen=True)
class _ShortDay(MarketDay):
    hours: int = 1

    def grid(self, market):
        whole = super().grid(market)
        return replace(whole, count=self.hours * 60 // whole.minutes)


def short_day(market, hours):
    """A cleared day-ahead market, on a day that real time takes to end after `hours`."""
    day = market.run("sufficiency").day
    early = pl.col("interval_start") < day.grid("fmm").at(4 * hours)
    results = {name: rows.filter(early) if "interval_start" in rows else rows for name, rows in day.results.items()}
    return _ShortDay(day.case, day.trade_date, results, hours=hours)


def first_hours(market, hours=1):
    day = short_day(market, hours)
    day = day.after(run_real_time(day))
    require_valid(day, "real_time")
    return MarketResults(market, day)


def settled_hours(market, hours):
    day = first_hours(market, hours).day
    day = day.after(settle(day))
    require_valid(day, "settlement")
    return MarketResults(market, day)


def short_ifm(market, hours):
    """A day-ahead run that is yet to be scheduled, and its horizon."""
    day = market.day()
    timeline = inputs.read_timeline(day).between(0, hours * 60 // market.settings.interval_minutes)
    return MarketRun(design_named(market.settings.design).ifm), inputs.horizon(timeline, State.of_case(day.fleet))


def series(outcome, resource, market="rtd", product="energy", start="00:00", count=3):
    """A resource's awards over consecutive intervals."""
    return [outcome.award(resource, product, market, at) for at in _times(outcome, market, start, count)]


def prices(outcome, market="rtd", product="energy", start="00:00", count=3, location=...):
    return [outcome.price(product, location, market, at) for at in _times(outcome, market, start, count)]


def _times(outcome, market, start, count):
    grid = replace(outcome.day.grid(market), start=outcome.market.time(start))
    return [grid.at(index) for index in range(count)]
