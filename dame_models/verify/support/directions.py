"""Whether a schedule can be improved, asked locally.

A resource's profit is concave and its limits are linear, so its schedule is the best one exactly when no small move
that keeps the limits it has reached earns more. Limits with room to spare do not enter, which keeps the LP small.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from dame_models.arrays import Flags, Floats, Ints
from schemas.errors import RunError

_BATCH_ENTRIES = 60_000
_FREE_MOVE = 1e4


@dataclass(frozen=True)
class MoveTerm:
    """`factor` times a quantity's move, `lag` intervals before the row's own."""

    quantity: str
    factor: ArrayLike = 1.0
    lag: int = 0


@dataclass(frozen=True)
class Improvement:
    """A resource's better schedule: the $ per hour it gains, and the move of at most 1 MW that gains most."""

    resource: int
    gain: float
    quantity: str
    interval: int
    upward: bool


class Directions:
    """Moves of quantities [resource, interval], each split into an upward and a downward part."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._cells = shape, shape[0] * shape[1]
        self._index: dict[str, int] = {}
        self._gains: list[Floats] = []
        self._reach: list[float] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        self._row_count = 0

    def allow(self, quantity: str, gain_up: Floats, gain_down: Floats, reach: float = 1.0) -> None:
        """What one MW more, and one less, earns in each cell; minus infinity where it cannot move that way."""
        self._index[quantity] = len(self._gains)
        self._gains.append(np.stack([gain_up.ravel(), gain_down.ravel()], axis=1))
        self._reach.append(reach)

    def follow(self, quantity: str, where: Flags) -> None:
        """A quantity that earns nothing and follows from the others, such as a state of charge."""
        gain = np.where(np.broadcast_to(where, self._shape), 0.0, -np.inf)
        self.allow(quantity, gain, gain, _FREE_MOVE)

    def limit(self, reached: Flags, *terms: MoveTerm, daily: bool = False) -> None:
        """sum(terms) <= 0 in each cell that has `reached` its limit or, if `daily`, over all of a resource's cells."""
        resource, interval = np.nonzero(np.broadcast_to(reached, self._shape))
        row = self._row_count + (resource if daily else np.arange(len(resource)))
        self._row_count += self._shape[0] if daily else len(resource)
        for term in (term for term in terms if term.quantity in self._index):
            factor = np.broadcast_to(np.asarray(term.factor, dtype=float), self._shape)[resource, interval]
            kept = (factor != 0) & (interval >= term.lag)
            column = self._index[term.quantity] * self._cells + resource * self._shape[1] + interval - term.lag
            self._entries.append((row[kept], column[kept], factor[kept]))

    def tie(self, where: Flags, *terms: MoveTerm) -> None:
        """sum(terms) = 0."""
        self.limit(where, *terms)
        self.limit(where, *(MoveTerm(term.quantity, -np.asarray(term.factor), term.lag) for term in terms))

    def improvements(self) -> list[Improvement]:
        if not self._gains:
            return []
        gain = np.concatenate(self._gains).ravel()
        row, move, factor = self._worth_trying(gain)
        resource = move // 2 % self._cells // self._shape[1]
        free = np.setdiff1d(np.flatnonzero(gain > 0), move)
        size = np.zeros(len(gain))
        size[free] = 1
        batch = (np.bincount(resource, minlength=self._shape[0]).cumsum() // _BATCH_ENTRIES)[resource]
        for chosen in (batch == index for index in np.unique(batch)):
            (moves, column), (rows, at) = (np.unique(ids[chosen], return_inverse=True) for ids in (move, row))
            bounds = np.column_stack([np.zeros(len(moves)), np.array(self._reach)[moves // 2 // self._cells]])
            matrix = sparse.csr_array((factor[chosen], (at, column)))
            solved = linprog(-gain[moves], A_ub=matrix, b_ub=np.zeros(len(rows)), bounds=bounds, method="highs-ds")
            if not solved.success:
                raise RunError(f"The check that prices support awards could not be solved: {solved.message}")
            size[moves] = solved.x
        return self._describe(np.flatnonzero(size > 0), size, gain)

    def _worth_trying(self, gain: Floats) -> tuple[Ints, Ints, Floats]:
        """The matrix entries left when arithmetic has ruled out what it can; those moves' gains become minus infinity.

        A move is out if it presses on a limit that nothing else relieves, or if it loses and relieves nothing.
        """
        row, column, factor = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        row, move, factor = np.tile(row, 2), np.concatenate([2 * column, 2 * column + 1]), np.append(factor, -factor)
        live, relieves = np.isfinite(gain), np.zeros(len(gain), dtype=bool)
        while True:
            kept = live[move]
            row, move, factor = row[kept], move[kept], factor[kept]
            presses = factor > 0
            # A quantity's own opposite move is no relief: doing both never beats doing neither.
            others = np.bincount(row[~presses], minlength=self._row_count)[row] - live[move ^ 1]
            live[move[presses & (others == 0)]] = False
            pressed = np.bincount(row[presses], minlength=self._row_count)[row] - live[move ^ 1] > 0
            relieves[move] = False
            relieves[move[~presses & pressed]] = True
            live[move[(gain[move] <= 0) & ~relieves[move]]] = False
            if live[move].sum() >= 0.99 * len(move):
                break
        gain[~live] = -np.inf
        hopeful = np.zeros(self._shape[0], dtype=bool)
        resource = move // 2 % self._cells // self._shape[1]
        hopeful[resource[gain[move] > 0]] = True
        kept = live[move] & hopeful[resource]
        return row[kept], move[kept], factor[kept]

    def _describe(self, moves: Ints, size: Floats, gain: Floats) -> list[Improvement]:
        earned, resource = size[moves] * gain[moves], moves // 2 % self._cells // self._shape[1]
        total, names = np.bincount(resource, earned), list(self._index)
        found = []
        for index in np.flatnonzero(total > 1e-4):
            cell, downward = divmod(int(moves[np.where(resource == index, earned, -np.inf).argmax()]), 2)
            quantity, interval = names[cell // self._cells], cell % self._shape[1]
            found.append(Improvement(int(index), float(total[index]), quantity, interval, not downward))
        return found
