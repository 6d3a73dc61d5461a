"""A starting basis for a long horizon, put together from those of its windows.

Without the rows that cross from one window to the next, which are mostly ramp limits, the program falls apart into
small ones. Their bases together are dual feasible for the whole, so the dual simplex method has only the joins to mend.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram, NoSolution
from dame_models.solver.interruption import SolverThreads


def start_from_windows(program: LinearProgram, window: Ints) -> None:
    """`window` [column] numbers the windows. A column with -1, such as a line's overload, goes with its row."""
    matrix = program.matrix().tocsr()
    entries, window = matrix.tocoo(), window.copy()
    undated = window[entries.col] < 0
    latest = np.zeros(matrix.shape[0], dtype=np.int64)
    np.maximum.at(latest, entries.row, window[entries.col])
    window[entries.col[undated]] = latest[entries.row[undated]]
    row_window = common_label(matrix, window)
    basic, basic_rows = np.zeros(len(window), dtype=bool), np.ones(len(row_window), dtype=bool)
    x: Floats = np.zeros(len(window))

    def solve(each: int) -> None:
        rows, columns = np.flatnonzero(row_window == each), np.flatnonzero(window == each)
        part = program.part(matrix[rows][:, columns], rows, columns)
        # A window that cannot be solved alone is left to the whole program, which says what is wrong.
        with suppress(NoSolution):
            if len(rows) and part.try_solve():
                basic[columns], basic_rows[rows] = part.basis()
                x[columns] = part.x

    with SolverThreads(2) as threads:
        list(threads.map(solve, np.unique(window[window >= 0])))
    program.start_from(basic, basic_rows, x, matrix @ x)


def common_label(matrix: sparse.csr_array, label: Ints) -> Ints:
    """[row]: the label that all of its columns have, or -1."""
    filled, entries = np.flatnonzero(np.diff(matrix.indptr)), label[matrix.indices]
    least, most = (each.reduceat(entries, matrix.indptr[filled]) for each in (np.minimum, np.maximum))
    labels = np.full(matrix.shape[0], -1)
    labels[filled] = np.where(least == most, least, -1)
    return labels
