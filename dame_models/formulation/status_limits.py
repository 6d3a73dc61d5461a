"""Turning what a market wants of each unit's status into limits that some schedule can meet."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags, Floats, lagged, whole_intervals
from dame_models.formulation.horizon import StatusLimits, below_minimum, lowest_reachable_mw
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves
from dame_models.market_data.fleet import Fleet
from schemas.settings import Settings
from schemas.trade_calendar import Grid


def is_available(energy: Curves) -> Flags:
    return energy.offered & ((energy.top_mw > 0) | (energy.base_mw < 0))


def commits_itself(fleet: Fleet, energy: Curves) -> Flags:
    return is_available(energy) & (fleet.must_run[:, None] | energy.self_scheduled & (energy.self_mw > 0))


def fast_start_units(fleet: Fleet, settings: Settings) -> Flags:
    quick = (fleet.start_time_min <= settings.fast_start_notice_min) & (
        fleet.min_up_min <= settings.fast_start_min_up_min
    )
    return quick & fleet.committed & ~fleet.multi_stage & (settings.pricing == "fast_start")


def known_status(fleet: Fleet, energy: Curves, online: Flags, ordered_on: Flags, decided: Flags) -> StatusLimits:
    """A status that is given. `decided` units get fixed variables all the same, for the pricing run to relax."""
    available, anywhere = is_available(energy), np.ones(online.shape, dtype=bool)
    online = available & (online | ~fleet.committed[:, None])
    return StatusLimits(
        decided, online, online, anywhere, available, anywhere, anywhere, ordered_on, commits_itself(fleet, energy)
    )


def status_limits(
    fleet: Fleet,
    grid: Grid,
    energy: Curves,
    initial: State,
    period_opens: Flags,
    wanted: Flags,
    allowed: Flags,
    may_start: Flags,
    ordered_on: Flags,
) -> StatusLimits:
    """Units are on where `wanted` or self-committed, and off where not `allowed`, as far as their own limits permit.

    `period_opens` [interval] marks where commitment may change. `wanted` may run past the horizon, so that no unit
    stops too late to be back for a commitment it cannot yet see.
    """
    count, interval = grid.count, np.arange(grid.count)
    available, self_committed = is_available(energy), commits_itself(fleet, energy)
    ordered_on = ordered_on & available
    opens = period_opens | (interval == 0) | (available != lagged(available, available[:, 0]))
    wanted = wanted.copy()
    wanted[:, :count] = in_any_interval((wanted[:, :count] | self_committed | ordered_on) & available, opens)

    min_down = whole_intervals(fleet.min_down_min, grid)[:, None]
    later = np.arange(wanted.shape[1])
    next_wanted = np.minimum.accumulate(np.where(wanted, later, np.inf)[:, ::-1], axis=1)[:, ::-1][:, :count]
    ramped_down = ~(lagged(lowest_reachable_mw(fleet, grid, energy, initial), initial.mw) > _stop_level(fleet, energy))
    ramped_down |= below_minimum(fleet, energy)
    may_stop = ~available | ramped_down & (next_wanted - interval >= min_down)
    least = _least_commitment(fleet, grid, initial, opens, available, wanted[:, :count], may_stop, ordered_on)

    first_spell = np.logical_and.accumulate(least == initial.online[:, None], axis=1)
    unserved_min = np.where(initial.online, fleet.min_up_min, fleet.min_down_min) - initial.status_min
    serving = first_spell & in_any_interval(interval < whole_intervals(unserved_min, grid)[:, None], opens)
    lower = least & (wanted[:, :count] | serving)
    # A unit that cannot be on where it must is held off, so that no floor asks for its output.
    upper = least | available & allowed & ~serving & ~wanted[:, :count]
    may_start = may_start | least & ~lagged(least, initial.online)
    upper &= np.logical_or.accumulate(may_start, axis=1) | initial.online[:, None]
    committed = fleet.committed[:, None]
    lower, upper = np.where(committed, lower, available), np.where(committed, upper, available)
    decided = fleet.committed & available.any(axis=1) | fleet.committed & initial.online
    return StatusLimits(
        decided, lower, upper, opens, available, may_start, may_stop, ordered_on, self_committed & lower
    )


def given_where_always_on(limits: StatusLimits, timeline: Timeline, initial: State) -> StatusLimits:
    """A unit that has to stay on throughout needs no status variables, unless pricing will relax them."""
    relaxed = fast_start_units(timeline.fleet, timeline.settings)
    return replace(limits, decided=limits.decided & ~(initial.online & limits.lower.all(axis=1) & ~relaxed))


def _stop_level(fleet: Fleet, energy: Curves) -> Floats:
    return np.maximum(fleet.shutdown_mw[:, None], lagged(energy.base_mw, fleet.pmin_mw)) + 1e-6


def _least_commitment(
    fleet: Fleet,
    grid: Grid,
    initial: State,
    opens: Flags,
    available: Flags,
    wanted: Flags,
    may_stop: Flags,
    ordered_on: Flags,
) -> Flags:
    """Each unit started only when wanted and stopped as soon as it may be: proof that the limits can be met."""
    online, status_min = initial.online, initial.status_min
    least = np.zeros(wanted.shape, dtype=bool)
    for t in range(grid.count):
        stays = available[:, t] & (wanted[:, t] | ~may_stop[:, t] | (status_min < fleet.min_up_min - 1e-6))
        starts = wanted[:, t] & (status_min >= fleet.min_down_min - 1e-6) | ordered_on[:, t]
        least[:, t] = np.where(opens[:, t], np.where(online, stays, starts), online)
        online, status_min = least[:, t], np.where(least[:, t] == online, status_min, 0) + grid.minutes
    return least


def in_any_interval(flags: Flags, opens: Flags) -> Flags:
    """True throughout each commitment period in which any interval is."""
    period = np.cumsum(opens.ravel()) - 1
    return (np.bincount(period, flags.ravel()) > 0)[period].reshape(flags.shape)
