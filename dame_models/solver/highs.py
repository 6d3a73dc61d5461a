"""A linear program held in HiGHS and steered through arrays."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from schemas.errors import RunError

_STATUS = highspy.HighsModelStatus
_ROUNDING_ROOM = 3e-7


class NoSolution(RunError):
    """The solver stopped without a solution."""


class OutOfTime(NoSolution):
    """The wall-clock limit passed."""


@dataclass(frozen=True)
class Searched:
    """The end of an integer search. `x` is None if it found no solution."""

    x: Floats | None
    bound: float
    out_of_time: bool


class LinearProgram:
    """Change the bound and cost arrays in place, then solve: only what changed is sent, and the basis is kept."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        rows, columns = matrix.shape
        self.lower, self.upper, self.cost = np.zeros(columns), np.zeros(columns), np.zeros(columns)
        self.row_lower, self.row_upper = np.zeros(rows), np.zeros(rows)
        self.x: Floats = np.zeros(columns)
        self.deadline = np.inf
        """The reading of `time.monotonic` at which solving stops."""
        # Untyped, because highspy's stubs lack the calls that take arrays.
        self._highs: Any = _new_highs()
        self._matrix: sparse.csc_array | None = None
        self._pass(self._highs, matrix.tocsc(), np.zeros(columns, dtype=np.int32))
        self._sent = self._arrays()

    @property
    def objective(self) -> float:
        return float(self.cost @ self.x)

    @contextmanager
    def primal(self) -> Iterator[None]:
        """Use the primal simplex method, which suits new costs or columns. The usual dual one suits new limits."""
        strategies = highspy.simplex_constants
        self._highs.setOptionValue("simplex_strategy", int(strategies.kSimplexStrategyPrimal))
        try:
            yield
        finally:
            self._highs.setOptionValue("simplex_strategy", int(strategies.kSimplexStrategyDual))

    def is_solved(self) -> bool:
        """Whether `x` came from the last attempt."""
        return self._highs.getModelStatus() in (_STATUS.kOptimal, _STATUS.kModelEmpty)

    def row_duals(self) -> Floats:
        return np.asarray(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.asarray(self._highs.getSolution().col_dual)

    def matrix(self) -> sparse.csc_array:
        shape = (len(self.row_lower), len(self.lower))
        if self._matrix is None or self._matrix.shape != shape:
            _, starts, rows, values = self._highs.getColsEntries(shape[1], np.arange(shape[1], dtype=np.int32))
            count = self._highs.getNumNz()
            self._matrix = sparse.csc_array((values[:count], rows[:count], np.append(starts, count)), shape=shape)
        return self._matrix

    def has_basis(self) -> bool:
        return self._highs.getBasis().valid

    def start_from_duals(self, rows: Ints, duals: Floats, columns: Ints) -> None:
        """Find a basis in which those rows have those duals, by letting a spare column meet each at that price.

        With the rows that join resources priced, the rest falls apart by resource and solves in cheap steps. The basis
        is then dual feasible for the real program, which is what the dual simplex method needs.
        """
        self.set_coefficients(rows, columns, np.ones(len(rows)))
        self.lower[columns], self.upper[columns], self.cost[columns] = -np.inf, np.inf, duals
        self._send()
        self._highs.clearSolver()
        if self._run(self._highs) != _STATUS.kOptimal:
            self._highs.clearSolver()
        self.lower[columns] = self.upper[columns] = 0

    def part(self, matrix: sparse.csr_array, rows: Ints, columns: Ints) -> "LinearProgram":
        """A program of its own from some rows and columns, whose entries are `matrix`."""
        part = LinearProgram(matrix)
        # It is solved again and again from its basis, and is too small to repay presolving once.
        part._highs.setOptionValue("presolve", "off")
        part.lower, part.upper, part.cost = self.lower[columns], self.upper[columns], self.cost[columns]
        part.row_lower, part.row_upper, part.deadline = self.row_lower[rows], self.row_upper[rows], self.deadline
        return part

    def add_columns(self, count: int, entries: sparse.csc_array | None = None) -> Ints:
        """New columns, fixed at zero. Without `entries` they are in no row."""
        self._send()
        zero, first = np.zeros(count), len(self.lower)
        entries = sparse.csc_array((len(self.row_lower), count)) if entries is None else entries
        starts, rows = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        self._highs.addCols(count, zero, zero, zero, entries.nnz, starts, rows, entries.data)
        self.lower, self.upper, self.cost, self.x = (
            np.concatenate([array, zero]) for array in (self.lower, self.upper, self.cost, self.x)
        )
        self._sent = self._arrays()
        return np.arange(first, first + count)

    def add_rows(self, matrix: sparse.csr_array, minus: Ints | None = None) -> Ints:
        """New rows with no bounds yet, each less one of the columns `minus` if those are given."""
        self._send()
        count, first = matrix.shape[0], len(self.row_lower)
        if minus is not None:
            matrix = matrix - sparse.csr_array((np.ones(count), minus, np.arange(count + 1)), shape=matrix.shape)
        free = np.full(count, np.inf)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(count, -free, free, matrix.nnz, starts, columns, matrix.data)
        self.row_lower, self.row_upper = np.concatenate([self.row_lower, -free]), np.concatenate([self.row_upper, free])
        self._sent = self._arrays()
        return np.arange(first, first + count)

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        self._matrix = None
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._highs.changeCoeff(row, column, value)

    def solve(self) -> None:
        """For a program that is feasible by construction.

        Values taken from an earlier solution carry its rounding errors, which can add up to more than HiGHS's
        tolerance. Every row is then given that much room.
        """
        if not self.try_solve():
            self.row_lower -= _ROUNDING_ROOM
            self.row_upper += _ROUNDING_ROOM
            if not self.try_solve():
                raise NoSolution("no schedule meets the resources' own limits")

    def try_solve(self) -> bool:
        """False if the program is infeasible, in which case `x` stays as it was."""
        self._send()
        status = self._run(self._highs)
        if status not in (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kTimeLimit, _STATUS.kModelEmpty):
            # A basis carried through many changes can go bad numerically.
            self._highs.clearSolver()
            status = self._run(self._highs)
        if status == _STATUS.kInfeasible:
            return False
        if status == _STATUS.kTimeLimit:
            raise OutOfTime("the solver found no solution within time_limit_s")
        if status not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
            raise NoSolution(f"the solver stopped with status {self._highs.modelStatusToString(status)}")
        self.x = np.asarray(self._highs.getSolution().col_value)
        return True

    def search(self, integers: Ints, start: Floats | None, **options: Any) -> Searched:
        """HiGHS's branch and cut on a copy, which leaves this program's basis alone."""
        highs, integrality = _new_highs(), np.zeros(len(self.lower), dtype=np.int32)
        integrality[integers] = 1
        self._pass(highs, self.matrix(), integrality)
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status, info = self._run(highs), highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        x = np.asarray(highs.getSolution().col_value) if found else None
        return Searched(x, info.mip_dual_bound if found else -np.inf, status == _STATUS.kTimeLimit)

    def _run(self, highs: highspy.Highs) -> highspy.HighsModelStatus:
        left_s = self.deadline - time.monotonic()
        if left_s <= 0:
            return _STATUS.kTimeLimit
        # HiGHS's limit counts every solve that the object has made.
        highs.setOptionValue("time_limit", highs.getRunTime() + left_s)
        highs.run()
        return highs.getModelStatus()

    def _arrays(self) -> list[Floats]:
        return [array.copy() for array in (self.lower, self.upper, self.cost, self.row_lower, self.row_upper)]

    def _send(self) -> None:
        lower, upper, cost, row_lower, row_upper = self._sent
        if len(at := _indices((self.lower != lower) | (self.upper != upper))):
            self._highs.changeColsBounds(len(at), at, self.lower[at], self.upper[at])
        if len(at := _indices(self.cost != cost)):
            self._highs.changeColsCost(len(at), at, self.cost[at])
        if len(at := _indices((self.row_lower != row_lower) | (self.row_upper != row_upper))):
            self._highs.changeRowsBounds(len(at), at, self.row_lower[at], self.row_upper[at])
        self._sent = self._arrays()

    def _pass(self, highs: highspy.Highs, matrix: sparse.csc_array, integrality: Any) -> None:
        rows, columns = matrix.shape
        highs.passModel(
            *(columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self.cost, self.lower, self.upper, self.row_lower, self.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, integrality),
        )


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # A search shared among threads could end elsewhere on a machine with more of them.
    highs.setOptionValue("parallel", "off")
    return highs


def _indices(changed: Any) -> Any:
    return np.flatnonzero(changed).astype(np.int32)
