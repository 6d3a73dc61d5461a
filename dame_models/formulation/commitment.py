"""Unit commitment: status, minimum times, and the costs of starting and stopping."""

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged, led, whole_intervals
from dame_models.formulation.formulation import TIE, Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import add, previous, stacked, window


def status(m: Formulation, h: Horizon) -> None:
    """online[t] - online[t-1] = started[t] - stopped[t]

    Variables exist only where the status may change. Other families read `online`, `started`, `stopped` and
    `stops_next`, which are constants for a resource whose status is given.
    """
    limits, interval = h.status, np.arange(h.grid.count)
    changes = h.decided & limits.opens
    m.status("on", changes, limits.lower, limits.upper, h.max_mw.max(axis=1) + 1, "online")
    m.variable("start", changes, upper=limits.may_start & limits.upper & ~lagged(limits.lower, h.initial.online))
    m.variable("stop", changes, upper=limits.may_stop & ~limits.lower & lagged(limits.upper, h.initial.online))
    m.implied += ["start", "stop"]

    online = limits.lower & ~h.decided
    was_online = lagged(online, h.initial.online & ~limits.decided)
    m.view("online", "on", latest(limits.opens), online.astype(float))
    m.view("started", "start", interval, (online & ~was_online) * 1.0)
    m.view("stopped", "stop", interval, (was_online & ~online) * 1.0)
    m.view("stops_next", "stop", np.append(interval[1:], -1), led(was_online & ~online, False) * 1.0)

    initially = h.initial.online[:, None] * (interval == 0)
    m.constraint("status", changes, lambda v: v.on - previous(v.online) - v.start + v.stop, initially, initially)
    m.cost("online", h.fleet.min_load_cost_per_h[:, None] * h.fleet.committed[:, None])
    m.cost("stop", h.fleet.shutdown_cost[:, None] / h.grid.hours)
    m.cost("start", TIE, "tie")
    m.cost("stop", TIE, "tie")


def minimum_up_time(m: Formulation, h: Horizon) -> None:
    """sum(started over the last min_up) <= online[t], not counting starts from before an outage"""
    where, first = m.variables["on"].where, _window_start(m, h, h.fleet.min_up_min, ~h.status.available)
    m.constraint("minimum_up_time", where, lambda v: window(v.start, first, _now(h), v.on) - v.on, upper=0)


def minimum_down_time(m: Formulation, h: Horizon) -> None:
    """sum(stopped over the last min_down) <= 1 - online[t], not counting stops from before an operator's order"""
    where, first = m.variables["on"].where, _window_start(m, h, h.fleet.min_down_min, h.status.ordered_on)
    m.constraint("minimum_down_time", where, lambda v: window(v.stop, first, _now(h), v.on) + v.on, upper=1)


def start_costs(m: Formulation, h: Horizon) -> None:
    """sum(warm_start[tier]) <= started[t];  warm_start[tier] <= sum(stopped within that tier's times offline)

    A start costs the coldest tier's price, less the saving of a warmer tier that it qualifies for.
    """
    fleet, now, starts = h.fleet, _now(h), m.variables["start"].where
    m.cost("start", fleet.start_cost[:, -1:] / h.grid.hours)
    begins_min, ends_min = fleet.start_after_min.T[:-1, :, None], fleet.start_after_min.T[1:, :, None]
    saving = (fleet.start_cost[:, -1:] - fleet.start_cost).T[:-1, :, None]
    where = starts & (saving > 0) & (ends_min > fleet.min_down_min[:, None])
    off_min = h.initial.status_min[:, None] + h.grid.minutes * now
    since_before = ~h.initial.online[:, None] & (begins_min <= off_min) & (off_min < ends_min)
    first = now - whole_intervals(ends_min, h.grid) + 1
    last = now - np.maximum(whole_intervals(begins_min, h.grid), 1)

    m.variable("warm_start", where, upper=1)
    m.cost("warm_start", -saving / h.grid.hours)
    m.constraint(
        "warm_start_timing",
        where,
        lambda v: v.warm_start - window(v.stop, first, last, v.warm_start),
        upper=since_before,
    )
    m.constraint("warm_start_choice", np.logical_or.reduce(where), lambda v: stacked(v.warm_start) - v.start, upper=0)


def ready_offline(m: Formulation, h: Horizon, where: Flags) -> None:
    """ready[t] <= 1 - online[t] - sum(stopped over the last min_down)

    A unit is ready when it is offline and has served its minimum down time.
    """
    now, min_down = _now(h), whole_intervals(h.fleet.rest_min, h.grid)[:, None]
    unserved = whole_intervals(h.fleet.rest_min - h.initial.status_min, h.grid) * ~h.initial.online
    down_time_ends = np.take_along_axis(h.status.opens, np.maximum(now - min_down, 0), axis=1)
    steps = h.status.opens | down_time_ends | (now == unserved[:, None])
    units, first = where.any(axis=1, keepdims=True) & steps, now - min_down + 1
    m.variable("ready_from", units, upper=now >= unserved[:, None])
    m.view("ready", "ready_from", latest(steps), np.zeros(h.shape))
    m.constraint(
        "ready_offline", units, lambda v: add(v.ready_from, v.online, window(v.stop, first, now, v.ready_from)), upper=1
    )


def latest(flags: Flags) -> Ints:
    """The last interval, up to and including each one, in which a flag is set; -1 if none."""
    return np.maximum.accumulate(np.where(flags, np.arange(flags.shape[1]), -1), axis=1)


def _now(h: Horizon) -> Ints:
    return np.arange(h.grid.count)


def _window_start(m: Formulation, h: Horizon, minutes: Floats, overridden: Flags) -> Ints:
    """Where each interval's look back begins: `minutes` ago, but never before an override began."""
    length = np.maximum(whole_intervals(minutes, h.grid), 1)[:, None]
    begins = overridden & ~lagged(overridden, True) & h.decided
    first = np.maximum(_now(h) - length + 1, np.maximum(latest(begins), 0))
    m.depends_on(first)
    return first


COMMITMENT = (status, minimum_up_time, minimum_down_time, start_costs)
