"""The ledger while it is being written: what each charge reads, and the two ways it posts."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import sparse

from dame_models.arrays import Flags, Floats, positions
from dame_models.day import MarketDay
from dame_models.settlement.lines import NO_LINES, Lines, joined, make_lines
from dame_models.settlement.money import largest_remainders, to_cents
from dame_models.settlement.outcome import DayFacts
from schemas.trade_calendar import Grid

OPERATOR = "ISO"
"""The coordinator that takes a pool when there is no measured demand to share it."""

T = TypeVar("T")


class Book(DayFacts):
    """A day's facts, and the lines of the charges posted so far."""

    def __init__(self, day: MarketDay) -> None:
        super().__init__(day.as_corrected())
        self.posted: dict[str, Lines] = {}
        self.resource_sc: list[str] = self.fleet.frame["sc"].to_list()
        self.coordinators = sorted({*self.resource_sc, OPERATOR})
        owner, count = positions(self.fleet.frame["sc"], self.coordinators), len(self.fleet)
        self.owns = sparse.csr_array((np.ones(count), (owner, np.arange(count))), (len(self.coordinators), count))
        """[coordinator, resource]."""
        self.everyone: Flags = np.ones(count, dtype=bool)
        self.day_ahead: Flags = ~self.fleet.eim
        self._worked: dict[Callable[[Book], Any], Any] = {}

    def once(self, work: Callable[["Book"], T]) -> T:
        """A working that several charges share."""
        if work not in self._worked:
            self._worked[work] = work(self)
        return self._worked[work]

    def charge(self, grid: Grid, mw: Floats, price: ArrayLike, item: str | None = None) -> Lines:
        """Each resource buys `mw` through each interval, or sells it if negative."""
        return make_lines(grid, mw * grid.hours, price, self.resource_sc, self.fleet.names, item)

    def share(self, owed: Floats, among: Flags | Floats, item: str | None = None) -> Lines:
        """A pool of $ by quarter-hour, shared by the measured demand of the resources `among`, or that share of it."""
        if not owed.any():
            return NO_LINES
        return self._shared(self.fmm, owed, self.demand_mwh * among.reshape(len(self.fleet), -1), item)

    def share_daily(self, owed: float, among: Flags, item: str | None = None) -> Lines:
        demand_mwh = self.demand_mwh.sum(axis=1, keepdims=True) * among[:, None]
        return self._shared(self.whole_day, np.array([owed]), demand_mwh, item)

    def lines(self, *charges: str, item: str | None = None) -> Lines:
        lines = joined(self.posted[name] for name in charges)
        return lines if item is None else lines.filter(pl.col("item") == item)

    def paid(self, *charges: str, item: str | None = None) -> Floats:
        """What posted charges pay out on balance, in $ by quarter-hour."""
        lines, paid = self.lines(*charges, item=item), np.zeros(self.fmm.count)
        if lines.height:
            first, exact = self.fmm.index(lines["interval_start"]), lines["exact"].to_numpy()
            span = np.maximum(lines["interval_minutes"].to_numpy() // self.fmm.minutes, 1)
            for step in range(span.max()):
                covers = span > step
                paid -= np.bincount(first[covers] + step, (exact / span)[covers], self.fmm.count)
        return paid

    def dollars(self, per_h: Floats, market: str) -> Floats:
        """$ per hour on a market's grid, as $ by quarter-hour."""
        return self.quarters(per_h, market) * self.fmm.hours

    def _shared(self, grid: Grid, owed: Floats, demand_mwh: Floats, item: str | None) -> Lines:
        weights = self.owns @ demand_mwh
        weights[self.coordinators.index(OPERATOR), weights.sum(axis=0) == 0] = 1
        cents = largest_remainders(to_cents(owed), weights)
        return make_lines(grid, weights, owed / weights.sum(axis=0), self.coordinators, item=item, cents=cents)
