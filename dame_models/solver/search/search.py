"""The commitment search: one loop that takes the steps of a plan while a gap is left, and records each."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver import pyomo_solvers
from dame_models.solver.highs import NoSolution, OutOfTime
from dame_models.solver.model import Model
from dame_models.solver.search import plans, progress, tuning
from dame_models.solver.search.commitments import Commitments, Separate
from dame_models.solver.search.state import FirstGuess, SearchState, Step


@dataclass(frozen=True)
class Taken:
    """One round of a step, and the best cost and the bound after it, in the program's objective."""

    step: str
    seconds: float
    cost: float
    bound: float


@dataclass(frozen=True)
class Found:
    """`cost` is the program's objective, and `gap_rate` that less a bound which holds for every commitment.

    Both are in $ per hour of an interval.
    """

    cost: float
    gap_rate: float
    gap: float
    status: str
    trace: list[Taken]


class Search:
    """`separate` adds the rows that a solution violates. With a `solver_name`, that Pyomo solver does the searching."""

    def __init__(self, model: Model, separate: Separate, gap: float, node_limit: int, solver_name: str = "") -> None:
        if solver_name:
            pyomo_solvers.require_installed(solver_name)
        self.problem = Commitments(model, separate, gap)
        self.opening = FirstGuess()
        self.state: SearchState | None = None
        self._gap, self._node_limit, self._solver_name = gap, node_limit, solver_name
        self._trace: list[Taken] = []
        self._deadline = np.inf

    @property
    def is_large(self) -> bool:
        return self.plan() in (plans.LARGE, plans.HUGE)

    @property
    def root_duals(self) -> Floats:
        """The prices that gave the best bound before any cut."""
        assert self.state is not None
        return self.state.root_duals

    def relaxed(self) -> list[Floats]:
        """Statuses [unit, interval] between which the relaxation lay, for opening another search."""
        assert self.state is not None
        problem, ends = self.problem, self.state.relaxed
        x = np.zeros((len(ends), len(problem.program.lower)))
        for each, statuses in zip(x, ends, strict=True):
            each[problem.binaries] = statuses
        return [problem.model.statuses(each) for each in x]

    def relax(self) -> float:
        """Solve the relaxation ahead of the search, for its flows."""
        progress.note_step("relaxation", self.problem)
        # Only a market with losses comes here with a seed. The seed's prices give it a start, but can give no bound.
        opening, self.opening = self.opening, FirstGuess()
        return self.problem.relax(opening.duals if opening.statuses else np.zeros(0))

    def run(self, seeds: Iterable[Floats] = (), prove: bool = True) -> Found:
        """Leaves the program solved with its commitment fixed. `seeds` are commitments worth trying first.

        Unless it is to `prove` the gap, the search branches only if it finds no commitment otherwise.
        """
        problem, status, plan = self.problem, "node_limit", self.plan()
        searched_before = problem.best_x is not None
        if searched_before and plan is plans.SMALL and len(problem.program.lower) > tuning.QUICK_COLUMNS:
            plan = plans.SMALL_AGAIN
        try:
            if not prove:
                self._follow([step for step in plan if step not in plans.PROOFS], seeds)
            if prove or problem.best_x is None:
                self._follow(plan, seeds)
        except OutOfTime:
            status = "time_limit"
            if problem.best_x is None:
                raise
        if problem.best_x is None:
            raise NoSolution("the search found no commitment within mip_node_limit")
        problem.program.deadline = np.inf
        problem.gap = self._gap
        if problem.bound == -np.inf:
            self._find_any_bound()
        problem.settle()
        gap_rate = max(problem.best_cost - problem.bound, 0.0)
        status = status if problem.gap_left else "optimal"
        return Found(problem.best_cost, gap_rate, gap_rate / problem.supply_cost, status, self._trace)

    def improving(self) -> Iterator[Floats]:
        """Ever cheaper solutions, for seeding another search. The steps that mainly lift the bound are left out."""
        problem, plan, last_cost = self.problem, self.plan(), np.inf
        for step in self.take([step for step in plan if step not in plans.PROOFS]):
            is_due = step in plans.SEEDS_AFTER or not problem.gap_left
            if is_due and problem.best_x is not None and problem.best_cost < last_cost:
                last_cost = problem.best_cost
                yield problem.best_x

    def plan(self) -> list[Step]:
        if self._solver_name:
            return plans.BY_PYOMO
        if self.problem.model.rolling:
            return plans.ROLLING
        is_huge = np.count_nonzero(self.problem.lower < self.problem.upper) >= tuning.MANY_STATUSES
        if is_huge and not self.problem.program.has_basis():
            return plans.HUGE
        return plans.SMALL if self._is_small() else plans.LARGE

    def take(self, plan: list[Step], seeds: Iterable[Floats] = ()) -> Iterator[Step]:
        """Search afresh by a plan, pausing after each round of a step."""
        problem = self.problem
        problem.forget_best()
        problem.bound = -np.inf
        problem.gap = self._gap * (tuning.SMALL_SHARE_OF_GAP if self._is_small() else 1)
        state = SearchState(problem, self._gap, self._node_limit, iter(seeds), self.opening, self._solver_name)
        self.state = state
        for step in plan:
            began = time.monotonic()
            progress.note_step(step.__name__, problem)
            try:
                for _ in step(state):
                    self._record(step.__name__, began)
                    yield step
                    if not problem.gap_left:
                        return
                    began = time.monotonic()
                    progress.note_step(step.__name__, problem)
            except OutOfTime:
                self._record(step.__name__, began)
                raise

    def _follow(self, plan: list[Step], seeds: Iterable[Floats]) -> None:
        """A search that is run again may take its time over a first commitment, and then keeps to the first limit."""
        program = self.problem.program
        self._deadline = min(self._deadline, program.deadline)
        for _ in self.take(plan, seeds):
            if self.problem.best_x is not None:
                program.deadline = self._deadline

    def _find_any_bound(self) -> None:
        """A seed's prices may prove nothing, and time may then run out. A result is not published without a bound."""
        began = time.monotonic()
        self.problem.bound = self.relax()
        self._record("relax", began)

    def _is_small(self) -> bool:
        problem = self.problem
        few_units = len(np.unique(problem.resource)) <= tuning.FEW_UNITS
        return few_units and len(problem.program.lower) <= tuning.STANDARD_COLUMNS

    def _record(self, step: str, began: float) -> None:
        self._trace.append(Taken(step, time.monotonic() - began, self.problem.best_cost, self.problem.bound))
