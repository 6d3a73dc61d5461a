"""A market's inputs over a stretch of intervals, before any state or decision."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.day import MarketDay
from dame_models.formulation.cells import Cells
from dame_models.market_data import series
from dame_models.market_data.budgets import Budgets
from dame_models.market_data.curves import Curves
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from dame_models.market_data.groups import GroupLimits
from dame_models.market_data.targets import StorageTargets
from dame_models.network import BranchLimits, Network
from schemas.settings import Settings
from schemas.trade_calendar import Grid

_BY_INTERVAL = (
    *("load_mw", "forecast_mw", "conformance_mw", "ver_forecast_mw", "outside_injection_mw"),
    *("import_limit_mw", "export_limit_mw"),
)


@dataclass(frozen=True)
class Timeline:
    """`energy` is capped at each resource's maximum, and offers nothing for a resource outside this market."""

    market: str
    grid: Grid
    settings: Settings
    fleet: Fleet
    footprint: Footprint
    network: Network
    cells: Cells
    in_market: Flags  # [area]

    energy: Curves
    capacity: dict[str, Curves]
    configured: dict[str, Curves]  # [configuration, interval], by product; empty with no multi-stage generator
    implied_rcu: Flags  # [resource]: whether its rcu offer is the rules', since nobody in its area bid any
    requirements: dict[str, Floats]  # [region, interval]
    demand_curves: dict[str, Curves]  # [region, interval], over the MW short of each requirement that has one
    ghg: Curves | None  # the bids for attribution; None where no area needs it
    load_mw: Floats  # [area, interval]: load that does not bid
    forecast_mw: Floats  # [area, interval]: with conformance or RUC net short
    conformance_mw: Floats  # [area, interval]
    ver_forecast_mw: Floats  # [resource, interval]
    outside_injection_mw: Floats  # [node, interval]: the base schedules of areas outside the market
    branch_limits: BranchLimits
    import_limit_mw: Floats  # [area, interval]
    export_limit_mw: Floats
    hour_opens: Flags  # [interval]: whether it begins a clock hour
    trade_day: Ints  # [interval]: 0 for the first trade day it touches, and so on
    groups: GroupLimits
    storage_targets: StorageTargets
    budgets: Budgets | None
    """Day-ahead, the energy budgets as they stand when the timeline begins."""

    def between(self, first: int, count: int) -> "Timeline":
        span = slice(first, first + count)
        return self._resampled(Grid(self.grid.at(first), self.grid.minutes, count), span, lambda mw: mw[:, span])

    def hourly(self) -> "Timeline":
        """Each hour's mean, with the bids and the network of its first interval."""
        per_hour = 60 // self.grid.minutes
        grid = Grid(self.grid.start, 60, self.grid.count // per_hour)
        return self._resampled(
            grid, slice(None, None, per_hour), lambda mw: mw.reshape(len(mw), -1, per_hour).mean(axis=2)
        )

    def inputs(self) -> dict[str, Any]:
        """The timeline's own fields, from which a horizon is made."""
        return {each.name: getattr(self, each.name) for each in fields(Timeline)}

    def _resampled(self, grid: Grid, picked: slice, values: Callable[[Floats], Floats]) -> "Timeline":
        changed: dict[str, Any] = {name: values(getattr(self, name)) for name in _BY_INTERVAL}
        changed |= {
            "grid": grid,
            "energy": self.energy.at(picked),
            "capacity": {product: curves.at(picked) for product, curves in self.capacity.items()},
            "configured": {product: curves.at(picked) for product, curves in self.configured.items()},
            "requirements": {product: values(mw) for product, mw in self.requirements.items()},
            "demand_curves": {product: curves.at(picked) for product, curves in self.demand_curves.items()},
            "ghg": self.ghg and self.ghg.at(picked),
            "branch_limits": self.branch_limits.at(picked),
            "groups": self.groups.resampled(values),
            "hour_opens": self.hour_opens[picked],
            "trade_day": self.trade_day[picked] - self.trade_day[picked][0],
        }
        return Timeline(**self.inputs() | changed)


def bare_timeline(day: MarketDay, market: str, grid: Grid, network: Network, in_market: Flags) -> Timeline:
    """The clock, the network and its limits. No bid, load or requirement has been read yet."""
    fleet, footprint, limits = day.fleet, day.footprint, network.limits(market, grid)
    local = grid.starts.dt.convert_time_zone(day.settings.timezone)
    by_area, by_resource = np.zeros((len(footprint.areas), grid.count)), np.zeros((len(fleet), grid.count))
    import_mw, export_mw = series.transfer_limits_mw(day.case, footprint.areas, market, grid)
    return Timeline(
        *(market, grid, day.settings, fleet, footprint, network),
        cells=Cells(fleet, footprint, network, limits.topology),
        in_market=in_market,
        energy=Curves.flat(by_resource, 0),
        capacity={},
        configured={},
        implied_rcu=np.zeros(len(fleet), dtype=bool),
        requirements={},
        demand_curves={},
        ghg=None,
        load_mw=by_area,
        forecast_mw=by_area,
        conformance_mw=by_area,
        ver_forecast_mw=by_resource,
        outside_injection_mw=np.zeros((len(footprint.nodes), grid.count)),
        branch_limits=limits,
        import_limit_mw=np.where(in_market[:, None], import_mw, np.inf),
        export_limit_mw=np.where(in_market[:, None], export_mw, np.inf),
        hour_opens=(local.dt.minute() == 0).to_numpy(),
        trade_day=local.dt.date().rle_id().to_numpy().astype(np.int64),
        groups=GroupLimits.of(day.case, fleet, market, grid),
        storage_targets=StorageTargets.of(day.case, fleet),
        budgets=None,
    )


def within_limits(timeline: Timeline, bids: Curves, available_mw: Floats, outage_limit_mw: Floats) -> Curves:
    """Energy bids cut to what each resource can do.

    An outage limits storage in both directions. Storage must be able to stop charging, so a curve that ends below zero
    is carried there at the bid cap. An hourly block offers what it has throughout the hour.
    """
    fleet, storage = timeline.fleet, timeline.fleet.storage[:, None]
    max_mw = np.minimum(available_mw, np.maximum(bids.top_mw, 0))
    if fleet.hourly_block.any():
        hour = np.cumsum(timeline.hour_opens | (np.arange(timeline.grid.count) == 0)) - 1
        least = np.minimum.reduceat(
            np.where(max_mw > 0, max_mw, np.inf), np.flatnonzero(np.diff(hour, prepend=-1)), axis=1
        )
        max_mw = np.where(fleet.hourly_block[:, None], np.minimum(max_mw, least[:, hour]), max_mw)
    level_mw = np.concatenate([bids.level_mw, np.maximum(bids.top_mw, 0)[..., None]], axis=-1)
    price = np.concatenate([bids.price, np.full((*max_mw.shape, 1), timeline.settings.energy_bid_cap)], axis=-1)
    least_mw = np.where(storage & (outage_limit_mw < fleet.pmax_mw[:, None]), -outage_limit_mw, -np.inf)
    base_mw, self_mw = np.maximum(bids.base_mw, least_mw), np.maximum(bids.self_mw, least_mw)
    bids = replace(
        bids, base_mw=base_mw, self_mw=self_mw, level_mw=np.maximum(level_mw, self_mw[..., None]), price=price
    )
    return bids.capped(max_mw).compacted()
