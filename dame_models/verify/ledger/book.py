"""The ledger as it should be: each charge as arrays of quantities and prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats, Ints, Names, positions
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.market_data import series, spans
from dame_models.verify.cleared import Cleared
from schemas.prices import LOCATIONAL_PARTS

FALLBACK_SC = "ISO"
NOISE_MW = 1e-4
"""Where a rule asks whether a quantity is zero, less than this is."""


@dataclass(frozen=True)
class AuditLines:
    """`quantity` and `price` are [row, period]; the periods divide the day evenly. One name stands for every row."""

    charge: str
    item: Names
    sc: Ints
    resource: Names
    quantity: Floats
    price: Floats
    pooled: bool = False

    @property
    def exact(self) -> Floats:
        return self.quantity * self.price


def level(array: NDArray[Any], periods: int) -> NDArray[Any]:
    """MW or prices on another division of the day: repeated, or averaged."""
    given = array.shape[-1]
    if periods >= given:
        return np.repeat(array, periods // given, axis=-1)
    return array.reshape(*array.shape[:-1], periods, given // periods).mean(axis=-1)


def money(array: Floats, periods: int) -> Floats:
    """Dollars or MWh on another division of the day: shared equally, or summed."""
    return level(array, periods) * (array.shape[-1] / periods)


def ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where the whole is."""
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1), 0)


def component(run: Cleared, product: str, part: str) -> Floats:
    """[location, interval]: a part of a nodal price, as settlement defines it; zero where there is no price.

    The energy component is what the other parts leave. The published one is rounded apart from them, and at 100 GW
    that last digit is worth cents.
    """
    if part != "energy":
        return np.nan_to_num(run.price(product, part))
    return component(run, product, "price") - sum(component(run, product, other) for other in LOCATIONAL_PARTS)


def own_component(run: Cleared, product: str, part: str) -> Floats:
    """[resource, interval]: that part where each resource stands."""
    return component(run, product, part)[run.fleet.location]


class AuditBook:
    """The lines recomputed so far, and the terms that several charges use."""

    def __init__(self, day: MarketDay) -> None:
        day = day.as_corrected()
        self.day, self.case, self.settings, self.fleet = day, day.case, day.settings, day.fleet
        self.dam = Cleared(day, "dam")
        self.fmm, self.rtd = self.dam.of("fmm"), self.dam.of("rtd")
        self.quarters, self.fives = self.fmm.grid.count, self.rtd.grid.count
        self.sign, self.physical = self.dam.sign, self.fleet.physical[:, None]
        self.load, self.virtual = self.of_kind("load"), self.of_kind("virtual_supply", "virtual_demand")
        self.in_area: Flags = self.fleet.area == np.arange(len(day.footprint.areas))[:, None]
        named = [
            self.fleet.frame["sc"],
            self.case["crrs"]["sc"],
            self.case["trades"]["seller"],
            self.case["trades"]["buyer"],
        ]
        named.append(day.earlier_result("ra_availability", 31)["sc"])
        self.scs: list[str] = sorted({FALLBACK_SC}.union(*named))
        self.sc: Ints = positions(self.fleet.frame["sc"], self.scs)
        self.lines: list[AuditLines] = []

    def of_kind(self, *kinds: str) -> Flags:
        return self.fleet.of_kind(*kinds)[:, None]

    def outage_limit(self, run: Cleared) -> Floats:
        """By the outages as finally known, which the market may not have seen."""
        return series.outage_limit_mw(self.day.as_settled(run.market), self.fleet, run.market, run.grid)

    def available(self, run: Cleared) -> Floats:
        return series.available_mw(self.day.as_settled(run.market), self.fleet, run.market, run.grid)

    def post(self, charge: str, quantity: Floats, price: Any, item: str | None = None) -> None:
        """Lines of resources."""
        self.post_to(self.sc, charge, quantity, price, [item], self.fleet.names)

    def post_to(
        self,
        sc: Ints,
        charge: str,
        quantity: Floats,
        price: Any,
        item: Names = (None,),
        resource: Names = (None,),
        pooled: bool = False,
    ) -> None:
        self.lines.append(
            AuditLines(charge, item, sc, resource, quantity, np.broadcast_to(price, quantity.shape), pooled)
        )

    def pool(self, charge: str, owed: Floats, members: Any, item: str | None = None) -> None:
        """Share what is owed [period] by the measured demand of `members` [resource] or [resource, quarter-hour]."""
        if not np.any(owed):
            return
        owed = owed if len(owed) == 1 else money(owed, self.quarters)
        demand = money(self.by_sc(self.demand_mwh * np.reshape(members, (len(self.fleet), -1))), len(owed))
        demand[self.scs.index(FALLBACK_SC)] += demand.sum(axis=0) == 0
        self.post_to(np.arange(len(self.scs)), charge, demand, owed / demand.sum(axis=0), [item], pooled=True)

    def find(self, charge: str, *items: str) -> list[AuditLines]:
        return [lines for lines in self.lines if lines.charge == charge and (not items or lines.item[0] in items)]

    def owed(self, charge: str, *items: str) -> Floats:
        """[quarter-hour]: the exact amounts of a charge's lines, or of those with the given items."""
        return sum(
            (money(lines.exact.sum(axis=0), self.quarters) for lines in self.find(charge, *items)),
            np.zeros(self.quarters),
        )

    def by_sc(self, values: Floats) -> Floats:
        total = np.zeros((len(self.scs), values.shape[1]))
        np.add.at(total, self.sc, values)
        return total

    @cached_property
    def schedule(self) -> Floats:
        """[resource, quarter-hour]."""
        return published.schedule_mw(self.day)

    @cached_property
    def load_split(self) -> Floats:
        """[resource, quarter-hour]: each load's share of its area's."""
        total = (self.in_area @ (self.schedule * self.load))[self.fleet.area]
        count = (self.in_area @ (self.load * 1.0))[self.fleet.area]
        share = np.where(np.abs(total) < NOISE_MW, 1 / np.maximum(count, 1), ratio(self.schedule, total))
        return np.where(self.load, share, 0.0)

    def split(self, run: Cleared, column: str) -> Floats:
        """A column of `area_loads`, split among loads."""
        return level(self.load_split, run.grid.count) * run.by_area("area_loads", column)[self.fleet.area]

    @cached_property
    def given_meter(self) -> Floats:
        """[resource, five minutes]; NaN where there is no row."""
        return spans.mean(self.case["meters"], "resource", self.fleet.names, None, self.rtd.grid)

    @cached_property
    def meter(self) -> Floats:
        dispatch, limit = self.rtd.award("energy"), self.outage_limit(self.rtd)
        beyond = (np.abs(dispatch) - limit >= NOISE_MW) & (limit < self.fleet.pmax_mw[:, None])
        estimate = np.where(beyond, np.copysign(limit, dispatch), dispatch) + self.split(self.rtd, "forecast_mw")
        return np.where(np.isnan(self.given_meter), estimate, self.given_meter) * ~self.virtual

    @cached_property
    def demand_mwh(self) -> Floats:
        """[resource, quarter-hour]: measured demand."""
        mw = level(self.meter, self.quarters)
        return np.where((mw >= NOISE_MW) & self.of_kind("load", "export"), mw, 0.0) * self.fmm.grid.hours

    @cached_property
    def tag(self) -> Floats:
        """[resource, quarter-hour]; NaN where there is no row."""
        return spans.mean(self.case["tags"], "resource", self.fleet.names, None, self.fmm.grid)
