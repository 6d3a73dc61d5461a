"""The commitment search. Each step costs more than the last, and is taken only while a gap is left."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver import diving
from dame_models.solver.commitments import Commitments, fractional
from dame_models.solver.highs import NoSolution, OutOfTime
from dame_models.solver.model import Model

# A market small enough to check by hand is searched well past its gap, since that costs next to nothing.
_FEW_UNITS = 10
_FEW_NODES = 20


@dataclass(frozen=True)
class Found:
    """`gap_rate` is the objective less a bound that holds for every commitment, in $ per hour of an interval."""

    gap_rate: float
    gap: float
    status: str


class Search:
    """Leaves the program solved with its commitment fixed. `separate` adds the rows that a solution violates."""

    def __init__(self, model: Model, separate: Callable[[], bool], gap: float, node_limit: int) -> None:
        self.problem, self._program, self._node_limit = Commitments(model, separate, gap), model.program, node_limit
        self._gap, self._bound = gap, -np.inf
        self.duals: Floats = np.zeros(0)
        """The relaxation's, unless the model is a rolling one."""

    def relax(self) -> float:
        cost = self.problem.solve(self.problem.lower, self.problem.upper)
        if cost == np.inf:
            raise NoSolution("no schedule meets the resources' own limits")
        if not self.problem.model.rolling:
            self.duals = self._program.row_duals()
        return cost

    def run(self, seed: Callable[[], Floats] | None = None, prove: bool = True) -> Found:
        """`seed` gives a commitment worth trying first. Without `prove`, the search ends after its heuristics."""
        problem, status = self.problem, "node_limit"
        problem.best_x, problem.best_cost = None, np.inf
        self._bound = cost = problem.tighten(self.relax())
        relaxed, lower, upper = problem.values, problem.lower, problem.upper
        small = len(np.unique(problem.unit)) <= _FEW_UNITS
        aim = self._gap / 100 if small else self._gap
        steps: list[tuple[float, Callable[[], None]]] = [(aim, lambda: diving.round_up(problem, relaxed, lower, upper))]
        if seed is not None and fractional(relaxed).any():
            steps = [(aim, lambda: problem.consider(seed())), (aim, lambda: diving.add_to(problem, seed()))]
        steps.append((aim, lambda: diving.weigh_spells(problem, relaxed, cost, lower, upper)))
        if prove:
            steps.append((aim, lambda: self._branch(relaxed, cost, min(_FEW_NODES, self._node_limit) * small)))
            steps.append((self._gap, lambda: self._branch(relaxed, cost, self._node_limit)))
            steps.append((self._gap, self._branch_and_cut))
        try:
            for gap, step in steps:
                problem.gap = gap
                if self._bound < problem.cutoff:
                    step()
                    _LOG(self)
        except OutOfTime:
            status = "time_limit"
            if problem.best_x is None:
                raise
        if problem.best_x is None:
            raise NoSolution("the search found no commitment within mip_node_limit")
        self._program.deadline, problem.gap = np.inf, self._gap
        problem.settle()
        gap_rate = max(problem.best_cost - self._bound, 0.0)
        return Found(gap_rate, gap_rate / problem.supply_cost, "optimal" if self._bound >= problem.cutoff else status)

    def _branch(self, values: Floats, cost: float, node_limit: int) -> None:
        """Best-first branch and bound on the warm relaxation, diving now and then from the most promising node."""
        problem = self.problem
        nodes, closed = [(cost, values, problem.lower, problem.upper)], np.inf
        for done in range(node_limit):
            if not nodes or nodes[0][0] >= problem.cutoff:
                break
            cost, values, lower, upper = nodes.pop(0)
            if not fractional(values).any():
                problem.consider(values)
                closed = min(closed, cost)
                continue
            if done % 10 == 4:
                diving.weigh_spells(problem, values, cost, lower, upper)
            spell = np.flatnonzero(diving.weightiest_spell(problem, values))
            at = np.arange(len(values)) == spell[len(spell) // 2]
            for bounds in ((lower, np.where(at, 0.0, upper)), (np.where(at, 1.0, lower), upper)):
                nodes.append((problem.solve(*bounds), problem.values, *bounds))
            nodes.sort(key=lambda node: node[0])
            self._bound = max(self._bound, min(closed, nodes[0][0]))
            _LOG(self)

    def _branch_and_cut(self) -> None:
        """HiGHS sees only the line limits found so far, so it runs again whenever its answer breaks another."""
        problem, program = self.problem, self._program
        while True:
            rows, allowed = len(program.row_lower), problem.best_cost - problem.cutoff
            problem.restrict(problem.lower, problem.upper)
            gap = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.99 * allowed} if problem.best_x is not None else {}
            integers = np.concatenate([problem.binaries, problem.switches])
            searched = program.search(integers, problem.whole_start(), mip_max_nodes=self._node_limit, **gap)
            self._bound = max(self._bound, searched.bound)
            if searched.out_of_time:
                program.deadline = np.inf
            if searched.x is not None:
                problem.consider(searched.x[problem.binaries], np.round(searched.x[problem.switches]))
            if searched.out_of_time:
                raise OutOfTime("the solver found no solution within time_limit_s")
            if self._bound >= problem.cutoff or len(program.row_lower) == rows:
                return


def _LOG(search: Search) -> None:
    pass
