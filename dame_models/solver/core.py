"""A linear program that is solved through its core: the part that its fixed columns leave open."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from weakref import proxy

import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints
from dame_models.solver.highs import LinearProgram
from dame_models.solver.reduction import Bounds, Reduction
from dame_models.solver.windows import start_from_windows

# In a row's own unit, which for a line is MW.
_FAR_FROM_BINDING = 5.0


class ReducibleProgram(LinearProgram):
    """An ordinary program until `reduce` is called. Its solution and duals are always those of the whole.

    A simplex step takes time in proportion to the program's size, and so does the number of steps. With most statuses
    fixed, the core has about a third of a market's rows.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        super().__init__(matrix)
        self._compiled_rows = matrix.shape[0]
        self._core: _Core | None = None
        self._by_primal = False
        self._x_is_from_a_core = False

    def reduce(self, removable: Flags, window: Ints) -> None:
        """Take out those `removable` columns that the bounds now fix. `window` is as for `start_from_windows`.

        The core serves for as long as bounds stay within these, and is made again when they do not.
        """
        # Rows added since compiling are dense, and most of them bind only in some early solution.
        may_rest = np.arange(len(self.row_lower)) >= self._compiled_rows
        may_rest &= self._core is not None
        # The old core's memory is given back first.
        self._core = None
        self._core = _Core(self, removable, window, may_rest)

    def release(self) -> None:
        """Solve the whole program again, from the basis that it last had."""
        self._x_is_from_a_core |= self._core is not None
        self._core = None

    @property
    def is_reduced(self) -> bool:
        return self._core is not None

    def try_solve(self) -> bool:
        if self._core is None:
            is_feasible = super().try_solve()
            # Only now, since a solve that runs out of time leaves `x` as it was.
            self._x_is_from_a_core = False
            return is_feasible
        if not self._core.is_valid():
            self.reduce(self._core.removable, self._core.window)
        with self._core.program.primal() if self._by_primal else nullcontext():
            x = self._core.solve()
        self.x = self.x if x is None else x
        return x is not None

    @contextmanager
    def primal(self) -> Iterator[None]:
        self._by_primal = True
        try:
            with super().primal():
                yield
        finally:
            self._by_primal = False

    def is_solved(self) -> bool:
        return self._core.program.is_solved() if self._core else super().is_solved() and not self._x_is_from_a_core

    def row_duals(self) -> Floats:
        return self._core.duals()[0] if self._core else super().row_duals()

    def reduced_costs(self) -> Floats:
        return self._core.duals()[1] if self._core else super().reduced_costs()

    def add_columns(self, count: int) -> Ints:
        columns = super().add_columns(count)
        if self._core:
            self._core.take_columns(columns)
        return columns

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        super().set_coefficients(rows, columns, values)
        if self._core and len(rows):
            self._core.is_stale = True

    def _append_rows(self, matrix: sparse.csr_array) -> Ints:
        rows = super()._append_rows(matrix)
        if self._core:
            self._core.take_rows(rows, matrix)
        return rows


class _Core:
    """A small program, and where each of its columns and rows stands in the whole one.

    Of the rows that `may_rest`, those far from binding in the last solution are left out until a solution breaks one.
    """

    def __init__(self, whole: LinearProgram, removable: Flags, window: Ints, may_rest: Flags) -> None:
        # The whole program holds its core, and a reference back would keep both alive until a garbage collection.
        self._whole: LinearProgram = proxy(whole)
        self.removable = _padded(removable, len(whole.lower), False)
        self.window = _padded(window, len(whole.lower), -1)
        self.is_stale = False
        matrix = whole.matrix().tocsr()
        self._reduction = reduction = Reduction(matrix, self._limits(), self.removable)
        rests = may_rest & reduction.rows & (self._room(slice(None), matrix @ whole.x) >= _FAR_FROM_BINDING)
        self._resting, self._resting_matrix = np.flatnonzero(rests), matrix[rests]
        self._columns, self._rows = np.flatnonzero(reduction.columns), np.flatnonzero(reduction.rows & ~rests)
        matrix = matrix[self._rows]
        self._known = matrix @ reduction.fixed
        """[row]: what the columns that were taken out add to it."""
        self.program = LinearProgram(matrix[:, self._columns])
        self._solved_cost = whole.cost.copy()
        self._duals: tuple[Floats, Floats] | None = None
        self._is_started = False

    def is_valid(self) -> bool:
        return not self.is_stale and self._reduction.holds_within(self._limits())

    def take_columns(self, columns: Ints) -> None:
        self.program.add_columns(len(columns))
        self._columns = np.concatenate([self._columns, columns])
        self._duals = None

    def take_rows(self, rows: Ints, matrix: sparse.csr_array) -> None:
        """`matrix` has their entries in the whole program's columns."""
        fixed = self._reduction.fixed
        self.program.add_rows(matrix[:, self._columns])
        self._rows = np.concatenate([self._rows, rows])
        self._known = np.concatenate([self._known, matrix[:, : len(fixed)] @ fixed])
        self._duals = None

    def solve(self) -> Floats | None:
        """The whole program's solution; None if it is infeasible."""
        self._duals, self._solved_cost = None, self._whole.cost.copy()
        while True:
            self._copy_limits_and_costs()
            if not self._is_started:
                start_from_windows(self.program, _padded(self.window, len(self._whole.lower), -1)[self._columns])
                self._is_started = True
            if not self.program.try_solve():
                return None
            x = _padded(self._reduction.fixed, len(self._whole.lower))
            x[self._columns] = self.program.x
            if not self._wake_broken_rows(x):
                return x

    def duals(self) -> tuple[Floats, Floats]:
        """The whole program's row duals and reduced costs."""
        if self._duals is None:
            whole = self._whole
            row_duals = np.zeros(len(whole.row_lower))
            row_duals[self._rows] = _padded(self.program.row_duals(), len(self._rows))
            reduced_costs = _padded(self._solved_cost, len(whole.cost)) - whole.matrix().T @ row_duals
            self._reduction.restore_duals(whole.x, row_duals, reduced_costs)
            self._duals = row_duals, reduced_costs
        return self._duals

    def _limits(self) -> Bounds:
        whole = self._whole
        return Bounds(whole.lower, whole.upper, whole.row_lower, whole.row_upper)

    def _copy_limits_and_costs(self) -> None:
        whole, program = self._whole, self.program
        lower, upper = self._reduction.tightened(whole.lower, whole.upper)
        program.lower[:] = lower[self._columns]
        program.upper[:] = upper[self._columns]
        program.cost[:] = whole.cost[self._columns]
        program.row_lower[:] = whole.row_lower[self._rows] - self._known
        program.row_upper[:] = whole.row_upper[self._rows] - self._known
        program.deadline = whole.deadline

    def _wake_broken_rows(self, x: Floats) -> bool:
        room = self._room(self._resting, self._resting_matrix @ x[: self._resting_matrix.shape[1]])
        if not (room < 0).any():
            return False
        woken = room < _FAR_FROM_BINDING
        matrix = self._resting_matrix[woken]
        matrix.resize((matrix.shape[0], len(x)))
        self.take_rows(self._resting[woken], matrix)
        self._resting, self._resting_matrix = self._resting[~woken], self._resting_matrix[~woken]
        return True

    def _room(self, rows: Ints | slice, activity: Floats) -> Floats:
        return np.minimum(activity - self._whole.row_lower[rows], self._whole.row_upper[rows] - activity)


def _padded(values: np.ndarray, length: int, fill: float = 0) -> np.ndarray:
    return np.pad(values, (0, length - len(values)), constant_values=fill)
