"""The relaxation of a commitment problem, solved again and again as statuses are fixed, and the best result so far."""

from typing import NamedTuple, Protocol

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.solver.model import Model
from dame_models.solver.search import tuning
from dame_models.solver.search.cuts import Cuts

WHOLE = 1e-6


class Separate(Protocol):
    """Adds rows that the solution violates, and says if it did. Unless `in_full`, it may leave some out."""

    def __call__(self, *, in_full: bool) -> bool: ...


class Node(NamedTuple):
    """The relaxation's solution within some bounds on the statuses."""

    values: Floats
    cost: float
    lower: Floats
    upper: Floats


class Commitments:
    """Bounds and values are over `binaries`. `separate` adds the rows that a solution violates."""

    def __init__(self, model: Model, separate: Separate, gap: float) -> None:
        self.model, self.program, self._separate, self.gap = model, model.program, separate, gap
        self.cuts = Cuts(model)
        statuses = model.draft.statuses
        self.cells: Flags = np.vstack([model.draft.variables[name].where for name in statuses])
        """[unit, interval]: where there is a binary. Each level of a multi-stage generator counts as a unit."""
        self.binaries, self.unit = model.columns_of(*statuses), np.nonzero(self.cells)[0]
        self.resource: Ints = np.hstack([np.asarray(model.draft.resources_of(name)) for name in statuses])[self.unit]
        self.size_mw: Floats = np.concatenate([status.size_mw for status in statuses.values()])[self.unit]
        self.lower, self.upper = self.program.lower[self.binaries], self.program.upper[self.binaries]
        self.switches, self._on, self._off = _switch_columns(model)
        self.best_x: Floats | None = None
        self.best_cost, self.supply_cost = np.inf, 1.0
        self.bound = -np.inf
        """No commitment costs less."""
        self._best_modes = np.zeros(0)
        self._is_aside = False

    @property
    def values(self) -> Floats:
        return self.program.x[self.binaries]

    @property
    def integers(self) -> Ints:
        return np.concatenate([self.binaries, self.switches])

    @property
    def best_statuses(self) -> Floats:
        assert self.best_x is not None
        return np.round(self.best_x[self.binaries])

    @property
    def cutoff(self) -> float:
        """A bound at or above this is close enough to the best cost."""
        return self.best_cost - max(self.gap, 1e-9) * self.supply_cost - 1e-6

    @property
    def allowance(self) -> float:
        """How far the bound may lie below the best cost. It has no meaning until there is a best."""
        return self.best_cost - self.cutoff

    @property
    def gap_left(self) -> bool:
        return self.bound < self.cutoff

    def restrict(self, lower: Floats, upper: Floats, modes: Floats | None = None) -> None:
        """`modes` holds each switch's value, or NaN to leave it free."""
        program, modes = self.program, np.full(len(self.switches), np.nan) if modes is None else modes
        program.lower[self.binaries], program.upper[self.binaries] = lower, upper
        program.lower[self.switches], program.upper[self.switches] = np.fmax(modes, 0), np.fmin(modes, 1)

    def focus(self, lower: Floats, upper: Floats) -> None:
        """Have the next solves, which stay within those bounds, work on the core that the bounds leave."""
        self.restrict(lower, upper)
        self.model.reduce(tuning.CORE_WINDOW_INTERVALS)
        self._is_aside = False

    def solve(self, lower: Floats, upper: Floats, modes: Floats | None = None) -> float:
        """The least cost within those bounds; infinite if there is no solution.

        Where they force a heavy overload, only part of its penalty is counted. The cost is then a lower bound.
        """
        self.restrict(lower, upper, modes)
        while self.program.try_solve():
            if not self._separate(in_full=False):
                return self.program.objective
        return np.inf

    def is_understated(self) -> bool:
        """Whether the last solve left out part of an overload's penalty. If so it adds rows, and must be done again."""
        return self._separate(in_full=True)

    def node(self, lower: Floats, upper: Floats) -> Node:
        if self._is_aside:
            self.program.release()
            self._is_aside = False
        cost = self.solve(lower, upper)
        return Node(self.values, cost, lower, upper)

    def relax(self, duals: Floats) -> float:
        """The least cost with no status fixed. A program with no basis yet starts from any `duals` given."""
        self.program.release()
        self.restrict(self.lower, self.upper)
        if len(duals) and not self.program.has_basis():
            self.model.start_from_duals(duals)
        self.resolve()
        return self.program.objective

    def resolve(self) -> None:
        """Solve within the bounds as they stand, until no further row is violated."""
        self.program.solve()
        while self._separate(in_full=True):
            self.program.solve()

    def supply_cost_of(self, x: Floats) -> float:
        """What the gap is a share of."""
        return max(abs(self.model.rate(x, "supply")), 1.0)

    def forget_best(self) -> None:
        self.best_x, self.best_cost = None, np.inf

    def consider(self, commitment: Floats, modes: Floats | None = None) -> None:
        """Cost a commitment, with storage kept from charging and discharging at once, and note it if it is the best."""
        fixed = np.clip(np.round(commitment), self.lower, self.upper)
        in_hand = modes is None and self.program.is_solved() and not (np.abs(self.values - fixed) > 1e-9).any()
        modes = np.full(len(self.switches), np.nan) if modes is None else modes
        cost, x = self.program.objective if in_hand else self.solve(fixed, fixed, modes), self.program.x
        while cost < self.best_cost:
            if (both := np.minimum(x[self._on], x[self._off]) > WHOLE).any():
                modes = np.where(both, x[self._on] > x[self._off], modes)
            elif not self.is_understated():
                break
            cost, x = self.solve(fixed, fixed, modes), self.program.x
        if cost < self.best_cost:
            self.best_x, self.best_cost, self._best_modes = x, cost, modes
            self.supply_cost = self.supply_cost_of(x)

    def consider_aside(self, commitment: Floats) -> None:
        """As `consider`, but a large model costs the commitment in a core of its own.

        That leaves the whole program's basis at the relaxation, to which the simplex method would be slow to return.
        """
        if len(self.program.lower) > tuning.STANDARD_COLUMNS and (self._is_aside or not self.program.is_reduced):
            fixed = np.clip(np.round(commitment), self.lower, self.upper)
            self.focus(fixed, fixed)
            self._is_aside = True
        self.consider(commitment)

    def whole_start(self) -> Floats | None:
        """The best solution with its switches whole too, for HiGHS to start from."""
        if self.best_x is None:
            return None
        start = np.pad(self.best_x, (0, len(self.program.lower) - len(self.best_x)))
        start[self.switches] = start[self._on] > start[self._off]
        return start

    def settle(self) -> None:
        """Leave the program at the best solution, with its commitment fixed and no cuts."""
        fixed = self.best_statuses
        self.restrict(fixed, fixed, self._best_modes)
        self.cuts.drop()
        if self.best_x is not self.program.x or not self.program.is_solved():
            self.best_cost = np.inf
            self.consider(fixed, self._best_modes)


def fractional(values: Floats) -> Flags:
    return np.abs(values - np.round(values)) > WHOLE


def _switch_columns(model: Model) -> list[Ints]:
    """The columns of every switch, and of the two variables that each keeps apart."""
    variables, none = model.draft.variables, np.zeros(0, dtype=np.int64)
    parts = [[model.columns[name][variables[names[0]].where] for name in names] for names in model.draft.switches]
    return [np.concatenate([none, *(part[index] for part in parts)]) for index in range(3)]
