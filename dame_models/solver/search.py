"""The commitment search. Each step costs more than the last, and is taken only while a gap is left."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver import diving, neighbourhoods
from dame_models.solver.commitments import WHOLE, Commitments, fractional
from dame_models.solver.decomposition import Mixture, decompose
from dame_models.solver.diving import Node
from dame_models.solver.highs import NoSolution, OutOfTime
from dame_models.solver.model import Model

# A market small enough to check by hand is searched well past its gap, since that costs next to nothing.
_FEW_UNITS = 10
_WARM_NODES = 30
# With many open statuses, decomposition is the quickest way to the relaxation. With a huge number it takes its place.
_MANY_STATUSES, _HUGE_STATUSES = 2500, 6000
_DECOMPOSED_SHARE_OF_GAP, _DECOMPOSED_GAPS = 0.2, (5e-4, 4e-3)
# The node limit is for a model of this size; a smaller one gets as many more as cost the same.
_STANDARD_COLUMNS = 50_000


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
        self._separate, self._gap, self._bound = separate, gap, -np.inf
        self.duals: Floats = np.zeros(0)
        """The relaxation's, unless the model is a rolling one."""
        self._mixture: Mixture | None = None
        statuses = int(np.count_nonzero(self.problem.lower < self.problem.upper))
        self.has_many_statuses, self._huge = statuses >= _MANY_STATUSES, statuses >= _HUGE_STATUSES

    def decompose(self, opening_duals: Floats) -> bool:
        """Have the search begin from a decomposition, whose prices stand in for the relaxation's duals."""
        gap = np.clip(_DECOMPOSED_SHARE_OF_GAP * self._gap, *_DECOMPOSED_GAPS) if self._huge else _DECOMPOSED_GAPS[1]
        self._mixture = mixture = decompose(self.problem.model, opening_duals, gap)
        if mixture:
            self.duals = np.zeros(len(opening_duals))
            self.duals[mixture.rows] = mixture.duals
        return mixture is not None

    def relax(self) -> float:
        self.problem.restrict(self.problem.lower, self.problem.upper)
        self.resolve()
        if not self.problem.model.rolling:
            self.duals = self._program.row_duals()
        return self._program.objective

    def resolve(self) -> None:
        """Solve within the bounds as they stand, until no further row is violated."""
        self._program.solve()
        while self._separate():
            self._program.solve()

    def run(self, seeds: Iterable[Floats] = ()) -> Found:
        """`seeds` are commitments worth trying first. Each is asked for only if the last left a gap."""
        problem, status = self.problem, "node_limit"
        try:
            for _ in self.steps(seeds):
                pass
        except OutOfTime:
            status = "time_limit"
            if problem.best_x is None:
                raise
        if problem.best_x is None:
            raise NoSolution("the search found no commitment within mip_node_limit")
        self._program.deadline, problem.gap = np.inf, self._gap
        problem.settle()
        gap_rate = max(problem.best_cost - self._bound, 0.0)
        return Found(gap_rate, gap_rate / problem.supply_cost, status if self._gap_left() else "optimal")

    def steps(self, seeds: Iterable[Floats] = ()) -> Iterator[None]:
        """The search, which pauses after each dive but the first, and after each kind of branching."""
        problem = self.problem
        problem.best_x, problem.best_cost = None, np.inf
        self._bound = self._mixture.bound if self._mixture else -np.inf
        if self._mixture and self._huge:
            self._commit_from(self._mixture)
            yield
            if not self._gap_left():
                return
        if self._mixture:
            problem.restrict(problem.lower, problem.upper)
            problem.model.start_from_duals(self._mixture.rows, self._mixture.duals)
        cost = problem.tighten(self.relax())
        self._bound = max(self._bound, cost)
        relaxed, bounds = problem.values, (problem.lower, problem.upper)
        small = len(np.unique(problem.unit)) <= _FEW_UNITS and len(self._program.lower) <= _STANDARD_COLUMNS
        problem.gap = self._gap / 100 if small else self._gap

        if not (fractional(relaxed).any() and self._follow(seeds)):
            diving.round_up(problem, relaxed, *bounds)
        if self._mixture:
            yield from self._search_neighbourhoods(relaxed)
        passed_over = diving.weigh_spells(problem, relaxed, cost, *bounds) if self._gap_left() else []
        yield
        for node in passed_over:
            if self._gap_left() and node.cost < problem.best_cost:
                diving.weigh_spells(problem, *node)
                yield
        if self._gap_left():
            self._branch(relaxed, cost)
            yield
        problem.gap = self._gap
        if self._gap_left():
            self._branch_and_cut()
            yield

    def _commit_from(self, mixture: Mixture) -> None:
        """Settle the units that the mixture leaves in doubt, with all others held, and then add any that pay."""
        problem, values = self.problem, mixture.x[self.problem.binaries]
        in_doubt = np.isin(problem.unit, problem.unit[fractional(values)])
        lower, upper = np.floor(values + WHOLE), np.where(in_doubt, problem.upper, np.round(values))
        if (cost := problem.solve(lower, upper)) < np.inf:
            values = problem.values
            diving.round_up(problem, values, lower, upper)
            if self._gap_left() and cost < problem.cutoff:
                diving.weigh_spells(problem, values, cost, lower, upper)
        if self._gap_left() and problem.best_x is not None:
            self._follow([np.round(problem.best_x[problem.binaries])])

    def _search_neighbourhoods(self, relaxed: Floats) -> Iterator[None]:
        """Worth it only where few rows join the resources: with many, each part takes as long as several dives."""
        if self._gap_left():
            neighbourhoods.round_best(self.problem, relaxed, self._bound)
        windows = neighbourhoods.recommit_windows(self.problem, relaxed, self._bound)
        while self._gap_left() and next(windows, False):
            yield

    def _gap_left(self) -> bool:
        return self._bound < self.problem.cutoff

    def _follow(self, seeds: Iterable[Floats]) -> bool:
        """False if there was no seed."""
        seed = None
        for seed in seeds:
            self.problem.consider(seed)
            if not self._gap_left():
                return True
        if seed is not None:
            diving.add_to(self.problem, seed)
        return seed is not None

    def _branch(self, values: Floats, cost: float) -> None:
        """Best-first branch and bound on the warm relaxation, diving now and then from the most promising node."""
        problem = self.problem
        nodes, closed = [Node(values, cost, problem.lower, problem.upper)], np.inf
        for done in range(min(_WARM_NODES, self._node_limit)):
            if not nodes or nodes[0].cost >= problem.cutoff:
                break
            values, cost, lower, upper = node = nodes.pop(0)
            if not fractional(values).any():
                problem.consider(values)
                closed = min(closed, cost)
                continue
            if done % 10 == 9:
                diving.weigh_spells(problem, *node)
            spell = np.flatnonzero(diving.weightiest_spell(problem, values))
            at = np.arange(len(values)) == spell[len(spell) // 2]
            for least, most in ((lower, np.where(at, 0.0, upper)), (np.where(at, 1.0, lower), upper)):
                cost = problem.solve(least, most)
                nodes.append(Node(problem.values, cost, least, most))
            nodes.sort(key=lambda each: each.cost)
            self._bound = max(self._bound, min(closed, nodes[0].cost))

    def _branch_and_cut(self) -> None:
        """HiGHS sees only the line limits found so far, so it runs again whenever its answer breaks another."""
        problem, program = self.problem, self._program
        nodes = min(self._node_limit * max(_STANDARD_COLUMNS // len(program.lower), 1), 2**31 - 1)
        while True:
            rows, allowed = len(program.row_lower), problem.best_cost - problem.cutoff
            problem.restrict(problem.lower, problem.upper)
            gap = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.99 * allowed} if problem.best_x is not None else {}
            integers = np.concatenate([problem.binaries, problem.switches])
            searched = program.search(integers, problem.whole_start(), mip_max_nodes=nodes, **gap)
            self._bound = max(self._bound, searched.bound)
            if searched.out_of_time:
                program.deadline = np.inf
            if searched.x is not None:
                problem.consider(searched.x[problem.binaries], np.round(searched.x[problem.switches]))
            if searched.out_of_time:
                raise OutOfTime("the solver found no solution within time_limit_s")
            if not self._gap_left() or len(program.row_lower) == rows:
                return
