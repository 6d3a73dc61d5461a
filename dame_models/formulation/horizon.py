"""All that one market run knows."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, led, whole_intervals
from dame_models.formulation.configured_bids import fitted
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.budgets import Allowance
from dame_models.market_data.curves import Curves
from dame_models.market_data.fleet import Fleet
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class ConfigurationLimits:
    """What a run may do with the multi-stage generators. Some sequence of moves always keeps these limits."""

    before: Ints  # [resource]: the configuration that each plant starts from
    upper: Flags  # [configuration, interval]: whether the plant may be in it
    may_move: Flags  # [move, interval]
    may_force: Flags
    """The moves that an outage or an order can force, whether or not they are listed or their times are served."""
    opens: Flags  # [configuration, interval]: whether the plant may move as the interval begins
    lowest_mw: Floats  # [resource, interval]: the least output along that sequence


@dataclass(frozen=True)
class StatusLimits:
    """What a run may do with each resource's status. Where `decided` is false, `lower` is the status."""

    decided: Flags  # [resource]
    lower: Flags
    upper: Flags
    opens: Flags
    """Whether the status may change as this interval begins."""
    available: Flags
    may_start: Flags
    may_stop: Flags
    ordered_on: Flags
    """On by an operator's order, which overrides the minimum down time."""
    self_committed: Flags
    configurations: ConfigurationLimits | None = None


@dataclass(frozen=True)
class Horizon(Timeline):
    """A stretch of a timeline, with the state it starts from and what earlier runs have decided."""

    initial: State
    status: StatusLimits
    energy_budget_mwh: Floats  # [resource, trade day]
    storage_target_mwh: Floats  # [resource]
    held_up_mw: Floats
    """Upward reserve that earlier runs awarded and this one does not buy again."""
    held_down_mw: Floats
    ceiling_mw: Floats
    """A limit on energy alone, which brings a unit down in time for a stop that this run cannot move."""
    fixed_energy_mw: Floats | None = None
    """In RUC, the IFM's energy awards."""
    fixed_soc_mwh: Floats | None = None
    """In RUC, the state of charge along them."""
    held_offline_mw: Floats | float = 0.0
    """In RUC, the non-spin that the IFM awarded to offline units."""
    corrective_up_mw: Floats | float = 0.0
    """In RUC, the part of the held reserve that is corrective. As in the IFM, it takes no ramp or stored energy."""
    corrective_down_mw: Floats | float = 0.0
    kept_mw: dict[str, Floats] = field(default_factory=dict)
    """In FMM, the day-ahead ancillary awards that stand."""
    capacity_multiplier: Floats | None = None
    energy_left_mwh: Floats | None = None
    """[resource]: in real time, what is left of today's limit. The budget is the part that this run may spend."""
    allowance: Allowance | None = None
    """The part of each energy budget that falls to this run."""
    level_mw: Floats | None = None
    """In RTD, where each resource that follows FMM is held; NaN for the others."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fleet), self.grid.count

    @cached_property
    def max_mw(self) -> Floats:
        return self.energy.top_mw

    @cached_property
    def configured_energy(self) -> Curves:
        """[configuration, interval]."""
        return fitted(self)

    def bids_in(self, configuration: Ints, product: str) -> Curves:
        """A product's curves, each plant's being those of one configuration [resource, interval]."""
        curves = self.energy if product == "energy" else self.capacity[product]
        if product not in self.configured:
            return curves
        own = self.configured_energy if product == "energy" else self.configured[product]
        # An offer that the rules imply is the plant's, whatever its configuration.
        has_own = self.fleet.configurations.most(own.offered, False) | (product == "energy")
        return curves.configured(own, configuration).where(has_own, curves)

    def bids_at_start(self, product: str) -> Curves:
        """Those of each plant's quickest start, from which it sells reserve while offline."""
        return self.bids_in(self.fleet.configurations.moves.quickest_start[:, None], product)

    @cached_property
    def supplies(self) -> Flags:
        return self.fleet.sign[:, None] > 0

    @cached_property
    def decided(self) -> Flags:
        return np.broadcast_to(self.status.decided[:, None], self.shape)

    @cached_property
    def priority(self) -> Floats:
        """[interval]: a factor on scheduling penalties, by which the binding interval outranks all advisory ones."""
        return np.where((np.arange(self.grid.count) == 0) & (self.market != "dam"), self.grid.count, 1.0)

    @cached_property
    def reference(self) -> Floats:
        """[island, cell, interval]: the load-weighted reference."""
        return self.cells.reference(self.branch_limits.topology, self.forecast_mw, self.in_market)

    @cached_property
    def tightened(self) -> bool:
        """Whether to tighten the relaxation. Pricing that relaxes commitment is defined on the plain rows."""
        return self.market == "dam" and self.settings.pricing == "lmp" and self.fixed_energy_mw is None

    @cached_property
    def outlasts_start(self) -> Flags:
        """Where a unit cannot both start and stop next."""
        opens = self.status.opens
        return (whole_intervals(self.fleet.min_up_min, self.grid) > 1)[:, None] | ~opens | ~led(opens, True)

    @cached_property
    def startup_mw(self) -> Floats:
        """The most in an interval, were it a start's."""
        return np.clip(self.fleet.startup_mw[:, None], self.energy.base_mw, self.max_mw)

    @cached_property
    def lowest_mw(self) -> Floats:
        mw, limits = lowest_reachable_mw(self.fleet, self.grid, self.energy, self.initial), self.status.configurations
        return mw if limits is None else np.where(self.fleet.multi_stage[:, None], limits.lowest_mw, mw)

    @cached_property
    def shutdown_mw(self) -> Floats:
        """The most in an interval, were it the last before a stop. A forced stop, or one already fixed, lifts it."""
        least = np.where(self.decided & (self.market != "rtd"), self.energy.base_mw, self.lowest_mw)
        level = np.clip(self.fleet.shutdown_mw[:, None], least, self.max_mw)
        forced = ~self.status.available | below_minimum(self.fleet, self.energy)
        return np.where(led(forced, False), self.max_mw, level)


def below_minimum(fleet: Fleet, energy: Curves) -> Flags:
    """Where a unit's maximum has fallen below its minimum. It may then stop from any level, as in an outage."""
    return energy.top_mw < fleet.pmin_mw[:, None]


def lowest_reachable_mw(fleet: Fleet, grid: Grid, energy: Curves, initial: State) -> Floats:
    """The least that each resource can be at, had it stayed online and ramped down whenever it could.

    A multi-stage generator can shed any amount by a transition.
    """
    step_mw = np.where(fleet.multi_stage, 1e7, np.minimum(fleet.ramp_down_mw_per_min * grid.minutes, 1e7))[:, None]
    fallen_mw = step_mw * np.arange(1, grid.count + 1)
    highest = np.fmax(np.maximum.accumulate(energy.base_mw + fallen_mw, axis=1), initial.mw[:, None])
    return np.clip(highest - fallen_mw, energy.base_mw, energy.top_mw)
