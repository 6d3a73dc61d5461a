"""One market's published rows beside the bids, limits and history that they answer to."""

from copy import copy
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, Names
from dame_models.day import MarketDay
from dame_models.day_results import configurations, offers
from dame_models.market_data import series
from dame_models.market_data.curves import Curves
from dame_models.verify import news
from dame_models.verify.configured import Plants
from dame_models.verify.findings import MW, CellChecks
from dame_models.verify.history import ResourceHistory, history_of
from dame_models.verify.leeway import Leeway, leeway_of
from dame_models.verify.market_rows import MarketRows
from dame_models.verify.power_flow import GridElements
from dame_models.verify.pricing_run import PricingRun
from schemas.vocabulary import (
    FLEXIBLE_RAMP,
    RELIABILITY_CAPACITY,
)

UP_SERVICES = ("reg_up", "spin", "non_spin")


class Cleared(MarketRows):
    """`case` is what the market saw: each real-time interval has the rows that its run knew.

    With `only`, the checks judge just the interval that starts then.
    """

    def __init__(
        self, day: MarketDay, market: str, others: "dict[str, Cleared] | None" = None, only: datetime | None = None
    ) -> None:
        day = day if market == "dam" else day.as_revised()
        self._markets = others if others is not None else {}
        self._markets[market] = self
        super().__init__(day, market)
        self.case = day.seen_by(market)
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
        self.takes_part: Flags = (~self.fleet.eim if self.day_ahead else self.fleet.physical)[:, None]
        self.area_takes_part: Flags = (~self.footprint.eim | (not self.day_ahead))[:, None]
        self._bids: dict[str, Curves] = {}
        self._offers: dict[str, Curves] = {}
        self.plants: Plants = Plants(self)

    def of(self, market: str) -> "Cleared":
        """Another market of the same day."""
        return self._markets.get(market) or Cleared(self.day, market, self._markets, self._only)

    def cells(self, names: Names) -> CellChecks:
        return CellChecks(self.market, names, self.grid, self.passed_over if self.passed_over.any() else None)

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
    def _bid_products(self) -> set[str]:
        return set(self.case["bids"]["product"].unique())
