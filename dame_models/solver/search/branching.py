"""The steps that can lift the bound as well as find a better commitment."""

from collections.abc import Callable, Iterator

import numpy as np

from dame_models.solver import pyomo_solvers
from dame_models.solver.highs import OutOfTime, Searched
from dame_models.solver.interruption import insisting_on_ctrl_c
from dame_models.solver.search import diving, tuning
from dame_models.solver.search.commitments import Commitments, fractional
from dame_models.solver.search.state import SearchState


def probe(state: SearchState) -> Iterator[None]:
    """Branch a few times if the gap is nearly closed: proving the best good enough is quicker than finding a better."""
    problem = state.problem
    if problem.best_x is None or problem.best_cost - problem.bound > tuning.GAPS_IN_REACH * problem.allowance:
        return
    for _ in range(tuning.PROBED_NODES):
        if _is_open(state):
            _branch(state)
    yield


def branch_and_bound(state: SearchState) -> Iterator[None]:
    """Best-first branch and bound on the warm relaxation, with a dive now and then. It goes on from the probes."""
    for done in range(1, tuning.WARM_NODES + 1):
        if not _is_open(state):
            break
        if done % tuning.NODES_PER_DIVE == 0:
            diving.dive_from(state.problem, state.open_nodes[0])
        _branch(state)
    yield


def branch_and_cut(state: SearchState) -> Iterator[None]:
    """HiGHS's own search, from the best commitment. It is too slow to aim past `mip_gap`, even in a small market."""
    problem, program = state.problem, state.problem.program
    nodes = min(state.node_limit * max(tuning.STANDARD_COLUMNS // len(program.lower), 1), 2**31 - 1)

    def search() -> Searched:
        gap = {"mip_rel_gap": 0.0, "mip_abs_gap": tuning.SOLVER_SHARE_OF_GAP * problem.allowance}
        options = gap if problem.best_x is not None else {}
        return program.search(problem.integers, problem.whole_start(), mip_max_nodes=nodes, **options)

    problem.gap = state.mip_gap
    if problem.gap_left:
        yield from _with_lazy_rows(problem, search)


def pyomo_solver(state: SearchState) -> Iterator[None]:
    """The whole problem, handed to the solver that `commitment_solver` names."""
    problem = state.problem
    # The gap is a share of supply cost, which until there is a commitment can only be the relaxation's.
    problem.supply_cost = problem.supply_cost_of(problem.program.x)

    def search() -> Searched:
        allowance = tuning.SOLVER_SHARE_OF_GAP * problem.gap * problem.supply_cost
        with insisting_on_ctrl_c():
            return pyomo_solvers.search(state.solver_name, problem.program, problem.integers, allowance)

    while True:
        assumed_cost = problem.supply_cost
        yield from _with_lazy_rows(problem, search)
        if problem.supply_cost >= tuning.SOLVER_SHARE_OF_GAP * assumed_cost:
            return


def _with_lazy_rows(problem: Commitments, search: Callable[[], Searched]) -> Iterator[None]:
    """A MIP solver sees only the line limits found so far, so it runs again whenever its answer breaks another."""
    program, rows = problem.program, -1
    while len(program.row_lower) > rows:
        rows = len(program.row_lower)
        problem.restrict(problem.lower, problem.upper)
        searched = search()
        problem.bound = max(problem.bound, searched.bound)
        if searched.out_of_time:
            program.deadline = np.inf
        if searched.x is not None:
            problem.consider(searched.x[problem.binaries], np.round(searched.x[problem.switches]))
        if searched.out_of_time:
            raise OutOfTime("the solver found no solution within time_limit_s")
        yield


def _is_open(state: SearchState) -> bool:
    nodes = state.open_nodes
    return state.branchings < state.node_limit and bool(nodes) and nodes[0].cost < state.problem.cutoff


def _branch(state: SearchState) -> None:
    """Split the cheapest open node on the middle status of its weightiest spell."""
    problem, nodes = state.problem, state.open_nodes
    node = nodes.pop(0)
    state.branchings += 1
    if not fractional(node.values).any():
        problem.consider(node.values)
        state.closed_cost = min(state.closed_cost, node.cost)
        return
    spell = np.flatnonzero(diving.weightiest_spell(problem, node.values))
    middle = np.arange(len(node.values)) == spell[len(spell) // 2]
    nodes.append(problem.node(node.lower, np.where(middle, 0.0, node.upper)))
    nodes.append(problem.node(np.where(middle, 1.0, node.lower), node.upper))
    nodes.sort(key=lambda each: each.cost)
    problem.bound = max(problem.bound, min(state.closed_cost, nodes[0].cost))
