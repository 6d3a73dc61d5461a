"""Moving a solution toward given targets without raising its cost."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram, NoSolution

_NO_PRICE = 1e-6


def nearest_optimum(
    program: LinearProgram, movable: Ints, awards: sparse.csr_array, change_mw: Floats, size_mw: Floats, group: Ints
) -> Floats | None:
    """The program's solution with only `movable` columns changed, so that `awards` [award, column] move by `change_mw`.

    What an award misses counts in MW. Within a group, the largest miss as a share of `size_mw` counts too, so that
    what one member cannot take is spread over the rest. Group -1 only prefers to stay where it is.

    None if the solver cannot find it, as when penalties leave the problem too ill-scaled.
    """
    x, matrix = program.x, program.matrix()
    # The optimal solutions are those that leave every column and row with a price where it is.
    movable = movable[np.abs(program.reduced_costs()[movable]) <= _NO_PRICE]
    touched = matrix[:, movable].tocsr()
    rows = np.flatnonzero(np.diff(touched.indptr))
    activity, free = (matrix @ x)[rows], np.abs(program.row_duals()[rows]) <= _NO_PRICE
    count, grouped = len(change_mw), np.flatnonzero(group >= 0)
    one = sparse.eye_array(count, format="csr")
    share = sparse.csr_array((-size_mw[grouped], (np.arange(len(grouped)), group[grouped])))
    nearest = LinearProgram(
        sparse.block_array(
            [
                [touched[rows], None, None, None, None],
                [awards[:, movable], -one, one, None, None],
                [None, one[grouped], None, share, None],
                [None, None, one[grouped], None, share],
            ],
            format="csr",
        )
    )
    # Solved for the change, with every limit stretched to include zero, so that solver noise cannot make it infeasible.
    moves, limits = len(movable), np.zeros(2 * len(grouped))
    nearest.lower[:moves] = np.minimum(program.lower[movable] - x[movable], 0)
    nearest.upper[:] = np.inf
    nearest.upper[:moves] = np.maximum(program.upper[movable] - x[movable], 0)
    nearest.row_lower[:] = np.r_[
        np.where(free, np.minimum(program.row_lower[rows] - activity, 0), 0), change_mw, limits - np.inf
    ]
    nearest.row_upper[:] = np.r_[
        np.where(free, np.maximum(program.row_upper[rows] - activity, 0), 0), change_mw, limits
    ]
    miss = np.where(group >= 0, 1.0, 0.01)
    nearest.cost[moves:] = np.r_[miss, miss, np.full(2 * share.shape[1], 0.01)]
    with suppress(NoSolution):
        if nearest.try_solve():
            moved = x.copy()
            moved[movable] += nearest.x[:moves]
            return moved
    return None
