"""The resources table as arrays."""

from copy import copy

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, positions
from dame_models.market_data.configurations import OFF, Configurations
from dame_models.market_data.footprint import Footprint
from schemas.case import Case
from schemas.vocabulary import DEMAND_KINDS, PHYSICAL_KINDS


class Fleet:
    """One entry per resource, in name order. An empty limit is infinite and an empty cost or time is zero.

    MW are in the resource's own direction, as in `awards`; `sign` turns them into injections.
    """

    def __init__(self, case: Case, footprint: Footprint) -> None:
        self.frame = frame = case["resources"]
        self.names: list[str] = frame["resource"].to_list()
        self.kind = frame["kind"].to_numpy()
        self.physical = self.of_kind(*PHYSICAL_KINDS)
        self.storage = self.of_kind("storage")
        self.sign: Floats = np.where(self.of_kind(*DEMAND_KINDS), -1.0, 1.0)
        self.must_run: Flags = frame["must_run"].to_numpy()
        dispatch_minutes = self.column("dispatch_minutes", 5) * self.physical
        self.hourly_block: Flags = frame["hourly_block"].to_numpy() | (dispatch_minutes == 60)
        self.follows_fmm: Flags = (dispatch_minutes == 15) & ~self.hourly_block
        """Whether RTD holds it at the level that FMM chose."""

        self.location: Ints = positions(frame["node"], footprint.locations)
        self.placement = footprint.spread[:, self.location].tocsr()
        """[node, resource]: the share of each resource at each node."""
        self.node: Ints = np.asarray(self.placement.argmax(axis=0)).ravel()
        """For a resource at a LAP, the node with the largest share; it decides the area and ancillary regions."""
        self.area: Ints = footprint.node_area[self.node]
        self.in_region: Flags = footprint.region_nodes[:, self.node]
        self.region_share: Floats = footprint.region_nodes @ self.placement
        """[region, resource]: how much of it lies in each region, which is how products priced by node count."""
        self.eim: Flags = footprint.eim[self.area]

        self.pmin_mw = self.column("pmin_mw", 0)
        self.pmax_mw = self.column("pmax_mw", np.inf)
        self.ramp_mw_per_min = self.column("ramp_mw_per_min", np.inf)
        self.ramp_down_mw_per_min = self.column("ramp_down_mw_per_min", np.inf)
        self.ramp_limited: Flags = np.isfinite(np.minimum(self.ramp_mw_per_min, self.ramp_down_mw_per_min))
        self.min_up_min = self.column("min_up_min", 0)
        self.min_down_min = self.column("min_down_min", 0)
        self.start_time_min = self.column("start_time_min", 0)
        self.shutdown_cost = self.column("shutdown_cost", 0)
        self.min_load_cost_per_h = self.column("min_load_cost_per_h", 0)
        self.daily_limit_mwh = self.column("daily_limit_mwh", np.inf)
        self.startup_mw = self.column("startup_mw", np.inf)
        self.shutdown_mw = self.column("shutdown_mw", np.inf)
        self.energy_mwh = self.column("energy_mwh", np.inf)
        self.min_mwh = self.column("min_mwh", 0)
        self.self_discharge_per_day = self.column("self_discharge_per_day", 0)
        self.charge_efficiency = self.column("charge_efficiency", 1)
        self.discharge_efficiency = self.column("discharge_efficiency", 1)
        self.mileage_multiplier = self.column("mileage_multiplier", 1)
        self.start_after_min, self.start_cost = self._start_tiers(case["startup_costs"])

        decides = (
            (self.pmin_mw > 0)
            | (self.start_cost.max(axis=1) + self.shutdown_cost + np.abs(self.min_load_cost_per_h) > 0)
            | (self.min_up_min + self.min_down_min + self.start_time_min > 0)
        )
        self.committed: Flags = decides & self.physical & ~self.storage
        """Whether it has an on/off decision. Any other resource is on whenever it is available."""
        self.configurations = Configurations(case, frame)
        self.multi_stage: Flags = self.configurations.count > 0
        self._span_configurations()

    def _span_configurations(self) -> None:
        """A plant has the widest range and the fastest ramp of its configurations. They bear its minimum-load cost."""
        each, plants, moves = self.configurations, self.multi_stage, self.configurations.moves
        self.committed = self.committed | plants
        # A plant cannot be an hourly block, so one that is dispatched by the hour follows FMM.
        minutes = pl.col("dispatch_minutes")
        self.frame = self.frame.with_columns(pl.when(pl.Series(plants)).then(minutes.clip(None, 15)).otherwise(minutes))
        self.follows_fmm = np.where(plants, self.column("dispatch_minutes", 5) > 5, self.follows_fmm)
        self.hourly_block = self.hourly_block & ~plants
        self.pmin_mw = np.where(plants, each.least(each.pmin_mw), self.pmin_mw)
        self.pmax_mw = np.where(plants, np.minimum(each.most(each.pmax_mw), self.pmax_mw), self.pmax_mw)
        self.ramp_mw_per_min = np.where(plants, each.most(each.ramp_mw_per_min), self.ramp_mw_per_min)
        self.ramp_down_mw_per_min = np.where(plants, each.most(each.ramp_down_mw_per_min), self.ramp_down_mw_per_min)
        self.min_load_cost_per_h = np.where(plants, 0.0, self.min_load_cost_per_h)
        off, first = np.full((len(self), 1), OFF), moves.quickest_start[:, None]
        self.start_time_min = np.maximum(self.start_time_min, moves.pick(moves.notice_min, off, first)[:, 0])
        self.rest_min: Floats = np.maximum(self.min_down_min, each.pick(each.min_down_min, first, 0.0)[:, 0])
        """How long it must be off before it is ready for its quickest start."""
        self.starts_free: Flags = self.start_cost[:, -1] + moves.pick(moves.cost, off, first)[:, 0] == 0

    def in_configuration(self, configuration: Ints) -> "Fleet":
        """The fleet with each plant's range and ramps those of one configuration [resource]."""
        fleet = copy(self)
        for name in ("pmin_mw", "pmax_mw", "ramp_mw_per_min", "ramp_down_mw_per_min"):
            setattr(fleet, name, self.configured(name, configuration[:, None])[:, 0])
        return fleet

    def configured(self, name: str, configuration: Ints) -> Floats:
        """[resource, interval]: an attribute of the configuration that each plant is in, or else of the resource."""
        return self.configurations.pick(getattr(self.configurations, name), configuration, getattr(self, name)[:, None])

    def __len__(self) -> int:
        return len(self.names)

    def of_kind(self, *kinds: str) -> Flags:
        return np.isin(self.kind, kinds)

    def column(self, name: str, empty: float = np.nan) -> Floats:
        return self.frame[name].cast(pl.Float64).fill_null(empty).to_numpy()

    def drawn_mw(self, mw: Floats) -> Floats:
        """What storage's output [resource, interval] takes from its store, losses included."""
        return np.where(mw < 0, mw * self.charge_efficiency[:, None], mw / self.discharge_efficiency[:, None])

    def retained(self, hours: Floats | float) -> Floats:
        """[resource, ...]: the share of stored energy that self-discharge leaves after so many hours."""
        return (1 - self.self_discharge_per_day[:, None]) ** (hours / 24)

    def cost_of_start(self, off_min: Floats) -> Floats:
        """The cost of a start after `off_min` [resource, ...] minutes offline."""
        shape = (len(self), *[1] * (off_min.ndim - 1), -1)
        tier = (off_min[..., None] >= self.start_after_min.reshape(shape)).sum(axis=-1) - 1
        return np.take_along_axis(self.start_cost.reshape(shape), tier[..., None], axis=-1)[..., 0]

    def _start_tiers(self, table: pl.DataFrame) -> tuple[Floats, Floats]:
        """[resource, tier] times offline and costs, from zero minutes up; the coldest tier is repeated as padding.

        A start sooner than a unit's first row costs its `startup_cost`, or that row's cost if it has none.
        """
        listed: dict[str, list[tuple[float, float]]] = {}
        for name, off_min, cost in table.select("resource", "off_min", "cost").iter_rows():
            listed.setdefault(name, []).append((off_min, cost))
        tiers = []
        for name, flat in zip(self.names, self.frame["startup_cost"], strict=True):
            rows = listed.get(name, [])
            if rows and (flat is None or rows[0][0] == 0):
                tiers.append([(0.0, rows[0][1]), *rows[1:]])
            else:
                tiers.append([(0.0, flat or 0.0), *rows])
        depth = max(map(len, tiers))
        padded = np.array([rows + rows[-1:] * (depth - len(rows)) for rows in tiers])
        return padded[..., 0], padded[..., 1]
