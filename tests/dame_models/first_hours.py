"""Real time over the start of a day alone, for tests whose events all fall there."""

from dataclasses import dataclass, fields, replace

from dame_models.day import MarketDay
from dame_models.real_time import run_real_time
from tests.markets import Outcome


@dataclass(frozen=True)
class _ShortDay(MarketDay):
    hours: int = 1

    def grid(self, market):
        whole = super().grid(market)
        return replace(whole, count=self.hours * 60 // whole.minutes)


def short_day(market, hours):
    """A cleared day-ahead market, on a day that real time takes to end after `hours`."""
    day = market.run("sufficiency").day
    return _ShortDay(**{each.name: getattr(day, each.name) for each in fields(day)}, hours=hours)


def first_hours(market, hours=1):
    day = short_day(market, hours)
    return Outcome(market, day.after(run_real_time(day)))


def series(outcome, resource, market="rtd", product="energy", start="00:00", count=3):
    """A resource's awards over consecutive intervals."""
    return [outcome.award(resource, product, market, at) for at in _times(outcome, market, start, count)]


def prices(outcome, market="rtd", product="energy", start="00:00", count=3, location=...):
    return [outcome.price(product, location, market, at) for at in _times(outcome, market, start, count)]


def _times(outcome, market, start, count):
    grid = replace(outcome.day.grid(market), start=outcome.market.time(start))
    return [grid.at(index) for index in range(count)]
