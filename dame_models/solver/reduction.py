"""What is left of a linear program once its fixed columns are taken out, and the way back to its duals.

Fixing a unit's status settles most of its rows: an offline unit's force its awards to zero, and many of an online
unit's become plain bounds. HiGHS's presolve finds the same, but its result cannot be changed and solved again. These
reductions never look at costs, so they stay true as costs change, bounds tighten and rows are added.

They are the simplest that any presolve makes: it drops redundant, singleton and forcing rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints

_EQUAL = 1e-9
_AT_BOUND = 1e-7
_MOST_PASSES = 12


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


@dataclass(frozen=True)
class _Implied:
    """The bounds that one pass took from rows. `side` is 1 for a column's upper bound and -1 for its lower."""

    row: Ints
    column: Ints
    entry: Floats
    side: Floats
    bound: Floats


class Reduction:
    """Only `removable` columns are taken out, and only rows that hold no others.

    `lower` and `upper` [column] are the bounds that the rows imply, and `columns` and `rows` flag what is kept.
    """

    def __init__(self, matrix: sparse.csr_array, limits: Bounds, removable: Flags) -> None:
        self._given = Bounds(*(each.copy() for each in limits))
        self._removable = removable
        self.lower, self.upper = limits.lower.copy(), limits.upper.copy()
        self._own = abs(matrix) @ ~removable == 0
        self._matrix = matrix[self._own]
        self._passes: list[_Implied] = []
        self._row_lower, self._row_upper = limits.row_lower[self._own], limits.row_upper[self._own]
        self._kept = np.ones(self._matrix.shape[0], dtype=bool)
        entries = self._matrix.tocoo()
        entries.eliminate_zeros()
        self._row, self._column, self._entry = entries.row, entries.col, entries.data
        for _ in range(_MOST_PASSES):
            kept = np.count_nonzero(self._kept)
            self._take_singletons()
            self._take_forcing_and_redundant()
            if np.count_nonzero(self._kept) == kept:
                break
        self.columns: Flags = ~self._fixed()
        self.rows: Flags = ~self._own
        self.rows[self._own] = self._kept
        self.fixed: Floats = np.where(self.columns, 0.0, self.lower)
        """[column]: the value of each one that is taken out, and zero for the others."""

    def holds_within(self, limits: Bounds) -> bool:
        """Whether it is still true. `limits` may go on to further columns and rows."""
        given, count = self._given, len(self.columns)
        lower, upper = limits.lower[:count], limits.upper[:count]
        widened = self._removable & ((lower < given.lower) | (upper > given.upper))
        excluded = ~self.columns & ((lower > self.fixed + _EQUAL) | (upper < self.fixed - _EQUAL))
        row_lower, row_upper = limits.row_lower[: len(self.rows)], limits.row_upper[: len(self.rows)]
        moved = ~self.rows & ((row_lower != given.row_lower) | (row_upper != given.row_upper))
        return not (widened.any() or excluded.any() or moved.any())

    def tightened(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Those bounds, brought within the ones that the rows taken out imply."""
        lower, upper, count = lower.copy(), upper.copy(), len(self.columns)
        lower[:count] = np.maximum(lower[:count], self.lower)
        upper[:count] = np.minimum(upper[:count], self.upper)
        return lower, upper

    def restore_duals(self, x: Floats, row_duals: Floats, reduced_costs: Floats) -> None:
        """Hand the price of each implied bound to the row that implied it. The last two arrays change in place."""
        own = np.flatnonzero(self._own)
        for implied in reversed(self._passes):
            price = reduced_costs[implied.column]
            at_bound = np.abs(x[implied.column] - implied.bound) <= _AT_BOUND
            pressing = np.flatnonzero(at_bound & (price * implied.side < -_EQUAL))
            asked = price[pressing] / implied.entry[pressing]
            # A forcing row needs the largest dual that any of its columns asks for.
            largest = _least_of_each(implied.row[pressing], -np.abs(asked))
            rows = implied.row[pressing[largest]]
            row_duals[own[rows]] = asked[largest]
            reduced_costs[: len(self.columns)] -= self._matrix[rows].T @ asked[largest]

    def _fixed(self) -> Flags:
        return self._removable & (np.abs(self.upper - self.lower) <= _EQUAL)

    def _drop_settled_entries(self) -> None:
        """Move fixed columns into the rows' bounds."""
        row, column, entry = self._row, self._column, self._entry
        fixed = self._fixed()[column]
        known = np.bincount(row[fixed], entry[fixed] * self.lower[column[fixed]], len(self._kept))
        self._row_lower -= known
        self._row_upper -= known
        left = ~fixed & self._kept[row]
        self._row, self._column, self._entry = row[left], column[left], entry[left]

    def _take_singletons(self) -> None:
        """A row with one column left is a bound on that column."""
        self._drop_settled_entries()
        alone = np.flatnonzero(np.bincount(self._row, minlength=len(self._kept))[self._row] == 1)
        row, entry = self._row[alone], self._entry[alone]
        ends = self._row_lower[row] / entry, self._row_upper[row] / entry
        at, side = np.r_[alone, alone], np.repeat([-1.0, 1.0], len(alone))
        bound = np.r_[np.minimum(*ends), np.maximum(*ends)]
        # Of the rows that bound a column on one side, only the tightest may take its price.
        tightest = _least_of_each(self._column[at] * 2 + (side > 0), side * bound)
        self._imply(at[tightest], side[tightest], bound[tightest])
        self._kept[row] = False

    def _take_forcing_and_redundant(self) -> None:
        """A forcing row can be met only with every column at one end of its range. A redundant one is always met."""
        self._drop_settled_entries()
        row, entry, count = self._row, self._entry, len(self._kept)
        lower, upper = self.lower[self._column], self.upper[self._column]
        at_least, at_most = np.where(entry > 0, lower, upper), np.where(entry > 0, upper, lower)
        least, most = np.bincount(row, entry * at_least, count), np.bincount(row, entry * at_most, count)
        with np.errstate(invalid="ignore"):
            pushes_down = np.abs(least - self._row_upper) <= _EQUAL
            pushes_up = ~pushes_down & (np.abs(most - self._row_lower) <= _EQUAL)
        redundant = (least >= self._row_lower - _EQUAL) & (most <= self._row_upper + _EQUAL)
        at = np.flatnonzero((pushes_down | pushes_up)[row])
        down = pushes_down[row[at]]
        self._imply(at, np.sign(entry[at]) * np.where(down, 1, -1), np.where(down, at_least[at], at_most[at]))
        self._kept &= ~(pushes_down | pushes_up | redundant)

    def _imply(self, at: Ints, side: Floats, bound: Floats) -> None:
        """Tighten the columns of the entries `at`. Bounds that cross are left for the solver to refuse."""
        column = self._column[at]
        tighter = np.where(side > 0, bound < self.upper[column], bound > self.lower[column])
        at, column, side, bound = at[tighter], column[tighter], side[tighter], bound[tighter]
        np.minimum.at(self.upper, column[side > 0], bound[side > 0])
        np.maximum.at(self.lower, column[side < 0], bound[side < 0])
        if len(at):
            self._passes.append(_Implied(self._row[at], column, self._entry[at], side, bound))


def _least_of_each(group: Ints, value: Floats) -> Ints:
    """Where each group has its least value."""
    order = np.lexsort((value, group))
    return order[np.diff(group[order], prepend=-1) != 0]
