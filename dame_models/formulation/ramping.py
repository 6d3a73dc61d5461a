"""Ramp limits between intervals, shared with the reserves that must be deliverable in them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Floats, lagged
from dame_models.formulation import products
from dame_models.formulation.formulation import Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import RAMPING_DOWN, RAMPING_UP
from dame_models.market_data.configurations import OFF
from dame_models.solver.algebra import Terms, add, previous, times

_CLEAR_MW = 1.0
"""A ramp row that should not bind is kept this far clear, so that it cannot take a share of another row's price."""


def energy_ramp(m: Formulation, h: Horizon) -> None:
    """The rows of `_ramp` for x = energy"""
    _ramp(m, h, "energy", lambda v: v.energy, h.initial.mw, np.ones(h.shape, dtype=bool))


def ren_ramp(m: Formulation, h: Horizon) -> None:
    """The rows of `_ramp` for x = energy + rcu - rcd, wherever that can differ from energy

    Today's bids need not reach yesterday's ren, so the first step may be relaxed by as much as that differed from
    energy. It costs more than missing the forecast, and far less than disturbing a self-schedule.
    """
    carried_mw = np.nan_to_num(np.abs(h.initial.ren_mw - h.initial.mw))[:, None] * (np.arange(h.grid.count) == 0)
    penalty, listed_as = 2 * h.settings.reliability_penalty + 1, Relaxation("ren_ramp", h.fleet.names)
    m.soften("ren_ramp_excess", h.status.upper & (carried_mw > 0), listed_as, penalty, penalty, carried_mw)
    differs = np.broadcast_to(m.exists("rcu") | m.exists("rcd"), h.shape)
    differs = differs | lagged(differs, h.initial.ren_mw != h.initial.mw)
    sign = h.fleet.sign[:, None]
    _ramp(m, h, "ren", lambda v: add(v.energy, times(sign, v.rcu - v.rcd)), h.initial.ren_mw, differs)


def steps_mw(h: Horizon, initial_mw: Floats) -> tuple[Floats, Floats]:
    """The most rise and fall into each interval. A minimum that rises, or a maximum that falls, faster overrides it."""
    base_mw, minutes = h.energy.base_mw, h.grid.minutes
    return (
        np.maximum(h.fleet.ramp_mw_per_min[:, None] * minutes, base_mw - lagged(base_mw, initial_mw)),
        np.maximum(h.fleet.ramp_down_mw_per_min[:, None] * minutes, lagged(h.max_mw, initial_mw) - h.max_mw),
    )


def _ramp(
    m: Formulation, h: Horizon, name: str, level: Callable[[Any], Terms], initial_mw: Floats, where: Flags
) -> None:
    """x[t] - x[t-1] + upward reserves[t] <= ramp * interval, between two online intervals; mirrored downward

    At a start or a stop, the start-up or shut-down level takes the ramp's place.
    """
    first = np.arange(h.grid.count) == 0
    known_mw = np.nan_to_num(initial_mw)
    base_mw, max_mw = h.energy.base_mw, h.max_mw
    last_base_mw, last_max_mw = lagged(base_mw, known_mw), lagged(max_mw, known_mw)
    where = where & h.status.upper & lagged(h.status.upper, h.initial.online & ~np.isnan(initial_mw))
    held_up_mw, held_down_mw = _held_mw(h)

    def rise(v: Any) -> Terms:
        return level(v) - previous(level(v))

    def relaxed(v: Any) -> Terms:
        return times(-1, v[f"{name}_ramp_excess"])

    up_mw, down_mw = steps_mw(h, known_mw)
    can_bind = up_mw < max_mw - last_base_mw
    up_mw = np.where(can_bind, up_mw, 0)
    less = {"online": up_mw, "started": h.startup_mw - up_mw, "stopped": -last_base_mw}
    can_bind, terms = _by_configuration(h, can_bind, less, known_mw, upward=True)
    m.constraint(
        f"{name}_ramp_up",
        where & can_bind,
        lambda v: add(rise(v), products.summed(v, h, RAMPING_UP, RAMPING_DOWN), relaxed(v)),
        upper=known_mw[:, None] * first - held_up_mw,
        less=terms,
    )

    can_bind = (down_mw < last_max_mw - base_mw) & ~_blocks_due_off(h)
    down_mw = np.where(can_bind, down_mw, 0)
    less = {"online": down_mw, "started": -down_mw - base_mw, "stopped": lagged(h.shutdown_mw, known_mw)}
    can_bind, terms = _by_configuration(h, can_bind, less, known_mw, upward=False)
    m.constraint(
        f"{name}_ramp_down",
        where & can_bind,
        lambda v: add(-rise(v), products.summed(v, h, RAMPING_DOWN, RAMPING_UP), relaxed(v)),
        upper=-known_mw[:, None] * first - held_down_mw,
        less=terms,
    )


