"""A linear program held in HiGHS and steered through arrays."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints
from dame_models.solver import interruption
from schemas.errors import RunError

_STATUS = highspy.HighsModelStatus
_FEASIBLE = highspy.SolutionStatus.kSolutionStatusFeasible
_SOLVED = (_STATUS.kOptimal, _STATUS.kModelEmpty)
# The ends of a branch and cut after which its bound holds. HiGHS calls a node limit a solution limit.
_SEARCHED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit)
_ROUNDING_ROOM = 3e-7
# A program with fewer rows and columns than this solves in a few seconds, so a signal can wait for it. That spares
# a day's thousands of small solves the millisecond that it takes to start a thread.
_LONG_SOLVE_SIZE = 30_000
_LONG_RESOLVE_SIZE = 100_000
# Bids of hundreds of steps make a few very long rows, which take some fifty times longer to presolve than to solve.
_WIDE_COLUMNS = 10_000
_WIDE_COLUMNS_PER_ROW = 30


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
        self.widened = False
        """Set when `solve` has to give the rows room."""
        # Untyped, because highspy's stubs lack the calls that take arrays.
        self._highs: Any = _new_highs()
        self._is_warm = False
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
        _set_option(self._highs, "simplex_strategy", int(strategies.kSimplexStrategyPrimal))
        try:
            yield
        finally:
            _set_option(self._highs, "simplex_strategy", int(strategies.kSimplexStrategyDual))

    def is_solved(self) -> bool:
        """Whether `x` came from the last attempt."""
        return _status(self._highs) in _SOLVED

    def row_duals(self) -> Floats:
        return np.asarray(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.asarray(self._highs.getSolution().col_dual)

    def matrix(self) -> sparse.csc_array:
        shape = (len(self.row_lower), len(self.lower))
        if self._matrix is None or self._matrix.shape != shape:
            code, starts, rows, values = self._highs.getColsEntries(shape[1], np.arange(shape[1], dtype=np.int32))
            _check(code, "to hand back its matrix")
            count = self._highs.getNumNz()
            self._matrix = sparse.csc_array((values[:count], rows[:count], np.append(starts, count)), shape=shape)
        return self._matrix

    def has_basis(self) -> bool:
        return self._highs.getBasis().valid

    def basis(self) -> tuple[Flags, Flags]:
        """Which columns are basic, and which rows."""
        basic, basic_rows = np.zeros(len(self.lower), dtype=bool), np.zeros(len(self.row_lower), dtype=bool)
        code, variables = self._highs.getBasicVariables()
        _check(code, "to hand back its basis")
        basic[variables[variables >= 0]] = True
        basic_rows[-1 - variables[variables < 0]] = True
        return basic, basic_rows

    def start_from(self, basic: Flags, basic_rows: Flags, x: Floats, activity: Floats) -> None:
        """Start the next solve from about that basis, with the rest at the bounds nearest to `x` and `activity`.

        HiGHS mends a basis that is singular or has the wrong size.
        """
        self._send()
        basis = highspy.HighsBasis()
        basis.col_status = _places(basic, x, self.lower, self.upper)
        basis.row_status = _places(basic_rows, activity, self.row_lower, self.row_upper)
        basis.alien = True
        _check(self._highs.setBasis(basis), "a basis")

    def start_from_duals(self, rows: Ints, duals: Floats, columns: Ints) -> None:
        """Find a basis in which those rows have those duals, by letting a spare column meet each at that price.

        With the rows that join resources priced, the rest falls apart by resource and solves in cheap steps. The basis
        is then dual feasible for the real program, which is what the dual simplex method needs.
        """
        self.set_coefficients(rows, columns, np.ones(len(rows)))
        self.lower[columns], self.upper[columns], self.cost[columns] = -np.inf, np.inf, duals
        self._send()
        self._forget_basis()
        if self._run(self._highs) != _STATUS.kOptimal:
            self._forget_basis()
        self.lower[columns] = self.upper[columns] = 0

    def part(self, matrix: sparse.csr_array, rows: Ints, columns: Ints) -> "LinearProgram":
        """A program of its own from some rows and columns, whose entries are `matrix`."""
        part = LinearProgram(matrix)
        part.lower, part.upper, part.cost = self.lower[columns], self.upper[columns], self.cost[columns]
        part.row_lower, part.row_upper, part.deadline = self.row_lower[rows], self.row_upper[rows], self.deadline
        return part

    def skip_presolve(self) -> None:
        _set_option(self._highs, "presolve", "off")

    def add_columns(self, count: int) -> Ints:
        """New columns, fixed at zero and in no row."""
        self._send()
        zero, first = np.zeros(count), len(self.lower)
        _check(self._highs.addVars(count, zero, zero), "new columns")
        self.lower, self.upper, self.cost, self.x = (
            np.concatenate([array, zero]) for array in (self.lower, self.upper, self.cost, self.x)
        )
        self._sent = self._arrays()
        return np.arange(first, first + count)

    def add_rows(self, matrix: sparse.csr_array, minus: Ints | None = None) -> Ints:
        """New rows with no bounds yet, each less one of the columns `minus` if those are given."""
        count = matrix.shape[0]
        if minus is not None:
            matrix = matrix - sparse.csr_array((np.ones(count), minus, np.arange(count + 1)), shape=matrix.shape)
        return self._append_rows(matrix)

    def _append_rows(self, matrix: sparse.csr_array) -> Ints:
        self._send()
        count, first = matrix.shape[0], len(self.row_lower)
        free = np.full(count, np.inf)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        _check(self._highs.addRows(count, -free, free, matrix.nnz, starts, columns, matrix.data), "new rows")
        self.row_lower, self.row_upper = np.concatenate([self.row_lower, -free]), np.concatenate([self.row_upper, free])
        self._sent = self._arrays()
        return np.arange(first, first + count)

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        self._matrix = None
        _require_numbers(values)
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            _check(self._highs.changeCoeff(row, column, value), "a coefficient")

    def solve(self) -> None:
        """For a program that is feasible by construction.

        Values taken from an earlier solution carry its rounding errors, which can add up to more than HiGHS's
        tolerance. Every row is then given that much room.
        """
        if not self.try_solve():
            self.widened = True
            self.row_lower -= _ROUNDING_ROOM
            self.row_upper += _ROUNDING_ROOM
            if not self.try_solve():
                raise NoSolution("no schedule meets the resources' own limits")

    def try_solve(self) -> bool:
        """False if the program is infeasible, in which case `x` stays as it was."""
        self._send()
        status = self._run(self._highs)
        if status not in (*_SOLVED, _STATUS.kInfeasible, _STATUS.kTimeLimit):
            # A basis carried through many changes can go bad numerically.
            self._forget_basis()
            status = self._run(self._highs)
        if status == _STATUS.kInfeasible:
            return False
        if status == _STATUS.kTimeLimit:
            raise OutOfTime("the solver found no solution within time_limit_s")
        if status not in _SOLVED:
            raise NoSolution(f"the solver stopped with status {self._highs.modelStatusToString(status)}")
        self.x = np.asarray(self._highs.getSolution().col_value)
        return True

    def search(self, integers: Ints, start: Floats | None, **options: Any) -> Searched:
        """HiGHS's branch and cut on a copy, which leaves this program's basis alone."""
        highs, integrality = _new_highs(), np.zeros(len(self.lower), dtype=np.int32)
        integrality[integers] = 1
        self._pass(highs, self.matrix(), integrality)
        for name, value in options.items():
            _set_option(highs, name, value)
        if start is not None:
            _check(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start), "a starting solution")
        status = self._run(highs, branching=True)
        info = highs.getInfo()
        found = info.primal_solution_status == _FEASIBLE
        x = np.asarray(highs.getSolution().col_value) if found else None
        bound = info.mip_dual_bound if found and status in _SEARCHED else -np.inf
        return Searched(x, bound, status == _STATUS.kTimeLimit)

    def _run(self, highs: highspy.Highs, branching: bool = False) -> highspy.HighsModelStatus:
        left_s = self.deadline - time.monotonic()
        if left_s <= 0:
            return _STATUS.kTimeLimit
        # HiGHS's limit counts every solve that the object has made.
        _set_option(highs, "time_limit", highs.getRunTime() + left_s)
        long_size = _LONG_RESOLVE_SIZE if self._is_warm else _LONG_SOLVE_SIZE
        may_be_long = branching or len(self.lower) + len(self.row_lower) >= long_size
        self._is_warm |= not branching
        if interruption.run(highs, may_be_long) == highspy.HighsStatus.kError:
            return _STATUS.kSolveError
        return _status(highs)

    def _forget_basis(self) -> None:
        _check(self._highs.clearSolver(), "to start afresh")
        self._is_warm = False

    def _arrays(self) -> list[Floats]:
        return [array.copy() for array in (self.lower, self.upper, self.cost, self.row_lower, self.row_upper)]

    def _send(self) -> None:
        lower, upper, cost, row_lower, row_upper = self._sent
        if len(at := _indices((self.lower != lower) | (self.upper != upper))):
            _change(self._highs.changeColsBounds, "a variable's limits", at, self.lower[at], self.upper[at])
        if len(at := _indices(self.cost != cost)):
            _change(self._highs.changeColsCost, "a cost", at, self.cost[at])
        if len(at := _indices((self.row_lower != row_lower) | (self.row_upper != row_upper))):
            _change(self._highs.changeRowsBounds, "a constraint's limits", at, self.row_lower[at], self.row_upper[at])
        self._sent = self._arrays()

    def _pass(self, highs: highspy.Highs, matrix: sparse.csc_array, integrality: Any) -> None:
        rows, columns = matrix.shape
        _require_numbers(matrix.data)
        if columns > max(_WIDE_COLUMNS, _WIDE_COLUMNS_PER_ROW * rows):
            _set_option(highs, "presolve", "off")
        code = highs.passModel(
            *(columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self.cost, self.lower, self.upper, self.row_lower, self.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, integrality),
        )
        _check(code, "the model")


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    _set_option(highs, "output_flag", False)
    # A search shared among threads could end elsewhere on a machine with more of them.
    _set_option(highs, "parallel", "off")
    return highs


def _status(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """HiGHS lowers Optimal to Unknown if its primal and dual objectives differ, as rounding makes them do near zero.

    A basis that is both primal and dual feasible is optimal all the same.
    """
    status = highs.getModelStatus()
    if status == _STATUS.kUnknown:
        info = highs.getInfo()
        if info.primal_solution_status == info.dual_solution_status == _FEASIBLE and highs.getBasis().valid:
            return _STATUS.kOptimal
    return status


def _places(basic: Flags, value: Floats, lower: Floats, upper: Floats) -> list[highspy.HighsBasisStatus]:
    kind = highspy.HighsBasisStatus
    kinds = np.array([kind.kBasic, kind.kZero, kind.kUpper, kind.kLower], dtype=object)
    is_free = np.isinf(lower) & np.isinf(upper)
    return kinds[np.select([basic, is_free, upper - value < value - lower], [0, 1, 2], 3)].tolist()


def _check(code: highspy.HighsStatus, what: str) -> None:
    """HiGHS goes on without a change that it refuses. It only warns of harmless things, such as a tiny coefficient."""
    if code == highspy.HighsStatus.kError:
        raise NoSolution(f"the solver refused {what}")


def _require_numbers(values: Floats) -> None:
    """HiGHS takes some NaNs without complaint."""
    if np.isnan(values).any():
        raise NoSolution("the model holds a value that is not a number")


def _change(call: Callable[..., highspy.HighsStatus], what: str, at: Ints, *values: Floats) -> None:
    for each in values:
        _require_numbers(each)
    _check(call(len(at), at, *values), what)


def _set_option(highs: highspy.Highs, name: str, value: Any) -> None:
    _check(highs.setOptionValue(name, value), f"the option {name}")


def _indices(changed: Any) -> Any:
    return np.flatnonzero(changed).astype(np.int32)
