"""Cuts on line limits, which the relaxation otherwise meets with a fraction of a unit that is too large for its line.

A limit's row is  factor * energy + other loading terms - relieving terms <= limit,  where no term is negative and the
overload is among those that relieve. A unit that is off has no energy, so for a limit of zero or more

    factor * energy - relieving terms <= limit * online
"""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.solver.model import Model
from dame_models.solver.search import tuning


def violated_line_cuts(model: Model) -> Iterator[tuple[Ints, Floats, float]]:
    """The most violated cut of each limit, as columns, their coefficients and the least that their sum may be."""
    program, x = model.program, model.program.x
    compiled = max((int(rows.max(initial=-1)) for rows in model.rows.values()), default=-1) + 1
    upper = program.row_upper[compiled:]
    limits = compiled + np.flatnonzero(np.isfinite(upper) & (upper >= 0))
    if not len(limits) or "energy" not in model.columns:
        return
    energy, online = model.columns["energy"], model.columns["online"]
    paired = (energy >= 0) & (online >= 0)
    status_of = np.full(len(x), -1)
    status_of[energy[paired]] = online[paired]

    matrix = program.matrix()[limits].tocsr()
    for limit_mw, first, end in zip(program.row_upper[limits], matrix.indptr, matrix.indptr[1:], strict=False):
        columns, factors = matrix.indices[first:end], matrix.data[first:end]
        relieves, status = factors < 0, status_of[columns]
        units = np.flatnonzero(~relieves & (status >= 0))
        if not len(units) or (program.lower[columns] < 0).any():
            continue
        flow_mw = factors * x[columns]
        excess_mw = flow_mw[units] + flow_mw[relieves].sum() - limit_mw * x[status[units]]
        if excess_mw.max() > tuning.LEAST_LINE_CUT_MW:
            unit = units[excess_mw.argmax()]
            kept = np.append(np.flatnonzero(relieves), unit)
            yield np.append(columns[kept], status[unit]), np.append(-factors[kept], limit_mw), 0.0
