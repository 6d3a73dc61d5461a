"""One market's published rows, laid out as arrays beside the inputs they answer to."""

from copy import copy
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, Names, positions, to_array
from dame_models.day import MarketDay
from dame_models.day_results import configurations, offers
from dame_models.market_data import series
from dame_models.market_data.curves import Curves
from dame_models.verify import news
from dame_models.verify.configured import Plants
from dame_models.verify.findings import MW, CellChecks
from dame_models.verify.history import ResourceHistory, history_of
from dame_models.verify.leeway import Leeway, leeway_of
from dame_models.verify.power_flow import GridElements
from dame_models.verify.pricing_run import PricingRun
from schemas.prices import PRICE_COLUMNS
from schemas.vocabulary import (
    BID_PRODUCTS,
    FLEXIBLE_RAMP,
    REGIONAL_PRODUCTS,
    RELIABILITY_CAPACITY,
    REQUIREMENT_PRODUCTS,
)

AWARDED = (*BID_PRODUCTS, *FLEXIBLE_RAMP)
NODAL = ("energy", "ren", "iru", "ird", "fru", "frd", "corrective")
UP_SERVICES = ("reg_up", "spin", "non_spin")


class Cleared:
    """Arrays are [resource, interval] on the market's own intervals unless they say otherwise.

    `case` is what the market saw: each real-time interval has the rows that its run knew. With `only`, the checks
    judge just the interval that starts then.
    """

    def __init__(
        self, day: MarketDay, market: str, others: "dict[str, Cleared] | None" = None, only: datetime | None = None
    ) -> None:
        day = day if market == "dam" else day.as_revised()
        self._markets = others if others is not None else {}
        self._markets[market] = self
        self.day, self.market, self.grid = day, market, day.grid(market)
        self.case = day.seen_by(market)
        self.settings, self.fleet, self.footprint = day.settings, day.fleet, day.footprint
        self.day_ahead = market == "dam"
        self._only = only
        self.out_of_scope: Flags = (self.grid.starts != only).to_numpy() if only else np.zeros(self.grid.count, bool)
        self.fell_back: Flags = news.fell_back(day, market, self.grid) & (not self.day_ahead)
        """[interval]: where no run gave a result, so that an earlier one's binds."""
        self.passed_over: Flags = self.out_of_scope | self.fell_back
        self.resources = self.cells(self.fleet.names)
        self.areas = self.cells(self.footprint.areas)
        self.regions = self.cells(self.footprint.regions)
        self.locations = self.cells(self.footprint.locations)
        self.sign = self.fleet.sign[:, None]
        self.takes_part: Flags = (~self.fleet.eim if self.day_ahead else self.fleet.physical)[:, None]
        self.area_takes_part: Flags = (~self.footprint.eim | (not self.day_ahead))[:, None]
        self._rows: dict[str, pl.DataFrame] = {}
        self._bids: dict[str, Curves] = {}
        self._offers: dict[str, Curves] = {}
        self.plants: Plants = Plants(self)
        self._cells: dict[str, tuple[Ints, Ints]] = {}

    def of(self, market: str) -> "Cleared":
        """Another market of the same day."""
        return self._markets.get(market) or Cleared(self.day, market, self._markets, self._only)

    def cells(self, names: Names) -> CellChecks:
        return CellChecks(self.market, names, self.grid, self.passed_over if self.passed_over.any() else None)

    def rows(self, table: str) -> pl.DataFrame:
        if table not in self._rows:
            self._rows[table] = self.day.result(table, self.market)
        return self._rows[table]

    def by_resource(self, table: str, column: str = "mw", fill: float = 0.0) -> Floats:
        return self._column(table, "resource", self.fleet.names, column, fill)

    def by_area(self, table: str, column: str, fill: float = 0.0) -> Floats:
        """[area, interval]."""
        return self._column(table, "area", self.footprint.areas, column, fill)

    def short(self, constraint: str, names: Names, scenario: str | None = None) -> Floats:
        """[name, interval]: by how much `shortfalls` says a constraint was relaxed."""
        rows = self._shortfalls.get((constraint,), pl.DataFrame())
        if scenario and rows.height:
            rows = rows.filter(pl.col("scenario") == scenario)
        return self._array(rows, "location", names, "mw", 0.0)

    def award(self, *products: str) -> Floats:
        """The sum of the products' awards."""
        return sum((self._awards[product] for product in products[1:]), self._awards[products[0]])

    def bids(self, product: str) -> Curves:
        """The curves that the market cleared on. A multi-stage generator's are those of its configuration."""
        if not len(self.fleet.configurations) or product not in self._bid_products or product == "ghg":
            return self.offers(product)
        if product not in self._bids:
            in_force = (self.after_ruc if product in RELIABILITY_CAPACITY else self).plants.in_force
            own = configurations.cleared_on(self.day, self.market, product)
            self._bids[product] = self.offers(product).configured(own, in_force)
        return self._bids[product]

    def offers(self, product: str) -> Curves:
        """The same, but a multi-stage generator's has no price and spans all of its configurations."""
        if product not in self._offers:
            unbid = product != "energy" and product not in self._bid_products
            nothing = np.zeros((len(self.fleet), self.grid.count))
            self._offers[product] = (
                Curves.flat(nothing, 0) if unbid else offers.cleared_on(self.day, self.market, product)
            )
        return self._offers[product]

    @cached_property
    def configuration(self) -> Ints:
        """The configuration in which each multi-stage generator was awarded its energy."""
        return configurations.dispatched(self.day, self.market)

    @cached_property
    def after_ruc(self) -> "Cleared":
        """This market, but with each plant's range, ramp and bids those of the configuration that RUC left it in."""
        final = configurations.committed(self.day, self.market)
        if (final == self.configuration).all():
            return self
        view = Cleared(self.day, self.market, dict(self._markets), self._only)
        view.configuration = final
        return view

    def configured(self, name: str) -> Floats:
        """An attribute of the fleet, which for a multi-stage generator is that of its configuration."""
        return self.fleet.configured(name, self.plants.in_force)

    def price(self, product: str, part: str = "price") -> Floats:
        """[location or region, interval]; NaN where there is no row."""
        if product == "ghg":
            # Attribution has no rows of its own. It is paid minus that part of the energy price.
            return -self.price("energy", "ghg") * (part == "price")
        return self._prices[product][PRICE_COLUMNS.index(part)]

    def own_price(self, product: str, part: str = "price") -> Floats:
        """The price where each resource stands: of its location, or of its innermost priced region. Zero if none.

        rcu is paid the ren price, and rcd its negative.
        """
        if product in RELIABILITY_CAPACITY:
            return self.own_price("ren", part) * (1 if product == "rcu" else -1)
        price = self.price(product, part)
        if product in (*NODAL, "ghg"):
            return np.nan_to_num(price[self.fleet.location])
        return np.nan_to_num(np.take_along_axis(price, self.priced_region(product), axis=0))

    def priced_region(self, product: str) -> Ints:
        """The innermost of each resource's regions that has a price."""
        region = np.zeros((len(self.fleet), self.grid.count), dtype=np.int64)
        for index, priced in enumerate(~np.isnan(self.price(product))):
            region[np.ix_(self.fleet.in_region[index], priced)] = index
        return region

    @cached_property
    def required(self) -> dict[str, Floats]:
        """[region, interval] of each product."""
        rows = self.rows("requirements")
        found = self._by_product(rows, REQUIREMENT_PRODUCTS, "region", self.footprint.regions, ("mw",), 0.0)
        return {product: mw[0] for product, mw in found.items()}

    @cached_property
    def injection(self) -> Floats:
        return self.sign * self.award("energy")

    @cached_property
    def ren(self) -> Floats:
        """The reliability schedule, as an injection."""
        return self.fleet.physical[:, None] * (self.injection + self.award("rcu") - self.award("rcd"))

    @cached_property
    def available_mw(self) -> Floats:
        return series.available_mw(self.case, self.fleet, self.market, self.grid)

    @cached_property
    def max_mw(self) -> Floats:
        """An hourly block has only what it has throughout the hour, outages aside."""
        most = np.minimum(self.available_mw, np.maximum(self.bids("energy").top_mw, 0))
        most = np.where(self.plants.stranded, 0.0, most)
        hours = most.reshape(len(most), -1, 60 // self.grid.minutes)
        throughout = np.minimum(hours, np.where(hours > 0, hours, np.inf).min(axis=-1, keepdims=True))
        foreseen = self.fleet.hourly_block & ~self.may_be_surprised
        return np.where(foreseen[:, None], throughout.reshape(most.shape), most)

    @cached_property
    def may_be_surprised(self) -> Flags:
        """[resource]: whether one run can have expected other limits of it than a later run found."""
        return np.zeros(len(self.fleet), dtype=bool) if self.day_ahead else news.may_be_surprised(self.day)

    @cached_property
    def next_interval(self) -> news.NextInterval:
        return news.NextInterval(self.day, self.market)

    def seen_in(self, scenario: str) -> "Cleared":
        """This market, with the network, load and transfer limits under which a scenario's flows were held."""
        return self._one_interval_on if scenario in FLEXIBLE_RAMP and self.settings.deliverable_ramp else self

    @cached_property
    def _one_interval_on(self) -> "Cleared":
        view = copy(self)
        view.lines = self.next_interval.lines()
        view.forecast_mw = self.forecast_mw + self.by_area("area_loads", "movement_mw")
        view._rows, view._cells = {"transfers": self.rows("next_intervals")}, {}
        return view

    @cached_property
    def min_mw(self) -> Floats:
        """The least output while online, in the resource's own direction."""
        fleet = self.fleet
        derated = fleet.storage[:, None] & (self.available_mw < fleet.pmax_mw[:, None])
        least = np.maximum(self.configured("pmin_mw"), np.where(derated, -self.available_mw, -np.inf))
        return np.minimum(least, self.max_mw) * self.bids("energy").offered

    @cached_property
    def online(self) -> Flags:
        """A resource with no status of its own is on while it is available, unless an order holds it at zero."""
        status = self.by_resource("commitments", "online", np.nan)
        runs = np.where(np.isnan(self.ordered_mw), (self.max_mw > 0) | (self.min_mw < 0), self.award("energy") != 0)
        return np.where(np.isnan(status), runs, status > 0)

    def committed_by(self, *passes: str) -> Flags:
        rows = self.rows("commitments").filter(pl.col("committed_by").is_in(passes))
        return self._array(rows, "resource", self.fleet.names, "online", 0.0) > 0

    @cached_property
    def producing(self) -> Flags:
        """Online for energy: a unit that RUC started is not, until real time."""
        return self.online & ~self.committed_by("ruc") if self.day_ahead else self.online

    @cached_property
    def before(self) -> ResourceHistory:
        if self.market == "fmm":
            return self.of("rtd").before.every(3)
        return self.history if self.day_ahead or self.case["telemetry"].is_empty() else self._as_measured(self.history)

    @cached_property
    def history(self) -> ResourceHistory:
        """By the market's own rows, with no telemetry."""
        level_mwh = self.by_resource("storage_levels", "soc_mwh")
        return history_of(self.day, self.market, self.online, self.injection, self.ren, level_mwh)

    def _as_measured(self, history: ResourceHistory) -> ResourceHistory:
        """A reading replaces the last dispatch of an online resource, and any state of charge."""
        mw, soc_mwh = (np.pad(each, ((0, 0), (0, 1)), constant_values=np.nan) for each in news.readings(self.day))
        return replace(
            history,
            mw=np.where(np.isnan(mw) | ~history.online, history.mw, self.sign * mw),
            soc_mwh=np.where(np.isnan(soc_mwh), history.soc_mwh, soc_mwh),
        )

    @cached_property
    def returning(self) -> Flags:
        """Where a resource with telemetry starts outside pmin..pmax, and is held to its ramp on the way back."""
        fleet, energy = self.fleet, self.award("energy")
        if self.day_ahead or self.case["telemetry"].is_empty():
            return np.zeros(energy.shape, dtype=bool)
        start_mw = self.sign * self.before.mw[:, :-1]
        falling_mw = start_mw - self.configured("ramp_down_mw_per_min") * self.grid.minutes
        rising_mw = start_mw + self.configured("ramp_mw_per_min") * self.grid.minutes
        above, below = falling_mw > self.configured("pmax_mw"), rising_mw < self.configured("pmin_mw")
        path_mw = np.where(above, falling_mw, rising_mw)
        # Storage keeps to that path only while it has the energy or the room.
        on_path = (np.abs(energy - path_mw) <= MW) | fleet.storage[:, None] & (np.abs(energy) < np.abs(path_mw))
        return (
            (above | below)
            & on_path
            & news.ever_read(self.day)[:, None]
            & self.before.online[:, :-1]
            & ~self.plants.moved
        )

    @cached_property
    def ordered_mw(self) -> Floats:
        """Exceptional dispatch; NaN where there is none."""
        orders = self.case["exceptional_dispatch"]
        if self.day_ahead or orders.is_empty():
            return np.full((len(self.fleet), self.grid.count), np.nan)
        return series.ordered_mw(self.case, self.fleet.names, self.market, self.grid)

    @cached_property
    def on_bids(self) -> Flags:
        """In this market, and free to follow its bids: not ordered, returning to its range or in a fall-back."""
        return self.takes_part & np.isnan(self.ordered_mw) & ~self.returning & ~self.fell_back

    @cached_property
    def follows_fmm(self) -> Flags:
        """As a column: in RTD, the resources that it holds at FMM's level."""
        return self.fleet.follows_fmm[:, None] & (self.market == "rtd")

    @cached_property
    def disrupted(self) -> Flags:
        """[interval]: in RTD, the quarter-hours with a fall-back. The rest of one returns to FMM's plan at once."""
        if self.market != "rtd":
            return self.fell_back
        return np.repeat(self.fell_back.reshape(-1, 3).any(axis=1), 3)

    @cached_property
    def overruled(self) -> Flags:
        """Not `on_bids`, or in RTD within a quarter-hour in which it was not, since RTD follows FMM's plan."""
        own = ~self.on_bids | self.disrupted
        return own | np.repeat(self.of("fmm").overruled, 3, axis=1) if self.market == "rtd" else own

    @cached_property
    def lines(self) -> GridElements:
        return GridElements(self.case, self.footprint.nodes, self.market, self.grid)

    @cached_property
    def forecast_mw(self) -> Floats:
        """[area, interval]: the load forecast plus conformance or RUC net short."""
        given = self.by_area("area_loads", "forecast_mw") + self.by_area("area_loads", "conformance_mw")
        return given * self.area_takes_part

    @cached_property
    def leeway(self) -> Leeway:
        return leeway_of(self.settings, self.market, self.grid, self.rows("shortfalls"), self.pricing, self.exempt)

    @cached_property
    def pricing(self) -> PricingRun:
        # Every release that traces its search also records its pricing runs, so a missing record is then a fault.
        is_due = not self.day.result("search_steps").is_empty()
        records = self.rows("pricing_changes"), self.rows("opportunity_costs")
        return PricingRun(*records, self.fleet.names, self.grid, is_due)

    @cached_property
    def exempt_by_reason(self) -> dict[str, Flags]:
        """The intervals whose prices cannot be held against bids and limits, as [interval] for each reason.

        In such an interval no check asks for a pricing run, for support, or that a priced limit binds. The prices must
        still be complete and add up. `dame verify` counts them, and prints the reason after the word "because".
        """
        reasons = {"their run fell back": self.fell_back} if self.fell_back.any() else {}
        if not self.pricing.is_stored and not (self.day_ahead and self.settings.pricing == "lmp"):
            throughout = np.ones(self.grid.count, dtype=bool)
            reasons["the release that stored them kept no record of the pricing run"] = throughout
        return reasons

    @cached_property
    def exempt(self) -> Flags:
        """[interval]: where prices cannot be held against bids and limits."""
        return np.any([*self.exempt_by_reason.values(), self.out_of_scope], axis=0)

    @cached_property
    def _awards(self) -> dict[str, Floats]:
        found = self._by_product(self.rows("awards"), AWARDED, "resource", self.fleet.names, ("mw",), 0.0)
        return {product: mw[0] for product, mw in found.items()}

    @cached_property
    def _prices(self) -> dict[str, Floats]:
        rows, footprint = self.rows("prices"), self.footprint
        nodal = self._by_product(rows, NODAL, "location", footprint.locations, PRICE_COLUMNS, np.nan)
        return nodal | self._by_product(rows, REGIONAL_PRODUCTS, "location", footprint.regions, PRICE_COLUMNS, np.nan)

    @cached_property
    def _bid_products(self) -> set[str]:
        return set(self.case["bids"]["product"].unique())

    @cached_property
    def _shortfalls(self) -> dict[tuple[str, ...], pl.DataFrame]:
        return self.rows("shortfalls").partition_by("constraint_name", as_dict=True)

    def _column(self, table: str, key: str, names: Names, column: str, fill: float) -> Floats:
        rows, array = self.rows(table), np.full((len(names), self.grid.count), fill, dtype=float)
        if rows.height:
            if table not in self._cells:
                self._cells[table] = positions(rows[key], names), self.grid.index(rows["interval_start"])
            values = rows[column].to_numpy()
            array[self._cells[table]] = np.where(np.isnan(values), fill, values)
        return array

    def _array(self, rows: pl.DataFrame, key: str, names: Names, column: str, fill: float) -> Floats:
        if rows.is_empty():
            return np.full((len(names), self.grid.count), fill, dtype=float)
        return to_array(rows, key, names, self.grid, column, fill)

    def _by_product(
        self,
        rows: pl.DataFrame,
        products: tuple[str, ...],
        key: str,
        names: Names,
        columns: tuple[str, ...],
        fill: float,
    ) -> dict[str, Floats]:
        """[column, name, interval] of each product."""
        array = np.full((len(products), len(columns), len(names), self.grid.count), fill, dtype=float)
        product, name = positions(rows["product"], products), positions(rows[key], names)
        kept = (product >= 0) & (name >= 0)
        values = np.column_stack([rows[column].to_numpy() for column in columns])
        array[product[kept], :, name[kept], self.grid.index(rows["interval_start"])[kept]] = values[kept]
        return dict(zip(products, array, strict=True))
