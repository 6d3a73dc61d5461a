"""A market whose results are stated, not solved, so that a charge can be worked by hand on round numbers."""

from collections import defaultdict

import polars as pl

from dame_models.settlement import settle
from schemas.results import RESULTS
from schemas.table import FLAG, NUMBER
from schemas.trade_calendar import market_grid
from tests.markets import Market, MarketResults

ALL, RT = ("dam", "fmm", "rtd"), ("fmm", "rtd")
_NOTHING = {NUMBER: 0, FLAG: False}


class Stated(Market):
    """A result holds in every market and all day unless narrowed; a later statement overrides an earlier one."""

    def __init__(self, *args, **settings):
        super().__init__(*args, **settings)
        self.results = defaultdict(dict)

    def state(self, table, markets=ALL, start=None, end=None, **row):
        row = {
            **{c.name: _NOTHING[c.dtype] for c in RESULTS[table].columns if c.required and c.dtype in _NOTHING},
            **row,
        }
        key = tuple(row.get(name) for name in RESULTS[table].key)
        for market in [markets] if isinstance(markets, str) else markets:
            grid = market_grid(self.trade_date, self.settings, market)
            first, last = self.time(start) or grid.start, self.time(end) or grid.end
            for at in map(grid.at, range(grid.count)):
                if first <= at < last:
                    self.results[table][market, at, key] = {"market": market, "interval_start": at, **row}
        return self

    def award(self, resource, mw, product="energy", markets=ALL, **span):
        if any(row["resource"] == resource and row["kind"][:4] in ("load", "virt") for row in self.rows["resources"]):
            markets = "dam"
        return self.state("awards", markets, resource=resource, product=product, mw=mw, **span)

    def price(self, price, product="energy", markets=ALL, location="SYSTEM", congestion=0, loss=0, **span):
        parts = {"price": price, "energy": price - congestion - loss, "congestion": congestion, "loss": loss}
        return self.state("prices", markets, product=product, location=location, **parts, **span)

    def area_load(self, mw, markets=ALL, area="ISO", **columns):
        return self.state("area_loads", markets, area=area, forecast_mw=mw, **columns)

    def status(self, resource, online, markets=ALL, **columns):
        return self.state("commitments", markets, resource=resource, online=online, **columns)

    def base(self, resource, mw, **columns):
        return self.state("eim_schedules", "fmm", resource=resource, mw=mw, online=mw > 0, **columns)

    def meter(self, resource, mw, **span):
        return self.add("meters", resource=resource, mw=mw, **span)

    def cleared(self, after=None):
        earlier = {} if after is None else after.day.following(after.day.case).earlier
        day = self.day(earlier=earlier)
        rows = self.results.items()
        return day.after({name: pl.DataFrame(list(r.values()), schema=RESULTS[name].dtypes) for name, r in rows})

    def settled(self, after=None):
        day = self.cleared(after)
        return MarketResults(self, day.after(settle(day)))


def simple(*args, price=30, **settings):
    """A 200 MW unit that bids $20 serves 100 MW of load in every market."""
    market = Stated(*args, **settings).unit("G", 200, 20).load(100)
    return market.award("G", 100).award("L", 100).area_load(100).price(price)


def amounts(outcome, charge, at=None, by="sc", **equal):
    """A charge's total in $ for each coordinator, or each value of another column."""
    totals = outcome.table("ledger", at, charge=charge, **equal).group_by(by).agg(pl.col("amount").sum())
    return {name: float(amount) for name, amount in totals.iter_rows() if amount}
