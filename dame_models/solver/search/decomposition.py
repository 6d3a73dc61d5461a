"""The relaxation of a market with hundreds of units, by Dantzig-Wolfe decomposition.

Each resource answers trial prices with a schedule. A small master program mixes the schedules so far to meet the
joining rows, and its duals suggest the next prices. Every round gives a bound that holds for the whole problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram, NoSolution, OutOfTime
from dame_models.solver.interruption import SolverThreads
from dame_models.solver.model import Model
from dame_models.solver.search import tuning
from dame_models.solver.search.pieces import Pieces


@dataclass(frozen=True)
class Mixture:
    """`x` may miss the joining rows a little. Most resources follow one schedule in it."""

    x: Floats
    bound: float
    rows: Ints
    duals: Floats
    """Of `rows`, the joining ones."""


def decompose(model: Model, opening_duals: Floats, gap: float) -> Mixture | None:
    """`opening_duals` [row] are the first prices to try. None if the model does not suit the method."""
    pieces = Pieces(model)
    if len(pieces.joining) > tuning.MOST_JOINING_ROWS:
        return None
    try:
        return _mix(model, pieces, opening_duals, gap)
    except OutOfTime:
        raise
    except NoSolution:
        return None


def _mix(model: Model, pieces: Pieces, opening_duals: Floats, gap: float) -> Mixture:
    """Stops when the master's cost is within `gap` of the bound."""
    master, best, bound = _Master(model.program, pieces), opening_duals[pieces.joining], -np.inf
    scale = np.abs(best).mean(where=best != 0) if best.any() else 1.0
    box, suggested = np.full(len(best), tuning.FIRST_BOX * scale), best
    with SolverThreads(2) as threads:
        for done in range(tuning.DECOMPOSITION_ROUNDS):
            trial = best + tuning.PRICE_STEP * (suggested - best)
            x, trial_bound = pieces.respond(trial, threads)
            if done:
                held_back = (trial_bound > bound) & (np.abs(suggested - best) > 0.99 * box)
                narrower = np.maximum(tuning.BOX_NARROWING * box, tuning.LEAST_BOX * scale)
                box = np.where(held_back, tuning.BOX_WIDENING * box, narrower)
            if trial_bound > bound:
                best, bound = trial, trial_bound
            master.offer(x)
            suggested = master.solve(best - box, best + box)
            mixed = master.mixed()
            if master.program.objective - bound <= gap * abs(model.rate(mixed, "supply")):
                break
    return Mixture(mixed, bound, pieces.joining, best)


class _Master:
    """Columns: a way to buy and to sell each joining row, the shared columns, then each schedule's weight."""

    def __init__(self, whole: LinearProgram, pieces: Pieces) -> None:
        self._whole, self._pieces, self._rows = whole, pieces, len(pieces.joining)
        self._owned = np.flatnonzero(pieces.owner >= 0)
        resources, self._resource = np.unique(pieces.owner[self._owned], return_inverse=True)
        self._schedules = sparse.csc_array((len(pieces.owner), 0))
        self._duals: Floats | None = None
        self._resources, one = len(resources), sparse.eye_array(self._rows)
        matrix = sparse.hstack([one, -one, pieces.joins[:, pieces.shared]], format="csr")
        matrix.resize((self._rows + self._resources, matrix.shape[1]))
        self.program = program = LinearProgram(matrix)
        program.deadline, program.upper[:] = whole.deadline, np.inf
        self._shared = slice(2 * self._rows, matrix.shape[1])
        for name in ("lower", "upper", "cost"):
            getattr(program, name)[self._shared] = getattr(whole, name)[pieces.shared]
        program.row_lower[:], program.row_upper[:] = 1, 1
        program.row_lower[: self._rows] = whole.row_lower[pieces.joining]
        program.row_upper[: self._rows] = whole.row_upper[pieces.joining]

    def offer(self, x: Floats) -> None:
        """Take each resource's schedule in `x`, if it would lower the master's cost."""
        schedules = sparse.csc_array((x[self._owned], (self._owned, self._resource)), (len(x), self._resources))
        schedules.eliminate_zeros()
        cost = schedules.T @ self._whole.cost
        entries = sparse.vstack([self._pieces.joins @ schedules, sparse.eye_array(self._resources)], format="csc")
        saving = np.ones(len(cost)) if self._duals is None else entries.T @ self._duals - cost
        useful = np.flatnonzero(saving > 1e-7)
        columns = self.program.add_columns(len(useful), entries[:, useful])
        self.program.upper[columns], self.program.cost[columns] = np.inf, cost[useful]
        self._schedules = sparse.hstack([self._schedules, schedules[:, useful]], format="csc")

    def solve(self, least: Floats, most: Floats) -> Floats:
        """The joining rows' duals, kept between those limits."""
        self.program.cost[: 2 * self._rows] = np.r_[most, -least]
        with self.program.primal():
            self.program.solve()
        self._duals = self.program.row_duals()
        return self._duals[: self._rows]

    def mixed(self) -> Floats:
        x = self._schedules @ self.program.x[self._shared.stop :]
        x[self._pieces.shared] = self.program.x[self._shared]
        return x
