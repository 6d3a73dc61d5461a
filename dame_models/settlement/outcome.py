"""What the markets awarded and what the meters read, as arrays of resources by intervals."""

from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers, published
from dame_models.market_data import series, spans
from dame_models.market_data.curves import Curves
from schemas.prices import LOCATIONAL_PARTS
from schemas.trade_calendar import Grid
from schemas.vocabulary import MARKETS, REGIONAL_PRODUCTS

NOISE_MW = 1e-4


def denoised(mw: Floats) -> Floats:
    """Without the solver's noise, for quantities whose sign or presence decides something."""
    return np.where(np.abs(mw) < NOISE_MW, 0.0, mw)


def ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where the whole is."""
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1), 0.0)


class DayFacts:
    """A settled day's facts. Arrays are [resource, interval] on the grid of the market named, unless said otherwise."""

    def __init__(self, day: MarketDay) -> None:
        self.day, self.settings, self.fleet, self.footprint = day, day.settings, day.fleet, day.footprint
        self.grids = {market: day.grid(market) for market in MARKETS}
        self.dam, self.fmm, self.rtd = self.grids.values()
        self.whole_day = Grid(self.fmm.start, self.fmm.minutes * self.fmm.count, 1)
        self.sign: Floats = self.fleet.sign[:, None]
        self.physical: Flags = self.fleet.physical[:, None]
        self.in_area: Flags = self.fleet.area == np.arange(len(self.footprint.areas))[:, None]
        """[area, resource]."""
        self._rows = {n: day.result(n).partition_by("market", "product", as_dict=True) for n in ("awards", "prices")}
        self._arrays: dict[tuple[str, ...], Floats] = {}
        self._bids: dict[tuple[str, str], Curves] = {}

    def kind(self, *kinds: str) -> Flags:
        return self.fleet.of_kind(*kinds)[:, None]

    def quarters(self, array: Floats, market: str) -> Floats:
        """An array on a market's grid, by quarter-hour."""
        return regrid(array, self.grids[market], self.fmm)

    def five_minutes(self, array: Floats, market: str = "fmm") -> Floats:
        return regrid(array, self.grids[market], self.rtd)

    def award_mw(self, market: str, product: str = "energy") -> Floats:
        return self._array("awards", market, product, "mw")

    def bids(self, market: str, product: str = "energy") -> Curves:
        if (market, product) not in self._bids:
            self._bids[market, product] = offers.cleared_on(self.day, market, product)
        return self._bids[market, product]

    def outage_range_mw(self, market: str) -> tuple[Floats, Floats]:
        """The least and most that outages leave, as finally known. An outage limits storage's charging too."""
        fleet = self.fleet
        high = series.outage_limit_mw(self.day.as_settled(market), fleet, market, self.grids[market])
        floor = np.where(fleet.storage, fleet.pmin_mw, 0.0)[:, None]
        return np.where(high < fleet.pmax_mw[:, None], np.maximum(floor, -high), floor), high

    def available_mw(self, market: str) -> Floats:
        """The most that those outages leave, within the forecast and the tag that the market saw."""
        return series.available_mw(self.day.as_settled(market), self.fleet, market, self.grids[market])

    def price(self, market: str, product: str = "energy", part: str = "price") -> Floats:
        """What a MW of the product is paid at each resource."""
        if product in REGIONAL_PRODUCTS:
            return self.region_price(market, product)[_last_true(self.fleet.in_region)]
        if product in ("rcu", "rcd"):
            return self.price(market, "ren", part) * (1 if product == "rcu" else -1)
        return self.location_price(market, product, part)[self.fleet.location]

    def location_price(self, market: str, product: str, part: str = "price") -> Floats:
        """[location, interval]. The energy component is what the other parts leave, so that they add up exactly."""
        if part != "energy":
            return self._array("prices", market, product, part)
        left = self.location_price(market, product)
        for other in LOCATIONAL_PARTS:
            left = left - self.location_price(market, product, other)
        return left

    def area_price(self, market: str, product: str = "energy") -> Floats:
        """[area, interval]: the energy component, weighted by load share."""
        at_nodes = self.location_price(market, product, "energy")[: len(self.footprint.nodes)]
        return (self.footprint.area_nodes * self.footprint.load_share) @ at_nodes

    def region_price(self, market: str, product: str) -> Floats:
        """[region, interval]. A region with no price of its own has that of the one around it."""
        price = self._array("prices", market, product, "price").copy()
        for region, outer in enumerate(self.outer_region):
            price[region] = np.where(np.isnan(price[region]), price[outer] if region else 0.0, price[region])
        return price

    @cached_property
    def outer_region(self) -> Ints:
        """The region around each: a zone's area, and otherwise the footprint."""
        nodes, areas = self.footprint.region_nodes, len(self.footprint.areas)
        return np.where(np.arange(len(nodes)) > areas, 1 + self.footprint.node_area[nodes.argmax(axis=1)], 0)

    def area_total(self, array: Floats) -> Floats:
        """[area, interval]: the sum over each area's resources."""
        return self.in_area.astype(float) @ array

    def area_mw(self, table: str, market: str, column: str) -> Floats:
        """[area, interval]."""
        return to_array(self.day.result(table, market), "area", self.footprint.areas, self.grids[market], column)

    @cached_property
    def schedule_mw(self) -> Floats:
        """By quarter-hour: the day-ahead award or base schedule."""
        return published.schedule_mw(self.day)

    @cached_property
    def load_split(self) -> Floats:
        """By quarter-hour: each load's share of its area's load."""
        scheduled = denoised(self.schedule_mw) * self.kind("load")
        weight = np.where(self.area_total(scheduled)[self.fleet.area] != 0, scheduled, self.kind("load"))
        return ratio(weight, self.area_total(weight)[self.fleet.area])

    def load_part_mw(self, market: str, column: str) -> Floats:
        """Each load's split of a column of `area_loads`."""
        split = regrid(self.load_split, self.fmm, self.grids[market])
        return split * self.area_mw("area_loads", market, column)[self.fleet.area]

    @cached_property
    def read_meter_mw(self) -> Floats:
        """Every five minutes; NaN where there is no reading."""
        return spans.mean(self.day.case["meters"], "resource", self.fleet.names, None, self.rtd)

    @cached_property
    def meter_mw(self) -> Floats:
        """Every five minutes. With no reading, a load followed its forecast, and others dispatch as outages allowed."""
        dispatch_mw, high = self.award_mw("rtd"), self.outage_range_mw("rtd")[1]
        allowed_mw = np.clip(dispatch_mw, -high, high)
        is_cut = (high < self.fleet.pmax_mw[:, None]) & (denoised(dispatch_mw - allowed_mw) != 0)
        followed_mw = np.where(is_cut, allowed_mw, dispatch_mw)
        expected = np.where(self.kind("load"), self.load_part_mw("rtd", "forecast_mw"), followed_mw)
        return np.where(np.isnan(self.read_meter_mw), expected, self.read_meter_mw)

    @cached_property
    def load_imbalance_mw(self) -> Floats:
        """By quarter-hour: each load's meter less its schedule."""
        return (self.quarters(self.meter_mw, "rtd") - self.schedule_mw) * self.kind("load")

    @cached_property
    def demand_mwh(self) -> Floats:
        """Measured demand by quarter-hour."""
        mw = np.maximum(denoised(self.quarters(self.meter_mw, "rtd")), 0)
        return mw * self.kind("load", "export") * self.fmm.hours

    @cached_property
    def tag_mw(self) -> Floats:
        """By quarter-hour; NaN where there is no tag."""
        return spans.mean(self.day.case["tags"], "resource", self.fleet.names, None, self.fmm)

    @cached_property
    def deviation_mw(self) -> Floats:
        """Every five minutes: what a physical resource injected beyond its dispatch."""
        return self.sign * (self.meter_mw - self.award_mw("rtd")) * self.physical

    @cached_property
    def regulating_mw(self) -> Floats:
        """The part of that deviation inside the regulation it held."""
        base = self.day.result("eim_schedules")
        up, down = (
            self.award_mw("fmm", product) + to_array(base, "resource", self.fleet.names, self.fmm, f"{product}_mw")
            for product in ("reg_up", "reg_down")
        )
        return np.clip(self.deviation_mw, -self.five_minutes(down), self.five_minutes(up))

    @cached_property
    def uninstructed_mw(self) -> Floats:
        return self.deviation_mw - self.regulating_mw

    def _array(self, table: str, market: str, product: str, column: str) -> Floats:
        key = (table, market, product, column)
        if key not in self._arrays:
            regional = table == "prices" and product in REGIONAL_PRODUCTS
            places = self.footprint.regions if regional else self.footprint.locations
            by, names = ("resource", self.fleet.names) if table == "awards" else ("location", places)
            rows, grid = self._rows[table].get((market, product), pl.DataFrame()), self.grids[market]
            fill = np.nan if regional else 0.0
            self._arrays[key] = (
                to_array(rows, by, names, grid, column, fill)
                if rows.height
                else np.full((len(names), grid.count), fill)
            )
        return self._arrays[key]


def _last_true(flags: Flags) -> Ints:
    return len(flags) - 1 - flags[::-1].argmax(axis=0)