def _by_configuration(
    h: Horizon, can_bind: Flags, less: dict[str, Floats], initial_mw: Floats, upward: bool
) -> tuple[Flags, dict[str, ArrayLike]]:
    """A ramp row's cells and right side, with each plant's as sum(step * configured) + sum(room * transition).

    The room is all that the two ranges allow, so the limit does not apply in the interval of a transition.
    """
    if h.status.configurations is None:
        return can_bind, dict(less)
    each, moves, plants = h.fleet.configurations, h.fleet.configurations.moves, h.fleet.multi_stage[:, None]
    base_mw, top_mw = h.configured_energy.base_mw, h.configured_energy.top_mw
    last_base_mw, last_top_mw = (lagged(mw, initial_mw[each.plant]) for mw in (base_mw, top_mw))
    minutes = h.grid.minutes

    def at(ends: Any, mw: Floats) -> Floats:
        return np.where(ends[:, None] == OFF, 0.0, mw[ends])

    if upward:
        step_mw = np.maximum(each.ramp_mw_per_min[:, None] * minutes, base_mw - last_base_mw)
        span_mw = top_mw - last_base_mw
        room_mw = at(moves.target, top_mw) - at(moves.source, last_base_mw)
    else:
        step_mw = np.maximum(each.ramp_down_mw_per_min[:, None] * minutes, last_top_mw - top_mw)
        span_mw = last_top_mw - base_mw
        room_mw = at(moves.source, last_top_mw) - at(moves.target, base_mw)
    slow = step_mw < span_mw
    step_mw = np.where(slow, step_mw, span_mw + _CLEAR_MW)
    room_mw = room_mw + _CLEAR_MW - at(moves.target, step_mw)
    own = {"configured": step_mw, "transition": room_mw, "forced_transition": room_mw}
    return np.where(plants, each.most(slow, False), can_bind), {name: mw * ~plants for name, mw in less.items()} | own


def _blocks_due_off(h: Horizon) -> Flags | np.bool_:
    """An hourly block cannot ramp down within the hour, so before a stop that STUC cannot move it steps down."""
    if h.market != "stuc" or not h.fleet.hourly_block.any():
        return np.False_
    limits = h.status
    due_off = lagged(limits.upper, False) & ~limits.upper & limits.available | (h.ceiling_mw < h.max_mw)
    return (h.fleet.hourly_block & np.isfinite(h.fleet.shutdown_mw) & due_off.any(axis=1))[:, None]


def _held_mw(h: Horizon) -> tuple[Any, Any]:
    """RUC leaves ramp for the IFM's reserves. In real time, reserves held over keep capacity but not ramp."""
    if h.fixed_energy_mw is None:
        return 0.0, 0.0
    up_mw = h.held_up_mw - h.corrective_up_mw
    down_mw = h.held_down_mw - h.corrective_down_mw
    return products.own_direction(h, up_mw, down_mw), products.own_direction(h, down_mw, up_mw)
