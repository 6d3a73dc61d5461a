"""What each real-time run may do with a unit's status, and how a unit is brought down for a stop."""

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged, led
from dame_models.formulation.horizon import StatusLimits, below_minimum
from dame_models.formulation.state import State
from dame_models.formulation.status_limits import fast_start_units, is_available, known_status, status_limits
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.fleet import Fleet
from dame_models.real_time.configuring import falling_mw
from dame_models.real_time.plan import QUARTERS_PER_HOUR, Plan
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES

_NEVER = 10**9
_ABRUPT_SHARE_OF_RAMP = 0.25


def commitment_status(plan: Plan, timeline: Timeline, first: int, state: State, ordered_on: Flags) -> StatusLimits:
    """For STUC or FMM, from the quarter-hour `first`."""
    fleet, ahead = timeline.fleet, np.arange(timeline.grid.count)
    wanted, starts = plan.wanted[:, first:], plan.stuc_starts
    if timeline.market == "fmm":
        wanted, starts = wanted | plan.decided.kept_on[:, first:], plan.fmm_starts
        wanted[:, : len(ahead)] |= fleet.hourly_block[:, None] & (timeline.energy.base_mw > 0)
    expected = state.online & plan.decided.online[:, first]
    # The day-ahead market may stop several units at midnight, and yesterday's RTD saw none of them coming.
    stopping_mw = state.mw if first else np.full(len(fleet), state.mw[expected & fleet.committed & ~wanted[:, 0]].sum())
    wanted[:, 0] |= expected & _needs_warning(fleet, state, stopping_mw) | state.online & plan.decided.needed[:, first]
    # Yesterday's runs could not see a stop due in today's first hour, so any unit may be kept on through it.
    allowed = plan.stuc_starts[:, None] | (first + ahead < QUARTERS_PER_HOUR)
    may_start = starts[:, None] & (ahead >= plan.notice[:, None])
    may_start |= plan.needs_no_notice(timeline.market, first, len(ahead))
    opens = np.ones(len(ahead), dtype=bool)
    return status_limits(fleet, timeline.grid, timeline.energy, state, opens, wanted, allowed, may_start, ordered_on)


def _needs_warning(fleet: Fleet, state: State, stopping_mw: Floats) -> Flags:
    """Units too large to stop unless RTD has seen it coming: FMM has 15 minutes to replace one, and RTD only five."""
    step_mw = RTD_MINUTES * fleet.ramp_mw_per_min[state.online & fleet.of_kind("generator", "storage", "import")].sum()
    return fleet.committed & (stopping_mw > _ABRUPT_SHARE_OF_RAMP * step_mw)


def dispatch_status(plan: Plan, timeline: Timeline, quarter: Ints, state: State, ordered_on: Flags) -> StatusLimits:
    """FMM's plan, except that a unit which tripped within this quarter-hour waits out its minimum down time."""
    fleet = timeline.fleet
    waiting = ~state.online & (state.status_min < fleet.min_down_min - 1e-6)
    online = plan.decided.online[:, quarter] & ~(waiting[:, None] & (quarter == quarter[0])) | ordered_on
    return known_status(fleet, timeline.energy, online, ordered_on, fast_start_units(fleet, timeline.settings))


def ceiling_mw(plan: Plan, whole: Timeline, first: int, count: int) -> Floats:
    """The shut-down level, plus the ramp in the time left before a planned stop that this run cannot move."""
    fleet, minutes = whole.fleet, whole.grid.minutes
    mw, units = np.full((len(fleet), count), np.inf), np.isfinite(fleet.shutdown_mw) & fleet.committed
    if units.any():
        ahead = np.arange(whole.grid.count - first)
        online = plan.decided.online[units][:, (first + ahead) * minutes // FMM_MINUTES]
        stops = lagged(online, False) & ~online & is_available(whole.energy)[units, first:]
        stops &= ~below_minimum(fleet, whole.energy)[units, first:]
        if whole.market != "rtd":
            stops &= (ahead >= count) & ((whole.market == "fmm") | ~plan.stuc_starts[units, None])
        stop = np.minimum.accumulate(np.where(stops, ahead, _NEVER)[:, ::-1], axis=1)[:, ::-1]
        left = led(stop, _NEVER)[:, :count] - 1 - ahead[:count]
        step_mw = np.minimum(fleet.ramp_down_mw_per_min[units, None] * minutes, 1e7)
        mw[units] = fleet.shutdown_mw[units, None] + step_mw * left
        if (plants := fleet.multi_stage[units]).any():
            steps_mw = falling_mw(plan, fleet.configurations, (first + ahead) * minutes // FMM_MINUTES, minutes)[units]
            fallen_mw = np.cumsum(steps_mw, axis=1)
            last = np.minimum(left + ahead[:count], len(ahead) - 1)
            room_mw = np.take_along_axis(fallen_mw, last, axis=1) - fallen_mw[:, :count]
            own_mw = np.where(left < len(ahead), fleet.shutdown_mw[units, None] + room_mw, np.inf)
            mw[units] = np.where(plants[:, None], own_mw, mw[units])
    return mw
