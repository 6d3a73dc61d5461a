"""The configurations that each real-time run may put a multi-stage generator in."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged
from dame_models.formulation.configuration_limits import Demands, along, with_configurations
from dame_models.formulation.configured_bids import narrowed
from dame_models.formulation.horizon import StatusLimits
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.configurations import OFF, Configurations
from dame_models.real_time.pins import pinned
from dame_models.real_time.plan import Plan
from schemas.trade_calendar import FMM_MINUTES


class Configuring:
    """For one run. `ordered_mw` is exceptional dispatch, or NaN, and `first` the binding interval."""

    def __init__(self, plan: Plan, timeline: Timeline, first: int, state: State, ordered_mw: Floats) -> None:
        self._plan, self._state, self._each = plan, state, timeline.fleet.configurations
        self._first, self._ordered_mw = first, ordered_mw
        self._before = state.configurations.current(self._each)
        if len(self._each):
            self._usable = self._usable_on(timeline)
            self._path = self._dispatched(timeline) if timeline.market == "rtd" else None

    def in_range(self, timeline: Timeline) -> Timeline:
        """RTD has no choice of configuration, so each plant has only the range of the one that it is in."""
        if not len(self._each) or self._path is None:
            return timeline
        kept = self._each.active(self._path) | (self._path == OFF)[self._each.plant]
        bids = timeline.configured["energy"]
        energy = narrowed(timeline.fleet, timeline.energy, bids, kept & bids.offered)
        ordered_mw = np.where(timeline.fleet.multi_stage[:, None], self._ordered_mw, np.nan)
        return replace(timeline, energy=pinned(energy, ordered_mw))

    def as_measured(self, timeline: Timeline) -> Timeline:
        """Each plant as a plain unit with the limits of its present configuration, for as long as it stays in it."""
        if not len(self._each):
            return timeline
        present = np.broadcast_to(self._before[:, None], timeline.energy.offered.shape)
        stays = np.logical_and.accumulate(present == (present if self._path is None else self._path), axis=1)
        energy = timeline.energy.configured(timeline.configured["energy"], present)
        energy = energy.where(stays | ~timeline.fleet.multi_stage[:, None])
        return replace(timeline, fleet=timeline.fleet.in_configuration(self._before), energy=energy)

    def limits(self, status: StatusLimits, timeline: Timeline, returning: Flags) -> StatusLimits:
        """A plant that is `returning` from a reading outside its configuration's range stays in that configuration."""
        each, plan = self._each, self._plan
        if not len(each):
            return status
        if self._path is not None:
            online = np.where(timeline.fleet.multi_stage[:, None], self._path != OFF, status.lower)
            limits = along(timeline, self._state, self._path, status.opens)
            return replace(status, lower=online, upper=online, configurations=limits)
        decided, span = plan.decided.configurations, slice(self._first, self._first + timeline.grid.count)
        noticed = status.lower | plan.needs_no_notice(timeline.market, self._first, timeline.grid.count)
        demands = Demands(
            usable=self._usable & (self._state.configurations.active[:, None] | ~returning[each.plant]),
            floor=plan.transitions.floor(decided, timeline.market, self._first)[:, : timeline.grid.count],
            ordered=each.active(decided.ordered[:, span]),
            in_time=plan.transitions.in_time(decided, timeline.market, self._first, noticed),
        )
        return with_configurations(status, timeline, self._state, demands)

    def _usable_on(self, timeline: Timeline) -> Flags:
        """Under an operator's order, those whose range holds it, or else the nearest. Any with a bid come first."""
        each, offered = self._each, timeline.configured["energy"].offered
        distance_mw = each.distance_mw(np.nan_to_num(self._ordered_mw))
        nearest = (distance_mw == each.least(distance_mw)[each.plant]) & (self._ordered_mw > 0)[each.plant]
        nearest &= offered | ~each.most(nearest & offered, False)[each.plant]
        return np.where(np.isnan(self._ordered_mw)[each.plant], offered, nearest)

    def _dispatched(self, timeline: Timeline) -> Ints:
        """FMM's plan, as each quarter-hour begins. A plant whose configuration is ruled out drops to the next below."""
        each, decided, state = self._each, self._plan.decided, self._state
        rank = np.arange(len(each))[:, None]
        waiting = ~state.online & (state.status_min < timeline.fleet.min_down_min - 1e-6)
        path, last = np.full(timeline.energy.offered.shape, OFF), self._before
        for t in range(timeline.grid.count):
            quarter, minutes_in = divmod((self._first + t) * timeline.grid.minutes, FMM_MINUTES)
            usable = self._usable[:, t : t + 1]
            planned = decided.configurations.planned[:, quarter]
            may_move = np.append(usable, False)[planned] & (minutes_in == 0) & ~(waiting & (t == 0))
            wanted = np.where(may_move, planned, last)
            below = each.highest(usable & (rank <= wanted[each.plant, None]))[:, 0]
            lowest = each.least(np.where(usable, rank, np.inf))[:, 0]
            lands = np.where(below == OFF, np.nan_to_num(lowest, posinf=OFF), below)
            runs = decided.online[:, quarter] & (wanted != OFF) | (self._ordered_mw[:, t] > 0)
            path[:, t] = last = np.where(runs, lands, OFF).astype(np.int64)
        return path


def falling_mw(plan: Plan, each: Configurations, quarter: Ints, minutes: int) -> Floats:
    """[resource, interval]: the most that each plant can fall into those intervals. A planned move lifts the limit."""
    planned = plan.decided.configurations.planned[:, quarter]
    step_mw = each.pick(each.ramp_down_mw_per_min * minutes, planned, np.inf)
    return np.minimum(np.where(planned == lagged(planned, planned[:, 0]), step_mw, np.inf), 1e7)
