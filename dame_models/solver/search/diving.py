"""Heuristics that turn a relaxed commitment into a whole one by fixing statuses and solving again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.solver.search.commitments import WHOLE, Commitments, fractional

_SPELLS_WEIGHED = 40
_SECOND_LOOKS = 3


class Node(NamedTuple):
    """The relaxation's solution within some bounds on the binaries."""

    values: Floats
    cost: float
    lower: Floats
    upper: Floats


def round_up(problem: Commitments, values: Floats, lower: Floats, upper: Floats) -> None:
    """Turn on the units that are most nearly on, in ever larger batches. Quick, and good where units are small."""
    share = 0.8
    while (partly := fractional(values)).any():
        lower = np.where(partly & (values >= share * min(values[partly].max(), 0.5)), 1.0, lower)
        share = max(share - 0.25, 0)
        if problem.solve(lower, upper) == np.inf:
            return
        values = problem.values
    problem.consider(values)


def try_in_turn(problem: Commitments, seeds: Iterator[Floats]) -> None:
    """A commitment is asked for only while a gap is left."""
    while problem.gap_left and (seed := next(seeds, None)) is not None:
        problem.consider(seed)


def add_units(problem: Commitments) -> None:
    """Keep the best commitment's units on, and add any others that pay."""
    assert problem.best_x is not None
    lower = np.round(problem.best_x[problem.binaries])
    if (cost := problem.solve(lower, problem.upper)) < problem.best_cost:
        weigh_spells(problem, problem.values, cost, lower, problem.upper)


def settle_doubts(problem: Commitments, values: Floats) -> None:
    """Commit the units that `values` leave in doubt, with all others held, and then add any that pay."""
    in_doubt = np.isin(problem.unit, problem.unit[fractional(values)])
    lower, upper = np.floor(values + WHOLE), np.where(in_doubt, problem.upper, np.round(values))
    if (cost := problem.solve(lower, upper)) < np.inf:
        values = problem.values
        round_up(problem, values, lower, upper)
        if problem.gap_left and cost < problem.cutoff:
            weigh_spells(problem, values, cost, lower, upper)
    if problem.gap_left and problem.best_x is not None:
        add_units(problem)


def weigh_spells(problem: Commitments, values: Floats, cost: float, lower: Floats, upper: Floats) -> list[Node]:
    """Take the weightiest fractional spell, cost it both on and off, keep the cheaper, and repeat.

    Returns the cheapest few choices passed over. Turning a sliver off often only moves it to the next unit, so these
    are worth a second look.
    """
    slight = 0.01 * (problem.best_cost - problem.cutoff) if problem.best_x is not None else 0.0
    passed_over: list[Node] = []
    for _ in range(_SPELLS_WEIGHED):
        if not fractional(values).any() or cost >= problem.best_cost:
            break
        spell = weightiest_spell(problem, values)
        choices = [(np.where(spell, 1.0, lower), upper), (lower, np.where(spell, 0.0, upper))]
        tried: list[Node] = []
        for least, most in choices if values[spell].mean() >= 0.5 else choices[::-1]:
            trial_cost = problem.solve(least, most)
            tried.append(Node(problem.values, trial_cost, least, most))
            if trial_cost - cost <= slight and least is not lower:
                break
        (values, cost, lower, upper), *others = sorted(tried, key=lambda node: node.cost)
        passed_over += others
    if cost < problem.best_cost:
        round_up(problem, values, lower, upper)
    return sorted(passed_over, key=lambda node: node.cost)[:_SECOND_LOOKS]


def weightiest_spell(problem: Commitments, values: Floats) -> Flags:
    """A run of one unit's periods at about one fraction: the one with the most MW in doubt."""
    partly = fractional(values)
    begins = np.r_[True, (np.diff(problem.unit) != 0) | (np.abs(np.diff(values)) > 0.1) | (partly[1:] != partly[:-1])]
    spell = np.cumsum(begins)
    return spell == np.bincount(spell, partly * np.minimum(values, 1 - values) * problem.size_mw).argmax()
