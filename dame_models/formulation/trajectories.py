"""Limits that follow from a unit's ramp and its start-up and shut-down levels.

They rule out no whole commitment, but a fractional one can no longer skip the climb.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, Names, lagged, led, whole_intervals
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import RAMPING_UP
from dame_models.formulation.ramping import steps_mw
from dame_models.solver.algebra import Terms, add, shifted, times

_MOST_INTERVALS = 12


def trajectories(m: Formulation, h: Horizon) -> None:
    """energy + upward reserves <= max * online - sum((max - startup - i * ramp) * started[t - i]);
    energy <= max * online - sum((max - shutdown - j * ramp) * stops_next[t + j])

    Each row also takes as many terms of the other kind as cannot fall within one minimum run.
    """
    if not h.tightened:
        return
    # An outage overrides the minimum up time, which is what lets only one term apply at once.
    units = h.status.decided & h.status.available.all(axis=1) & h.supplies[:, 0]
    # A transition is free of the ramp limit, so a multi-stage generator has no fixed climb.
    units &= ~h.fleet.multi_stage
    run = np.where(units, whole_intervals(h.fleet.min_up_min, h.grid), 0)
    up_mw, down_mw = steps_mw(h, np.nan_to_num(h.initial.mw))
    starts, stops = np.array(list(_after_start(m, h, up_mw))), np.array(list(_before_stop(m, h, down_mw)))
    climb, descent = np.minimum(_count(starts), run), np.minimum(_count(stops), run)
    starts, stops = _first(starts, climb), _first(stops, descent)
    # The terms of a start or stop with no interval between are in the capacity rows already.
    climbing, descending = starts[1:].sum(axis=0) > 0, stops[1:].sum(axis=0) > 0
    _row(m, h, "startup", climbing, starts, _first(stops, np.minimum(run - climb, 1)), RAMPING_UP)
    _row(m, h, "shutdown", descending, _first(starts, run - descent), stops, ())


def _row(m: Formulation, h: Horizon, name: str, where: Flags, starts: Floats, stops: Floats, reserves: Names) -> None:
    """`starts` and `stops` are [intervals away, resource, interval]: the MW that each takes off the maximum."""
    where = where & h.status.upper
    starts, stops = starts * where, stops * where
    m.depends_on(starts[starts > 0], stops[stops > 0], np.flatnonzero(starts), np.flatnonzero(stops))

    def used(v: Any) -> Terms:
        earlier = (times(mw, shifted(v.start, away)) for away, mw in enumerate(starts) if mw.any())
        later = (times(mw, shifted(v.stop, -1 - away)) for away, mw in enumerate(stops) if mw.any())
        return add(v.energy, *(v[product] for product in reserves), *earlier, *later)

    m.constraint(f"{name}_trajectory", where, used, upper=0, less={"online": h.max_mw})


def _after_start(m: Formulation, h: Horizon, up_mw: Floats) -> Iterator[Floats]:
    reach_mw = np.where(_possible(m, "start"), h.startup_mw, np.inf)
    for _ in range(_MOST_INTERVALS):
        yield np.maximum(h.max_mw - reach_mw, 0)
        reach_mw = lagged(reach_mw, np.inf) + up_mw


def _before_stop(m: Formulation, h: Horizon, down_mw: Floats) -> Iterator[Floats]:
    reach_mw = np.where(led(_possible(m, "stop"), False), h.shutdown_mw, np.inf)
    for _ in range(_MOST_INTERVALS):
        yield np.maximum(h.max_mw - reach_mw, 0)
        reach_mw = led(reach_mw + down_mw, np.inf)


def _possible(m: Formulation, block: str) -> Flags:
    return np.greater(m.most(block), 0)


def _count(cuts_mw: Floats) -> Ints:
    """[resource]: over how many intervals it is held below its maximum."""
    return (cuts_mw.any(axis=2) * np.arange(1, len(cuts_mw) + 1)[:, None]).max(axis=0)


def _first(cuts_mw: Floats, count: Ints) -> Floats:
    return cuts_mw * (np.arange(len(cuts_mw))[:, None] < count)[..., None]
