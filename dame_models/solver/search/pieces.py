"""A program taken apart by resource, once the rows that join resources have prices."""

from concurrent.futures import Executor
from functools import cached_property

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram
from dame_models.solver.model import Model
from dame_models.solver.search import tuning

_NO_COST = 1e-9


class Pieces:
    """`owner` [column] is a resource, or -1 for the `shared` columns. `joining` are the rows of no one resource."""

    def __init__(self, model: Model) -> None:
        program = self._program = model.program
        matrix, self.owner = program.matrix().tocsr(), model.owners()
        row_owner = _row_owners(matrix, self.owner)
        bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self.joining, self.shared = np.flatnonzero(bounded & (row_owner < 0)), np.flatnonzero(self.owner < 0)
        self.joins: sparse.csr_array = matrix[self.joining]
        self._matrix, self._row_owner = matrix, row_owner

    @cached_property
    def _pieces(self) -> list[tuple[Ints, LinearProgram]]:
        """Each holds a run of resources: its columns, and its program."""
        piece = np.append(np.cumsum(np.bincount(self.owner[self.owner >= 0])) // tuning.COLUMNS_PER_PIECE, -1)
        pieces = []
        for each in np.unique(piece[:-1]):
            rows, columns = np.flatnonzero(piece[self._row_owner] == each), np.flatnonzero(piece[self.owner] == each)
            pieces.append((columns, self._program.part(self._matrix[rows][:, columns], rows, columns)))
        return pieces

    def respond(self, duals: Floats, threads: Executor) -> tuple[Floats, float]:
        """What each resource would do at those prices, and the Lagrangian bound on the whole program's cost."""
        program = self._program
        cost, x = program.cost - self.joins.T @ duals, np.zeros(len(self.owner))

        def solve(piece: tuple[Ints, LinearProgram]) -> None:
            columns, part = piece
            part.cost[:] = cost[columns]
            part.solve()
            x[columns] = part.x

        list(threads.map(solve, self._pieces))
        shared = _least(cost[self.shared], program.lower[self.shared], program.upper[self.shared])
        return x, cost @ x + shared + _least(duals, program.row_lower[self.joining], program.row_upper[self.joining])


def _row_owners(matrix: sparse.csr_array, owner: Ints) -> Ints:
    """The resource that all of a row's columns belong to, or -1."""
    filled, entries = np.flatnonzero(np.diff(matrix.indptr)), owner[matrix.indices]
    least, most = (each.reduceat(entries, matrix.indptr[filled]) for each in (np.minimum, np.maximum))
    owners = np.full(matrix.shape[0], -1)
    owners[filled] = np.where(least == most, least, -1)
    return owners


def _least(rate: Floats, lower: Floats, upper: Floats) -> float:
    """The least that rate @ x can be within those bounds."""
    at = np.where(rate > 0, lower, upper)
    return float(rate @ np.where(np.isinf(at) & (np.abs(rate) <= _NO_COST), 0, at))
