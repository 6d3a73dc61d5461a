"""The searches that can lift the bound as well as find a better commitment."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.highs import OutOfTime
from dame_models.solver.search import diving
from dame_models.solver.search.commitments import Commitments, fractional
from dame_models.solver.search.diving import Node

STANDARD_COLUMNS = 50_000
"""The node limit is for a model of this size; a smaller one gets as many more as cost the same."""

_WARM_NODES, _PROBED_NODES = 30, 12
# A dozen branchings have lifted the bound by up to 1.3% of supply cost.
_GAPS_IN_REACH = 2.3


class Tree:
    """Best-first branch and bound on the warm relaxation. Each call takes up where the last left off."""

    def __init__(self, problem: Commitments, values: Floats, cost: float, node_limit: int) -> None:
        self._problem, self._nodes_left = problem, node_limit
        self._nodes, self._closed = [Node(values, cost, problem.lower, problem.upper)], np.inf

    def probe(self) -> None:
        """Where the gap is nearly closed, proving the best good enough is quicker than finding a better."""
        problem = self._problem
        if problem.best_x is None:
            return
        if problem.best_cost - problem.bound <= _GAPS_IN_REACH * (problem.best_cost - problem.cutoff):
            for _ in range(_PROBED_NODES):
                if self._is_open():
                    self._branch()

    def best_first(self) -> None:
        """Branch, and dive now and then from the most promising node."""
        for done in range(_WARM_NODES):
            if not self._is_open():
                return
            if done % 10 == 9:
                diving.weigh_spells(self._problem, *self._nodes[0])
            self._branch()

    def _is_open(self) -> bool:
        return self._nodes_left > 0 and bool(self._nodes) and self._nodes[0].cost < self._problem.cutoff

    def _branch(self) -> None:
        problem, nodes = self._problem, self._nodes
        values, cost, lower, upper = nodes.pop(0)
        self._nodes_left -= 1
        if not fractional(values).any():
            problem.consider(values)
            self._closed = min(self._closed, cost)
            return
        spell = np.flatnonzero(diving.weightiest_spell(problem, values))
        at = np.arange(len(values)) == spell[len(spell) // 2]
        for least, most in ((lower, np.where(at, 0.0, upper)), (np.where(at, 1.0, lower), upper)):
            cost = problem.solve(least, most)
            nodes.append(Node(problem.values, cost, least, most))
        nodes.sort(key=lambda each: each.cost)
        problem.bound = max(problem.bound, min(self._closed, nodes[0].cost))


def branch_and_cut(problem: Commitments, node_limit: int) -> None:
    """HiGHS sees only the line limits found so far, so it runs again whenever its answer breaks another."""
    program = problem.program
    nodes = min(node_limit * max(STANDARD_COLUMNS // len(program.lower), 1), 2**31 - 1)
    while True:
        rows, allowed = len(program.row_lower), problem.best_cost - problem.cutoff
        problem.restrict(problem.lower, problem.upper)
        gap = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.99 * allowed} if problem.best_x is not None else {}
        integers = np.concatenate([problem.binaries, problem.switches])
        searched = program.search(integers, problem.whole_start(), mip_max_nodes=nodes, **gap)
        problem.bound = max(problem.bound, searched.bound)
        if searched.out_of_time:
            program.deadline = np.inf
        if searched.x is not None:
            problem.consider(searched.x[problem.binaries], np.round(searched.x[problem.switches]))
        if searched.out_of_time:
            raise OutOfTime("the solver found no solution within time_limit_s")
        if not problem.gap_left or len(program.row_lower) == rows:
            return
