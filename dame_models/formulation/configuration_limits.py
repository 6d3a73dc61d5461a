"""What a run may do with each multi-stage generator: the configurations it may be in, and the moves it may make."""

from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Flags, Ints, lagged, whole_intervals
from dame_models.formulation.configuration_paths import Choices, best_path, lowest_along
from dame_models.formulation.configured_bids import fitted
from dame_models.formulation.horizon import ConfigurationLimits, StatusLimits
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.configurations import OFF, Configurations, members

_NOISE = 1e-6


@dataclass(frozen=True)
class Demands:
    """What a market asks of the plants, beyond their own limits."""

    usable: Flags
    """[configuration, interval]: whether a plant can be in it at all."""
    floor: Ints | int = OFF
    """[resource, interval]: the configuration that it should be in at least."""
    ordered: Flags | bool = False
    """[configuration, interval]: where it has been instructed to enter one."""
    in_time: Flags | bool = True
    """[move, interval]: where the market can give a move its notice."""


def with_configurations(
    status: StatusLimits, timeline: Timeline, initial: State, demands: Demands | None = None
) -> StatusLimits:
    """The status limits, with the configurations'. Both give way wherever no sequence of moves can meet them."""
    each = timeline.fleet.configurations
    if not len(each):
        return status
    demands = demands or Demands(timeline.configured["energy"].offered)
    usable = demands.usable & status.available[each.plant]
    before = _before(each, initial)
    may_force = _forced_moves(each, usable, before, status)
    may_move = _listed_moves(timeline, initial, usable, status) & demands.in_time & ~may_force
    # A floor that an outage rules out falls to the highest configuration below it.
    rank = np.arange(len(each))[:, None]
    floor = each.highest(usable & (rank <= np.broadcast_to(demands.floor, status.lower.shape)[each.plant]))
    ordered = each.highest(usable & demands.ordered)
    choices = Choices(usable, may_move, may_force, status.lower, status.upper, floor, ordered)
    path = best_path(timeline, initial, before, choices)

    online, plants = path != OFF, timeline.fleet.multi_stage[:, None]
    as_ordered = (ordered[each.plant] == OFF) | (ordered[each.plant] == rank)
    upper = usable & status.upper[each.plant] & (rank >= floor[each.plant]) & as_ordered | each.active(path)
    lower = (status.lower | (floor != OFF) | (ordered != OFF)) & online
    opens = status.opens[each.plant] | (members(each.moves.plant, len(path)) @ may_force > 0)[each.plant]
    upper = _reachable(each, upper, before, may_move | may_force, opens, lower)
    limits = _limits(timeline, initial, path, upper, may_move, may_force, opens)
    return replace(
        status,
        lower=np.where(plants, lower, status.lower),
        upper=np.where(plants, each.highest(upper) != OFF, status.upper),
        may_start=status.may_start | plants & lower | online & ~lagged(online, initial.online),
        self_committed=status.self_committed & (online | ~plants),
        configurations=limits,
    )


def along(timeline: Timeline, initial: State, path: Ints, opens: Flags) -> ConfigurationLimits:
    """Limits that leave no choice but `path` [resource, interval], whatever moves it takes."""
    each, moves = timeline.fleet.configurations, timeline.fleet.configurations.moves
    last = lagged(path, _before(each, initial))
    made = (last[moves.plant] == moves.source[:, None]) & (path[moves.plant] == moves.target[:, None])
    made &= (moves.source != moves.target)[:, None]
    listed = moves.listed[:, None]
    return _limits(timeline, initial, path, each.active(path), made & listed, made & ~listed, opens[each.plant])


def _limits(
    timeline: Timeline, initial: State, path: Ints, upper: Flags, may_move: Flags, may_force: Flags, opens: Flags
) -> ConfigurationLimits:
    each = timeline.fleet.configurations
    before, moves = _before(each, initial), each.moves
    was_possible = lagged(upper, each.active(before[:, None])[:, 0])
    possible = _of_states(was_possible, True)[moves.source] & _of_states(upper, True)[moves.target]
    lowest_mw = lowest_along(timeline, initial, before, path)
    return ConfigurationLimits(before, upper, may_move & possible, may_force & possible, opens, lowest_mw)


def _before(each: Configurations, initial: State) -> Ints:
    return np.where(initial.online, initial.configurations.current(each), OFF)


def _of_states(flags: Flags, off: bool) -> Flags:
    """Flags [configuration, interval] with a last row for `OFF`, so that a move's ends can index them."""
    return np.vstack([flags, np.full(flags.shape[1], off)])


def _forced_moves(each: Configurations, usable: Flags, before: Ints, status: StatusLimits) -> Flags:
    """[move, interval]: the ways out of a configuration that has just been ruled out, and out of off on an order.

    The plant drops to any usable configuration below. With none it takes one above, and with none at all it stops.
    """
    moves = each.moves
    source, target = moves.source[:, None], moves.target[:, None]
    lost = _of_states(lagged(usable, each.active(before[:, None])[:, 0]) & ~usable, False)[moves.source]
    lowest_usable = each.least(np.where(usable, np.arange(len(each))[:, None], np.inf))[moves.plant]
    lands = _of_states(usable, False)[moves.target]
    drops = lands & ((target < source) | (lowest_usable > source))
    stops = (target == OFF) & np.isinf(lowest_usable)
    return lost & (drops | stops) | (source == OFF) & status.ordered_on[moves.plant] & lands


def _listed_moves(timeline: Timeline, initial: State, usable: Flags, status: StatusLimits) -> Flags:
    """[move, interval]: those that the minimum times begun before the horizon, and the plant's own limits, allow."""
    fleet, grid, state = timeline.fleet, timeline.grid, initial.configurations
    each, moves = fleet.configurations, fleet.configurations.moves
    unserved_min = np.where(state.active, each.min_up_min, each.min_down_min) - state.status_min
    serving = np.arange(grid.count) < whole_intervals(unserved_min, grid)[:, None]
    active = state.active[:, None]
    stops = (moves.target == OFF)[:, None]
    leaves = _of_states(usable & ~(serving & active), True)[moves.source] | stops & ~usable[moves.source]
    enters = _of_states(usable & ~(serving & ~active), True)[moves.target]

    low_enough = fitted(timeline).base_mw <= fleet.startup_mw[each.plant, None] + _NOISE
    may_start = (status.may_start | status.lower)[moves.plant] & low_enough[moves.target]
    allowed = np.where(moves.starts[:, None], may_start, ~stops | status.may_stop[moves.plant])
    return moves.listed[:, None] & status.opens[moves.plant] & leaves & enters & allowed


def _reachable(each: Configurations, upper: Flags, before: Ints, moves: Flags, opens: Flags, lower: Flags) -> Flags:
    """`upper`, less the configurations that no run of moves gets to in time."""
    source, plant = each.moves.source, each.moves.plant
    into = members(each.moves.target, len(each))
    reached = np.zeros(upper.shape, dtype=bool)
    last, may_be_off = each.active(before[:, None])[:, 0], before == OFF
    for t in range(upper.shape[1]):
        from_there = np.where(source == OFF, may_be_off[plant], last[source])
        reached[:, t] = last = upper[:, t] & (last | opens[:, t] & (into @ (moves[:, t] & from_there) > 0))
        may_be_off = ~lower[:, t]
    return reached
