"""The steps at the root of the search: the linear relaxation, its cuts, and commitments found elsewhere."""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.search import tuning
from dame_models.solver.search.commitments import fractional
from dame_models.solver.search.sifting import Sifting
from dame_models.solver.search.state import SearchState


def price_seed(state: SearchState) -> Iterator[None]:
    """Bound the problem at an earlier search's prices, and cost its commitment. That often ends the search."""
    problem, opening = state.problem, state.opening
    if opening.statuses and (seed := next(state.seeds, None)) is not None:
        state.sifting = Sifting(problem)
        state.sifting.lift_bound(opening.duals)
        state.root_duals, state.relaxed = opening.duals, opening.statuses
        seed = np.clip(seed, problem.lower, problem.upper)
        problem.focus(seed, seed)
        problem.consider(seed)
        yield


def sift(state: SearchState) -> Iterator[None]:
    """Solve the relaxation nearly, with most statuses fixed, and bound the rest by pricing them."""
    state.sifting = state.sifting or Sifting(state.problem)
    opening, rounds = state.opening, 0
    for bounds in state.sifting.openings(opening.statuses, opening.duals):
        for _ in _sifted(state, *bounds):
            rounds += 1
            state.root_duals = state.sifting.best_duals
            yield
        if rounds:
            return
    yield from relax(state)


def relax(state: SearchState) -> Iterator[None]:
    """Solve the whole linear relaxation, starting from the best prices so far if there are any."""
    problem = state.problem
    state.set_root(problem.relax(state.root_duals))
    state.sifting = None
    state.relaxed = [state.root.values]
    if not problem.model.rolling and not len(problem.cuts.rows):
        state.root_duals = problem.program.row_duals()
    yield


def mir_cuts(state: SearchState) -> Iterator[None]:
    """Lift the bound with mixed-integer rounding cuts on the reserve requirements, and with cuts on line limits."""
    problem = state.problem
    for _ in range(tuning.CUT_ROUNDS):
        if not fractional(problem.values).any() or not problem.cuts.separate():
            return
        if state.sifting:
            yield from _sifted(state, state.root.lower, state.root.upper, is_in_focus=True)
        else:
            state.set_root(problem.solve(problem.lower, problem.upper))
            yield


def _sifted(state: SearchState, lower: Floats, upper: Floats, is_in_focus: bool = False) -> Iterator[None]:
    assert state.sifting is not None
    for node in state.sifting.rounds(lower, upper, is_in_focus):
        state.root, state.relaxed = node, [node.lower, node.upper]
        yield


def next_seed(state: SearchState) -> Iterator[None]:
    """Cost one more seed, unless the relaxation is whole already."""
    if fractional(state.root.values).any() and (seed := next(state.seeds, None)) is not None:
        state.problem.consider_aside(seed)
        yield


def later_seeds(state: SearchState) -> Iterator[None]:
    """Cost the other seeds, if the earlier ones were of any use."""
    if state.problem.best_x is not None:
        for seed in state.seeds:
            state.problem.consider_aside(seed)
            yield
