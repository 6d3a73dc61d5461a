"""Building the horizon that a real-time run solves.

A horizon joins three things: the day's inputs for the run's intervals, the plan that earlier runs have made, and the
state that the last binding dispatch left.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.formulation.horizon import Horizon, StatusLimits
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.real_time import reserves, statuses
from dame_models.real_time.configuring import Configuring
from dame_models.real_time.known import KnownDay
from dame_models.real_time.pins import held_level_mw, pinned, within_charge
from dame_models.real_time.plan import Plan
from dame_models.real_time.state import RealTimeState
from dame_models.real_time.telemetry import returning_mw
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES


class Horizons:
    """Cuts each run's horizon from the inputs known at one cut-off."""

    def __init__(self, known: KnownDay, plan: Plan, state: RealTimeState) -> None:
        self._known = known
        self._fleet = known.day.fleet
        self._plan = plan
        self._state = state

    def at(self, market: str, first: int, count: int) -> Horizon:
        """The horizon of a run of `count` intervals. `first` is its binding interval, on that market's grid."""
        inputs, rations, state = self._known.inputs(market), self._known.rations, self._state.dispatch
        timeline = inputs.timeline.between(first, count)
        if inputs.persistence:
            timeline = inputs.persistence.applied(timeline, first)
        minutes = timeline.grid.minutes
        # The plan is kept in quarter-hours, so each interval looks up the quarter-hour that it falls in.
        quarter = (first + np.arange(count)) * minutes // FMM_MINUTES
        ordered_mw = inputs.ordered_mw[:, first : first + count]

        timeline = _with_conformance(timeline)
        timeline = self._with_frozen_transfers(timeline, quarter)
        plants = Configuring(self._plan, timeline, first, state, ordered_mw)
        timeline = plants.in_range(timeline)
        path_mw = self._returning_mw(plants, timeline, ordered_mw)
        timeline = self._with_fixed_output(timeline, quarter, np.fmax(ordered_mw, path_mw), state)

        status = self._status_limits(timeline, quarter, state, ordered_on=ordered_mw > 0)
        status = plants.limits(status, timeline, returning=~np.isnan(path_mw))
        held_up_mw, held_down_mw = reserves.held_mw(self._plan, timeline, quarter)
        capacity, kept_mw = reserves.capacity_bids(self._plan, timeline, quarter)
        configured = reserves.configured_bids(timeline, self._plan, quarter, kept_mw)
        h = Horizon(
            **replace(timeline, capacity=capacity, configured=configured).inputs(),
            initial=state,
            status=status,
            energy_budget_mwh=rations.energy_mwh(timeline, first, self._state.used_mwh),
            energy_left_mwh=rations.left_mwh(self._state.used_mwh),
            allowance=rations.allowance(timeline.grid, self._state.budget_mwh),
            storage_target_mwh=rations.day_ahead_soc_mwh((first + count) * minutes),
            held_up_mw=held_up_mw,
            held_down_mw=held_down_mw,
            ceiling_mw=statuses.ceiling_mw(self._plan, inputs.timeline, first, count),
            kept_mw=kept_mw,
        )
        return self._with_held_levels(h, quarter)

    def whole_day(self, market: str) -> Horizon:
        """A horizon covering the rest of the day, used only to size the model that the market's runs share.

        Every available unit may be online, and holds some of each ancillary service that it could be awarded. The
        model then has every variable and row that a later run may need.
        """
        grid = self._known.inputs(market).timeline.grid
        first = self._state.interval * RTD_MINUTES // grid.minutes
        h = self.at(market, first, grid.count - first)
        # STUC and FMM commit units. Freeing the status in every other interval gives them both starts and stops.
        every_other = np.arange(h.grid.count) % 2 == 0
        may_be_off = self._fleet.committed[:, None] & every_other & (market != "rtd")
        return replace(
            h,
            status=replace(h.status, lower=h.status.available & ~may_be_off, upper=h.status.available),
            held_up_mw=h.held_up_mw + self._token_held_mw(market, UPWARD_SERVICES),
            held_down_mw=h.held_down_mw + self._token_held_mw(market, ["reg_down"]),
        )

    def _token_held_mw(self, market: str, products: Sequence[str]) -> Floats:
        """One MW for each of these services that a resource offers to FMM at any time of the day.

        FMM buys ancillary services, and STUC and RTD then hold them. FMM's own model already has room for its bids.
        """
        bids = {} if market == "fmm" else self._known.inputs("fmm").timeline.capacity
        offered = [bids[product].offered.any(axis=1, keepdims=True) for product in products if product in bids]
        return np.sum(offered, axis=0)

    def _with_frozen_transfers(self, timeline: Timeline, quarter: Ints) -> Timeline:
        """Tighten the transfer limits of the areas that failed a sufficiency test."""
        import_mw, export_mw = self._state.freeze.limit_mw[:, :, quarter]
        return replace(
            timeline,
            import_limit_mw=np.minimum(timeline.import_limit_mw, import_mw),
            export_limit_mw=np.minimum(timeline.export_limit_mw, export_mw),
        )

    def _returning_mw(self, plants: Configuring, timeline: Timeline, ordered_mw: Floats) -> Floats:
        """Where a resource with no order is held on its way back from a reading outside its range; NaN elsewhere."""
        if not self._state.off_range.any():
            return np.full(ordered_mw.shape, np.nan)
        path_mw = returning_mw(plants.as_measured(timeline), self._state.dispatch, self._state.off_range)
        return np.where(np.isnan(ordered_mw), path_mw, np.nan)

    def _with_fixed_output(self, timeline: Timeline, quarter: Ints, ordered_mw: Floats, state: State) -> Timeline:
        """Fix the output of hourly blocks and of resources under exceptional dispatch, which wins if both apply.

        STUC chooses the blocks' levels, so they are fixed only in FMM and RTD. `ordered_mw` is NaN where no
        exceptional dispatch applies, and the resource is not on its way back from a reading outside its range.
        """
        if not self._fleet.hourly_block.any() and np.isnan(ordered_mw).all():
            return timeline
        energy = timeline.energy
        block_mw = np.clip(self._plan.decided.block_mw[:, quarter], np.minimum(energy.base_mw, 0), energy.top_mw)
        follows_block = energy.offered & np.isnan(ordered_mw) & (timeline.market != "stuc")
        fixed_mw = within_charge(timeline, np.where(follows_block, block_mw, ordered_mw), state.soc_mwh)
        return replace(timeline, energy=pinned(energy, fixed_mw))

    def _with_held_levels(self, h: Horizon, quarter: Ints) -> Horizon:
        """RTD holds some resources at FMM's levels. Past FMM's horizon, its last level is taken to continue."""
        if h.market != "rtd" or not self._fleet.follows_fmm.any():
            return h
        covered = np.minimum(quarter, quarter[0] + h.settings.fmm_intervals - 1)
        return replace(h, level_mw=held_level_mw(h, self._plan.decided.awarded_mw["energy"][:, covered]))

    def _status_limits(self, timeline: Timeline, quarter: Ints, state: State, ordered_on: Flags) -> StatusLimits:
        """RTD takes each unit's status from the plan. STUC and FMM may change it, within limits."""
        if timeline.market == "rtd":
            return statuses.dispatch_status(self._plan, timeline, quarter, state, ordered_on)
        return statuses.commitment_status(self._plan, timeline, int(quarter[0]), state, ordered_on)


def _with_conformance(timeline: Timeline) -> Timeline:
    """Add the operator's conformance to the load. The binding interval's amount holds for the whole horizon."""
    conformance_mw = np.broadcast_to(timeline.conformance_mw[:, :1], timeline.load_mw.shape)
    return replace(
        timeline,
        load_mw=timeline.load_mw + conformance_mw,
        forecast_mw=timeline.load_mw + conformance_mw,
        conformance_mw=conformance_mw,
    )
