"""HiGHS's branch and cut on small parts of the problem, with the rest held where a good solution has it."""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.solver.search.commitments import WHOLE, Commitments

_WINDOW, _MARGIN = 14, 2
_MOST_WINDOWS = 12
# A part is small and soon left, so nothing is spent on preparing for a long search.
_BRIEFLY = {
    "mip_max_nodes": 200,
    "mip_rel_gap": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    # These search parts of the part, and take several times as long as branching on all of it.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_SHARE_OF_GAP = 0.1


def round_best(problem: Commitments, relaxed: Floats) -> None:
    """The best rounding of the relaxation's fractions, which may also follow the best solution where that differs."""
    best = relaxed if problem.best_x is None else problem.best_x[problem.binaries]
    problem.restrict(np.floor(np.minimum(relaxed, best) + WHOLE), np.ceil(np.maximum(relaxed, best) - WHOLE))
    _search(problem, np.zeros(0, dtype=np.int64))


def recommit_windows(problem: Commitments, relaxed: Floats) -> Iterator[None]:
    """Commit every unit afresh over a few hours at a time, first where the best is least like the relaxation.

    Pauses after each window.
    """
    if not problem.gap_left or not len(problem.binaries):
        return
    interval = problem.model.intervals()
    when, traded = interval[problem.binaries], _in_system_rows(problem)
    firsts = np.arange(max(when.max() + 2 - _WINDOW, 1))
    tried = np.zeros(len(firsts))
    for _ in range(_MOST_WINDOWS):
        if problem.best_x is None or not problem.gap_left or tried.all():
            return
        best = np.round(problem.best_x[problem.binaries])
        apart_mw = np.bincount(when, np.abs(best - relaxed) * problem.size_mw, len(firsts) + _WINDOW - 1)
        promise = np.convolve(apart_mw, np.ones(_WINDOW), "valid") * (1 - tried)
        if promise[first := promise.argmax()] <= WHOLE:
            return
        tried = np.maximum(tried, np.abs(firsts - first) < _WINDOW // 3)
        inside = (when >= first) & (when < first + _WINDOW)
        problem.restrict(np.where(inside, problem.lower, best), np.where(inside, problem.upper, best))
        far = (interval[traded] < first - _MARGIN) | (interval[traded] >= first + _WINDOW + _MARGIN)
        _search(problem, traded[far & (interval[traded] >= 0)])
        yield


def _search(problem: Commitments, held: Ints) -> None:
    """Within the statuses' bounds as they stand, with the columns `held` at the best solution's values."""
    program, start = problem.program, problem.whole_start()
    allowed = problem.best_cost - problem.cutoff if start is not None else problem.gap * abs(problem.bound)
    limits = program.lower[held], program.upper[held]
    if start is not None:
        program.lower[held] = program.upper[held] = start[held]
    stops = {"objective_target": problem.bound + 0.99 * allowed, "mip_abs_gap": _SHARE_OF_GAP * allowed}
    searched = program.search(problem.binaries, start, **_BRIEFLY, **stops)
    program.lower[held], program.upper[held] = limits
    if searched.x is not None and program.cost @ searched.x < problem.best_cost - WHOLE * allowed:
        problem.consider(searched.x[problem.binaries])


def _in_system_rows(problem: Commitments) -> Ints:
    return np.unique(problem.program.matrix().tocsr()[problem.model.system_rows()].indices)
