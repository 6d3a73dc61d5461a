"""A trade day on its way through the stages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import polars as pl

from dame_models.market_data import knowledge, updates
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from schemas.case import Case
from schemas.results import RESULTS
from schemas.results.revisions import REVISIONS
from schemas.settings import Settings
from schemas.table import DATE, NUMBER
from schemas.trade_calendar import Grid, market_grid

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""


@dataclass(frozen=True)
class MarketDay:
    """All that a stage may read. A stage is a function from one of these to its result tables.

    `results` holds the day's earlier stages. `earlier` holds result rows of earlier trade dates, with a `trade_date`
    column. `history` holds input rows that end before the day, for estimating requirements.
    """

    case: Case
    trade_date: date
    results: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    earlier: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    history: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    progress: Progress = lambda what, done, total: None

    @property
    def settings(self) -> Settings:
        return self.case.settings

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(self.case)

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.updated_case, self.footprint)

    @cached_property
    def updated_case(self) -> Case:
        """The case with this day's `resource_updates` applied."""
        return updates.updated(self.case, self.trade_date)

    def grid(self, market: str) -> Grid:
        return market_grid(self.trade_date, self.settings, market)

    def known_by(self, cut_off: datetime) -> "MarketDay":
        """The day without the input rows that became known after a moment."""
        return self.with_case(knowledge.known_by(self.case, cut_off))

    def at_day_ahead_close(self) -> "MarketDay":
        return self.with_case(self.seen_by("dam"))

    def seen_by(self, market: str) -> Case:
        """The case as a market saw it. Each real-time interval has the rows that its binding run knew."""
        if market not in self._seen:
            self._seen[market] = knowledge.seen_by(self.updated_case, self.trade_date, market)
        return self._seen[market]

    def as_settled(self, market: str) -> Case:
        """The case as a market saw it, but with the outages as finally known. Settlement judges availability by it."""
        seen = self.seen_by(market)
        return Case(self.settings, {**seen.tables, "outages": self.case["outages"]})

    def as_revised(self) -> "MarketDay":
        """The day with the requirements and base schedules that real time used, in place of the day-ahead ones."""
        revised = {}
        for name, table in REVISIONS.items():
            if (rows := self.result(table.name)).height:
                kept = self.result(name).join(rows, on=table.key, how="anti", nulls_equal=True)
                revised[name] = table.canonical(pl.concat([kept, rows]))
        return replace(self, results={**self.results, **revised}) if revised else self

    def as_corrected(self) -> "MarketDay":
        """The day with the prices that it was settled on. Otherwise `prices` are the markets' own."""
        corrected, table = self.result("corrected_prices"), RESULTS["prices"]
        if corrected.is_empty():
            return self
        changes = corrected.select(*table.key, "price", "energy", "original_price")
        prices = self.result("prices")
        changed = prices.drop("price", "energy", "original_price").join(changes, on=table.key, nulls_equal=True)
        kept = prices.join(changes, on=table.key, how="anti", nulls_equal=True)
        prices = table.canonical(pl.concat([kept, table.conform(changed)]))
        return replace(self, results={**self.results, "prices": prices})

    def without_corrections(self) -> "MarketDay":
        """The day with the markets' own prices, and no record that any was corrected."""
        prices, own = self.result("prices"), pl.coalesce("original_price", "price")
        prices = prices.with_columns(
            price=own, energy=pl.col("energy") + own - pl.col("price"), original_price=pl.lit(None, NUMBER)
        )
        results = {name: rows for name, rows in self.results.items() if name != "corrected_prices"}
        return replace(self, results=results | {"prices": prices})

    def with_case(self, case: Case) -> "MarketDay":
        return self if case is self.case else replace(self, case=case)

    @cached_property
    def _seen(self) -> dict[str, Case]:
        return {}

    def result(self, name: str, market: str | None = None) -> pl.DataFrame:
        """A result table so far, empty if no stage has written it."""
        frame = self.results[name] if name in self.results else RESULTS[name].empty()
        return frame if market is None else frame.filter(pl.col("market") == market)

    def earlier_result(self, name: str, days: int = 1) -> pl.DataFrame:
        """A result table's rows for the last `days` trade dates before this one."""
        if name not in self.earlier:
            return RESULTS[name].empty().with_columns(trade_date=pl.lit(None, DATE))
        age = (pl.lit(self.trade_date) - pl.col("trade_date")).dt.total_days()
        return self.earlier[name].filter(age.is_between(1, days))

    def after(self, frames: Mapping[str, pl.DataFrame]) -> "MarketDay":
        """The day with a stage's tables added to its results."""
        added = {name: pl.concat([self.result(name), RESULTS[name].conform(frame)]) for name, frame in frames.items()}
        return replace(self, results={**self.results, **added})

    def following(self, case: Case) -> "MarketDay":
        """The next trade day of a case, starting from where this one ended."""
        earlier = dict(self.earlier)
        for name, frame in self.results.items():
            dated = frame.with_columns(trade_date=pl.lit(self.trade_date))
            earlier[name] = pl.concat([earlier[name], dated]) if name in earlier else dated
        return replace(self, case=case, trade_date=self.trade_date + timedelta(days=1), results={}, earlier=earlier)
