"""One sequence of configurations for each plant that keeps all of its own limits.

A market's demands can conflict with a plant's transitions and minimum times. This sequence comes as near to them as it
can, soonest first, and the market's limits are then widened to admit it. So every run has a solution.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.formulation.configured_bids import fitted
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.configurations import OFF

_NOISE = 1e-6


@dataclass(frozen=True)
class Choices:
    """The first three, by configuration or move, must hold. The others are wishes, as [resource, interval]."""

    usable: Flags
    may_move: Flags
    may_force: Flags
    wanted_on: Flags
    allowed_on: Flags
    floor: Ints
    ordered: Ints


class _Route(NamedTuple):
    """A sequence so far. Times are minutes from the start of the horizon."""

    misses: tuple[int, ...]
    """How far it fell short of the wishes in each interval."""
    moves: int
    path: tuple[int, ...]
    entered_at: float
    switched_at: float
    """When the plant last started or stopped."""
    left_at: dict[int, float]
    lowest_mw: float
    """The least that its output can have fallen to."""


def best_path(timeline: Timeline, initial: State, before: Ints, choices: Choices) -> Ints:
    """[resource, interval]. It is found by dynamic programming, keeping the best route into each configuration."""
    path = np.full(choices.floor.shape, OFF)
    base_mw = fitted(timeline).base_mw
    for plant in np.flatnonzero(timeline.fleet.multi_stage).tolist():
        path[plant] = _Plant(timeline, base_mw, choices, plant).best(initial, int(before[plant]))
    return path


def lowest_along(timeline: Timeline, initial: State, before: Ints, path: Ints) -> Floats:
    """[resource, interval]: the least output that each plant can have along a path. A move frees it of its ramp."""
    each, curves = timeline.fleet.configurations, fitted(timeline)
    lowest_mw = np.zeros(path.shape)
    last, last_mw = before, np.nan_to_num(initial.mw)
    for t, now in enumerate(path.T):
        fallen_mw = last_mw - each.pick(each.ramp_down_mw_per_min, now, 0.0) * timeline.grid.minutes
        limits = each.pick(curves.base_mw[:, t], now, 0.0), each.pick(curves.top_mw[:, t], now, 0.0)
        lowest_mw[:, t] = last_mw = np.clip(np.where(now == last, fallen_mw, 0), *limits)
        last = now
    return lowest_mw


class _Plant:
    def __init__(self, timeline: Timeline, base_mw: Floats, choices: Choices, plant: int) -> None:
        self._fleet, self._each = timeline.fleet, timeline.fleet.configurations
        self._grid, self._base_mw, self._choices, self._plant = timeline.grid, base_mw, choices, plant
        moves = self._each.moves
        self._ways_out: dict[int, list[tuple[int, int]]] = {}
        for move in np.flatnonzero((moves.plant == plant) & (choices.may_move | choices.may_force).any(axis=1)):
            self._ways_out.setdefault(int(moves.source[move]), []).append((int(move), int(moves.target[move])))

    def best(self, initial: State, before: int) -> tuple[int, ...]:
        # The times begun in each configuration before the horizon are in `may_move` already.
        start_mw = float(np.nan_to_num(initial.mw[self._plant]))
        routes = {before: _Route((), 0, (), -np.inf, -initial.status_min[self._plant], {}, start_mw)}
        for t in range(self._grid.count):
            extended: dict[int, _Route] = {}
            for state, route in routes.items():
                for longer in self._steps(state, route, t):
                    rival = extended.get(longer.path[-1])
                    if rival is None or _rank(longer) < _rank(rival):
                        extended[longer.path[-1]] = longer
            routes = extended
        return min(routes.values(), key=_rank).path

    def _steps(self, state: int, route: _Route, t: int) -> list[_Route]:
        choices, now_min = self._choices, t * self._grid.minutes
        must_leave = choices.may_force[[move for move, _ in self._ways_out.get(OFF, ())], t].any()
        steps = []
        if not must_leave if state == OFF else choices.usable[state, t]:
            fallen_mw = route.lowest_mw - self._each.ramp_down_mw_per_min[state] * self._grid.minutes
            steps.append(self._arriving(route, state, t, fallen_mw))
        for move, target in self._ways_out.get(state, ()):
            if choices.may_force[move, t] or (choices.may_move[move, t] and self._has_served(route, state, target, t)):
                moved = route._replace(
                    moves=route.moves + 1,
                    entered_at=now_min,
                    switched_at=now_min if OFF in (state, target) else route.switched_at,
                    left_at=route.left_at | {state: now_min},
                )
                steps.append(self._arriving(moved, target, t, 0.0))
        return steps

    def _has_served(self, route: _Route, state: int, target: int, t: int) -> bool:
        fleet, each, plant = self._fleet, self._each, self._plant
        now_min = t * self._grid.minutes + _NOISE
        if state == OFF:
            may_leave = now_min - route.switched_at >= fleet.min_down_min[plant]
        else:
            may_leave = now_min - route.entered_at >= each.min_up_min[state] or not self._choices.usable[state, t]
        if target != OFF:
            return bool(may_leave and now_min - route.left_at.get(target, -np.inf) >= each.min_down_min[target])
        ramped_down = route.lowest_mw <= fleet.shutdown_mw[plant] + _NOISE
        return bool(may_leave and ramped_down and now_min - route.switched_at >= fleet.min_up_min[plant])

    def _arriving(self, route: _Route, state: int, t: int, fallen_mw: float) -> _Route:
        """Being below a floor, or off when wanted, counts for more than missing an instruction or stopping late."""
        choices, cell = self._choices, (self._plant, t)
        below_lowest = int(self._each.lowest[self._plant]) - 1
        floor = max(int(choices.floor[cell]), below_lowest + int(choices.wanted_on[cell]))
        miss = 4 * max(floor - max(state, below_lowest), 0)
        miss += 2 * (choices.ordered[cell] not in (OFF, state))
        miss += state != OFF and not choices.allowed_on[cell]
        lowest_mw = 0.0 if state == OFF else max(fallen_mw, self._base_mw[state, t])
        return route._replace(misses=(*route.misses, miss), path=(*route.path, state), lowest_mw=lowest_mw)


def _rank(route: _Route) -> tuple[tuple[int, ...], int, float]:
    """Of two routes that miss alike, the one with fewer and earlier moves has served more of its minimum times."""
    return route.misses, route.moves, route.entered_at
