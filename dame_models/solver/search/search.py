"""The commitment search. Each step costs more than the last, and is taken only while a gap is left."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.highs import NoSolution, OutOfTime
from dame_models.solver.model import Model
from dame_models.solver.search import branching, diving, neighbourhoods
from dame_models.solver.search.commitments import Commitments, fractional
from dame_models.solver.search.decomposition import Mixture, decompose

# A market small enough to check by hand is searched well past its gap, since that costs next to nothing.
_FEW_UNITS = 10
# With many open statuses, decomposition is the quickest way to the relaxation. With a huge number it takes its place.
_MANY_STATUSES, _HUGE_STATUSES = 2500, 6000
_DECOMPOSED_SHARE_OF_GAP, _DECOMPOSED_GAPS = 0.2, (5e-4, 4e-3)
# Later seeds take long to find and seldom gain much, so they wait until the bound has been lifted.
_QUICK_SEEDS = 2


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
        self._separate, self._gap = separate, gap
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
            problem.gap = self._gap
            if problem.gap_left:
                branching.branch_and_cut(problem, self._node_limit)
        except OutOfTime:
            status = "time_limit"
            if problem.best_x is None:
                raise
        if problem.best_x is None:
            raise NoSolution("the search found no commitment within mip_node_limit")
        self._program.deadline, problem.gap = np.inf, self._gap
        problem.settle()
        gap_rate = max(problem.best_cost - problem.bound, 0.0)
        return Found(gap_rate, gap_rate / problem.supply_cost, status if problem.gap_left else "optimal")

    def steps(self, seeds: Iterable[Floats] = ()) -> Iterator[None]:
        """The search short of HiGHS's own, which pauses whenever it may have found a better commitment."""
        problem = self.problem
        problem.best_x, problem.best_cost = None, np.inf
        problem.bound = self._mixture.bound if self._mixture else -np.inf
        if self._mixture and self._huge:
            diving.settle_doubts(problem, self._mixture.x[problem.binaries])
            yield
            if not problem.gap_left:
                return
        if self._mixture:
            problem.restrict(problem.lower, problem.upper)
            problem.model.start_from_duals(self._mixture.rows, self._mixture.duals)
        cost = problem.tighten(self.relax())
        problem.bound = max(problem.bound, cost)
        small = len(np.unique(problem.unit)) <= _FEW_UNITS and len(self._program.lower) <= branching.STANDARD_COLUMNS
        problem.gap = self._gap / 100 if small else self._gap
        yield from self._close_gap(cost, iter(seeds), large=not (self._mixture or small or problem.model.rolling))

    def _close_gap(self, cost: float, seeds: Iterator[Floats], large: bool) -> Iterator[None]:
        """From the relaxation in hand. `large` is a day-ahead market that was neither small nor decomposed."""
        problem = self.problem
        relaxed, bounds = problem.values, (problem.lower, problem.upper)
        tree = branching.Tree(problem, relaxed, cost, self._node_limit)
        if fractional(relaxed).any():
            diving.try_in_turn(problem, islice(seeds, _QUICK_SEEDS))
        if not (seeded := problem.best_x is not None):
            diving.round_up(problem, relaxed, *bounds)
        elif large:
            tree.probe()
            diving.try_in_turn(problem, seeds)
        if problem.gap_left and (self._mixture or large):
            neighbourhoods.round_best(problem, relaxed)
        if self._mixture:
            # Windows come first only where few rows join the resources: with many, each takes as long as a dive.
            yield from neighbourhoods.recommit_windows(problem, relaxed)
        elif large:
            yield
            tree.probe()
        if seeded and problem.gap_left:
            diving.add_units(problem)
        passed_over = diving.weigh_spells(problem, relaxed, cost, *bounds) if problem.gap_left else []
        yield
        if large:
            # A dive that leaves a gap has usually gone wrong in a few hours, which branching is slow to find.
            yield from neighbourhoods.recommit_windows(problem, relaxed)
        for node in passed_over:
            if problem.gap_left and node.cost < problem.best_cost:
                diving.weigh_spells(problem, *node)
                yield
        if problem.gap_left:
            tree.best_first()
            yield
