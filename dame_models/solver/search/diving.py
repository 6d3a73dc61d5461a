"""Diving heuristics. Each turns a fractional commitment into a whole one by fixing some statuses and solving again."""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.solver.search import tuning
from dame_models.solver.search.commitments import Commitments, Node, fractional
from dame_models.solver.search.state import SearchState


def rounding_dive(state: SearchState) -> Iterator[None]:
    """Round the relaxation up. After the whole relaxation, this runs only if no seed gave a commitment."""
    if state.sifting or state.problem.best_x is None:
        _round_up(state.problem, _with_room_to_rise(state.problem, state.root) if state.sifting else state.root)
        yield


def strong_dive(state: SearchState) -> Iterator[None]:
    """Dive from the relaxation, costing both sides of every choice."""
    state.passed_over = dive_from(state.problem, state.root)
    yield


def backtrack(state: SearchState) -> Iterator[None]:
    """Dive again from the choices that the strong dive passed over.

    Turning off a unit that is slightly on often just moves that fraction to the next unit, so the choice that looked
    dearer at the time can end up cheaper.
    """
    for node in state.passed_over:
        if node.cost < state.problem.best_cost:
            dive_from(state.problem, node)
            yield


def dive_from(problem: Commitments, node: Node) -> list[Node]:
    """Fix one spell after another to its cheaper side, then round up what is left.

    Returns the cheapest few of the sides that were not taken.
    """
    slight_cost = tuning.SLIGHT_SHARE_OF_GAP * problem.allowance if problem.best_x is not None else 0.0
    passed_over: list[Node] = []
    for _ in range(tuning.SPELLS_WEIGHED):
        if not fractional(node.values).any() or node.cost >= problem.best_cost:
            break
        node, *dearer = _both_sides(problem, node, slight_cost)
        passed_over += dearer
    if node.cost < problem.best_cost:
        _round_up(problem, node)
    return sorted(passed_over, key=lambda each: each.cost)[: tuning.BACKTRACKS]


def weightiest_spell(problem: Commitments, values: Floats) -> Flags:
    """The spell with the most MW in doubt. A spell is a run of one unit's statuses that have about one fraction."""
    partly_on = fractional(values)
    next_unit = np.diff(problem.unit) != 0
    next_level = (np.abs(np.diff(values)) > tuning.SPELL_SPREAD) | (partly_on[1:] != partly_on[:-1])
    spell = np.cumsum(np.r_[True, next_unit | next_level])
    in_doubt_mw = partly_on * np.minimum(values, 1 - values) * problem.size_mw
    return spell == np.bincount(spell, in_doubt_mw).argmax()


def _both_sides(problem: Commitments, node: Node, slight_cost: float) -> list[Node]:
    """The node with its weightiest spell on and with it off, the cheaper first.

    The likelier side is solved first. If that is "on" and adds only a slight cost, "off" is not tried.
    """
    spell = weightiest_spell(problem, node.values)
    turned_on = np.where(spell, 1.0, node.lower), node.upper
    turned_off = node.lower, np.where(spell, 0.0, node.upper)
    if node.values[spell].mean() < 0.5:
        sides = [problem.node(*turned_off), problem.node(*turned_on)]
    else:
        sides = [problem.node(*turned_on)]
        if sides[0].cost - node.cost > slight_cost:
            sides.append(problem.node(*turned_off))
    return sorted(sides, key=lambda each: each.cost)


def _with_room_to_rise(problem: Commitments, node: Node) -> Node:
    """A sifted relaxation with its units in doubt free to run at any time, as their minimum times may demand."""
    in_doubt = np.isin(problem.resource, problem.resource[fractional(node.values)])
    node = node._replace(upper=np.where(in_doubt, problem.upper, node.upper))
    problem.focus(node.lower, node.upper)
    return node


def _round_up(problem: Commitments, node: Node) -> None:
    """Turn on the units that are most nearly on, in ever larger batches. It is quick, and suits small units.

    A multi-stage generator's binaries say that it is in at least some configuration, so this moves it up.
    """
    share = tuning.FIRST_ROUNDING_SHARE
    while (partly_on := fractional(node.values)).any():
        threshold = share * min(node.values[partly_on].max(), 0.5)
        batch = partly_on & (node.values >= threshold)
        rounded = problem.node(np.where(batch, 1.0, node.lower), node.upper)
        if rounded.cost < np.inf and problem.is_understated():
            rounded = _avoid_overload(problem, node, batch)
        if rounded.cost == np.inf and "transition" in problem.model.draft.parts:
            rounded = _choose_one(problem, node)
        if (node := rounded).cost == np.inf:
            return
        share = max(share - tuning.ROUNDING_SHARE_STEP, 0)
    problem.consider(node.values)


def _avoid_overload(problem: Commitments, node: Node, batch: Flags) -> Node:
    """The cheaper of the node with the batch on, and the node with the units that make that dear held off.

    A unit's minimum output may be more than its line can carry. The relaxation hides that by running a fraction of it.
    """
    rounded = problem.node(np.where(batch, 1.0, node.lower), node.upper)
    if rounded.cost == np.inf:
        return rounded
    added_cost = batch * (1 - node.values) * problem.program.reduced_costs()[problem.binaries]
    by_unit = np.bincount(problem.unit, added_cost)[problem.unit]
    to_blame = batch & (by_unit > tuning.BLAMED_SHARE * max(by_unit.max(), 0))
    if not to_blame.any():
        return rounded
    held_off = problem.node(node.lower, np.where(to_blame, 0.0, node.upper))
    return held_off if held_off.cost < rounded.cost else rounded


def _choose_one(problem: Commitments, node: Node) -> Node:
    """Settle only the binary that is most nearly on, and round it down if it cannot go up.

    A unit can nearly always be turned on. A plant may have no transition that takes it up in time, or back down.
    """
    chosen = np.arange(len(node.values)) == (node.values * fractional(node.values)).argmax()
    raised = problem.node(np.where(chosen, 1.0, node.lower), node.upper)
    return raised if raised.cost < np.inf else problem.node(node.lower, np.where(chosen, 0.0, node.upper))
