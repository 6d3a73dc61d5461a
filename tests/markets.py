"""A builder that states a small market in a few lines, and runs it through the real engine. All of it is made up."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.day import MarketDay
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import TIME

TRADE_DATE = date(2026, 6, 25)
# The least that real time can look ahead, which keeps a whole day quick.
SHORT_HORIZONS = {"stuc_intervals": 4, "fmm_intervals": 1, "rtd_intervals": 1}


class Market:
    """Times may be given as "HH:MM" in market time on the trade date, with hours past 23 for the days after.

    Negative hours reach the day before: "-14:00" is its 10:00, and "-15:59" its 09:59.
    """

    def __init__(self, trade_date=TRADE_DATE, **settings):
        self.trade_date = trade_date
        self.settings = Settings(**settings)
        self.rows = defaultdict(list)

    def time(self, clock):
        if not isinstance(clock, str):
            return clock
        hours, minutes = map(int, clock.split(":"))
        midnight = datetime.combine(self.trade_date, datetime.min.time(), ZoneInfo(self.settings.timezone))
        return (midnight + timedelta(hours=hours, minutes=minutes)).astimezone(UTC)

    def add(self, table, /, **row):
        assert set(row) <= set(INPUTS[table].dtypes), f"unknown column in {row}"
        self.rows[table].append({k: self.time(v) if INPUTS[table].dtypes[k] == TIME else v for k, v in row.items()})
        return self

    def bid(self, resource, product, *steps, **span):
        """Each step is (mw, price); a price of None is a self-schedule."""
        for mw, price in steps:
            self.add("bids", resource=resource, product=product, mw=mw, price=price, **span)
        return self

    def unit(self, name, pmax_mw, price=..., kind="generator", **columns):
        """A resource, with one energy step up to `pmax_mw` if a price (or None, to self-schedule) is given."""
        self.add("resources", resource=name, kind=kind, pmax_mw=pmax_mw, **columns)
        return self if price is ... else self.bid(name, "energy", (pmax_mw, price))

    def load(self, mw, price=None, name="L", forecast=..., area="ISO", **columns):
        """A load and its area's forecast, which is the same MW unless given; None adds no forecast."""
        self.add("resources", resource=name, kind="load", **columns).bid(name, "energy", (mw, price))
        return self if forecast is None else self.forecast(area, mw if forecast is ... else forecast)

    def forecast(self, name, mw, **span):
        return self.add("forecasts", name=name, mw=mw, **span)

    def require(self, product, mw, **columns):
        return self.add("requirements", product=product, mw=mw, **columns)

    def node(self, name, **columns):
        return self.add("nodes", node=name, **columns)

    def line(self, from_node, to_node, limit_mw=None, reactance_pu=0.1, branch=None, **columns):
        ends = {"branch": branch or from_node + to_node, "from_node": from_node, "to_node": to_node}
        return self.add("branches", limit_mw=limit_mw, reactance_pu=reactance_pu, **ends, **columns)

    def frames(self):
        return {name: pl.DataFrame(rows, schema=INPUTS[name].dtypes) for name, rows in self.rows.items()}

    def case(self):
        return Case.from_frames(self.settings, self.frames())

    def day(self, **more):
        """The trade day, before any stage has run."""
        return MarketDay(self.case(), self.trade_date, **more)

    def write(self, folder):
        """Save as a case folder of CSV files."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "market.toml").write_text(
            "".join(f"{k} = {json.dumps(v)}\n" for k, v in self.settings.given().items())
        )
        for name, frame in self.frames().items():
            frame.write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%dT%H:%M:%S%:z")
        return folder

    def run(self, through="settlement", after=None, verify=True):
        """Run the stages in memory, verifying each. `after` is the results of the day before."""
        from dame_models.chain import run_stages

        day = self.day() if after is None else after.day.following(self.case())
        return MarketResults(self, run_stages(day, through, verify=verify))


@dataclass
class MarketResults:
    """A run's results. Look-ups default to the day-ahead market's first interval."""

    market: Market
    day: MarketDay

    def table(self, name, at=None, **equal):
        if at is not None:
            equal["interval_start"] = self.market.time(at)
        frame = self.day.result(name)
        return frame.filter(*(pl.col(k).eq_missing(v) for k, v in equal.items())) if equal else frame

    def price(self, product="energy", location=..., market="dam", at="00:00", part="price"):
        """`location` may be left out where the price is the same everywhere."""
        place = {} if location is ... else {"location": location}
        return self.table("prices", at, market=market, product=product, **place)[part].round(4).unique().item()

    def award(self, resource, product="energy", market="dam", at="00:00"):
        return round(self.table("awards", at, market=market, resource=resource, product=product)["mw"].sum(), 4)

    def online(self, resource, market="dam"):
        return self.table("commitments", market=market, resource=resource).sort("interval_start")["online"].to_list()

    def amount(self, at=None, **equal):
        """The sum of matching ledger lines, as a Decimal."""
        return self.table("ledger", at, **equal)["amount"].sum()
