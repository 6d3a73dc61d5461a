"""A program taken apart by resource, once the rows that join resources have prices."""

from typing import NamedTuple

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram, NoSolution, OutOfTime
from dame_models.solver.interruption import SolverThreads
from dame_models.solver.model import Model
from dame_models.solver.search import tuning
from dame_models.solver.windows import common_label

# HiGHS's own tolerance on a reduced cost.
_NO_COST = 1e-7


class Response(NamedTuple):
    """What each resource would do at some prices. `net_cost` [column] is its cost less what those prices pay it."""

    x: Floats
    net_cost: Floats
    bound: float
    """The Lagrangian bound: no solution of the whole program costs less."""


class Pieces:
    """`owner` [column] is a resource, or -1. The resources keep the bounds that they have when this is made."""

    def __init__(self, model: Model) -> None:
        program = self._program = model.program
        matrix, self.owner = program.matrix().tocsr(), model.owners()
        row_owner = common_label(matrix, self.owner)
        self._own_rows = np.flatnonzero(row_owner >= 0)
        piece = np.append(np.cumsum(np.bincount(self.owner[self.owner >= 0])) // tuning.COLUMNS_PER_PIECE, -1)
        row_piece, column_piece = piece[row_owner], piece[self.owner]
        self._pieces: list[tuple[Ints, LinearProgram]] = []
        for each in np.unique(piece[:-1]):
            rows, columns = np.flatnonzero(row_piece == each), np.flatnonzero(column_piece == each)
            part = program.part(matrix[rows][:, columns], rows, columns)
            # It is solved again and again from its basis, and is too small to repay presolving once.
            part.skip_presolve()
            self._pieces.append((columns, part))

    def respond(self, duals: Floats) -> Response:
        """`duals` [row] are the prices. Those of a resource's own rows are ignored."""
        program, prices = self._program, np.pad(duals, (0, len(self._program.row_lower) - len(duals)))
        prices[self._own_rows] = 0
        net_cost, x = program.cost - program.matrix().T @ prices, np.zeros(len(program.cost))

        def solve(piece: tuple[Ints, LinearProgram]) -> None:
            columns, part = piece
            part.cost[:] = net_cost[columns]
            part.deadline = program.deadline
            part.solve()
            x[columns] = part.x

        try:
            with SolverThreads(2) as threads:
                list(threads.map(solve, self._pieces))
        except OutOfTime:
            raise
        except NoSolution:
            # Prices that prove nothing. If the fault is in a resource's own limits, the whole program will say so.
            return Response(program.x, net_cost, -np.inf)
        shared = np.ones(len(x), dtype=bool)
        shared[: len(self.owner)] = self.owner < 0
        of_shared = _least(net_cost[shared], program.lower[shared], program.upper[shared])
        return Response(x, net_cost, net_cost @ x + of_shared + _least(prices, program.row_lower, program.row_upper))


def _least(rate: Floats, lower: Floats, upper: Floats) -> float:
    """The least that rate @ x can be within those bounds."""
    at = np.where(rate > 0, lower, upper)
    return float(rate @ np.where(np.isinf(at) & (np.abs(rate) <= _NO_COST), 0, at))
