"""HiGHS's branch and cut on small parts of the problem, with the rest held where a good solution has it."""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Ints
from dame_models.solver.search import tuning
from dame_models.solver.search.commitments import WHOLE, Commitments
from dame_models.solver.search.state import SearchState


def rens(state: SearchState) -> Iterator[None]:
    """Relaxation enforced neighbourhood search: the best rounding of the relaxation's fractions.

    As in RINS, a status is also free where the best commitment differs from the relaxation.
    """
    problem, relaxed = state.problem, state.root.values
    best = relaxed if problem.best_x is None else problem.best_x[problem.binaries]
    problem.restrict(np.floor(np.minimum(relaxed, best) + WHOLE), np.ceil(np.maximum(relaxed, best) - WHOLE))
    _search(problem, np.zeros(0, dtype=np.int64))
    yield


def fix_and_optimise(state: SearchState) -> Iterator[None]:
    """Commit every unit afresh over one window of time in each round, first where the best is least like the root."""
    problem, length = state.problem, tuning.WINDOW_INTERVALS
    if problem.best_x is None or not len(problem.binaries):
        return
    interval = problem.model.intervals()
    when, traded = interval[problem.binaries], _in_system_rows(problem)
    firsts = np.arange(max(when.max() + 2 - length, 1))
    tried = np.zeros(len(firsts), dtype=bool)
    for _ in range(tuning.MOST_WINDOWS):
        best = problem.best_statuses
        apart_mw = np.bincount(when, np.abs(best - state.root.values) * problem.size_mw, len(firsts) + length - 1)
        promise = np.convolve(apart_mw, np.ones(length), "valid") * ~tried
        first = promise.argmax()
        if promise[first] <= WHOLE:
            return
        tried |= np.abs(firsts - first) < length // 3
        inside = (when >= first) & (when < first + length)
        problem.restrict(np.where(inside, problem.lower, best), np.where(inside, problem.upper, best))
        offset = interval[traded] - first
        far = (offset < -tuning.WINDOW_MARGIN) | (offset >= length + tuning.WINDOW_MARGIN)
        _search(problem, traded[far & (interval[traded] >= 0)])
        yield


def _search(problem: Commitments, held: Ints) -> None:
    """Within the statuses' bounds as they stand, with the columns `held` at the best solution's values."""
    program, start = problem.program, problem.whole_start()
    allowance = problem.allowance if start is not None else problem.gap * abs(problem.bound)
    limits = program.lower[held], program.upper[held]
    if start is not None:
        program.lower[held] = program.upper[held] = start[held]
    searched = program.search(
        problem.binaries,
        start,
        **tuning.NEIGHBOURHOOD_OPTIONS,
        objective_target=problem.bound + tuning.SOLVER_SHARE_OF_GAP * allowance,
        mip_abs_gap=tuning.NEIGHBOURHOOD_SHARE_OF_GAP * allowance,
    )
    program.lower[held], program.upper[held] = limits
    if searched.x is not None and program.cost @ searched.x < problem.best_cost - WHOLE * allowance:
        problem.consider_aside(searched.x[problem.binaries])


def _in_system_rows(problem: Commitments) -> Ints:
    return np.unique(problem.program.matrix().tocsr()[problem.model.system_rows()].indices)
