"""The steps at the root of the search: the linear relaxation, its cuts, and commitments found elsewhere."""

from collections.abc import Iterator
from itertools import islice

from dame_models.solver.search import tuning
from dame_models.solver.search.commitments import fractional
from dame_models.solver.search.state import SearchState


def relax(state: SearchState) -> Iterator[None]:
    """Solve the linear relaxation, starting from the decomposition's prices if there are any."""
    problem = state.problem
    if state.mixture:
        problem.restrict(problem.lower, problem.upper)
        problem.model.start_from_duals(state.mixture.rows, state.mixture.duals)
    state.set_root(problem.relax())
    if not problem.model.rolling:
        state.root_duals = problem.program.row_duals()
    yield


def mir_cuts(state: SearchState) -> Iterator[None]:
    """Lift the bound with mixed-integer rounding cuts on the reserve requirements."""
    problem = state.problem
    for _ in range(tuning.CUT_ROUNDS):
        if not fractional(problem.values).any() or not problem.cuts.separate():
            return
        state.set_root(problem.solve(problem.lower, problem.upper))
        yield


def quick_seeds(state: SearchState) -> Iterator[None]:
    """Cost the first few seeds, unless the relaxation is whole already."""
    if fractional(state.root.values).any():
        for seed in islice(state.seeds, tuning.QUICK_SEEDS):
            state.problem.consider(seed)
            yield


def later_seeds(state: SearchState) -> Iterator[None]:
    """Cost the other seeds, if the quick ones were of any use."""
    if state.problem.best_x is not None:
        for seed in state.seeds:
            state.problem.consider(seed)
            yield
