"""What an easier or earlier run can teach another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.lazy_rows.line_limits import INTERVAL, SIDE, LineLimits
from dame_models.solver.model import Model
from dame_models.solver.search.search import Search
from dame_models.solver.search.state import FirstGuess

# A limit with more room than this is left for the next run to find, since each is a dense row.
_NEAR_MW = 5.0


@dataclass(frozen=True)
class Seed:
    """Commitments [unit, interval] to try in turn, the keys of the limits needed, and what a relaxation showed."""

    online: Iterable[Flags]
    limits: Ints
    relaxed: Sequence[Floats] = ()
    """Statuses [unit, interval] between which the relaxation lay."""
    limit_duals: Floats | None = None
    duals: dict[str, Floats] = field(default_factory=dict)
    """For each block of rows that runs along the horizon and belongs to no resource."""
    seconds: float = 0.0
    """The time spent on it that no other row of `solves` counts."""

    @staticmethod
    def of(search: Search, limits: LineLimits) -> "Seed":
        """It has no commitment. Limits that were added after the relaxation have no dual."""
        model, duals = search.problem.model, search.root_duals
        duals = np.pad(duals, (0, len(model.program.row_lower) - len(duals)))
        blocks = {name: model.dual(name, duals) for name, rows in model.draft.rows.items() if _is_shared(rows.axes)}
        assert search.problem.best_x is not None
        every = np.arange(len(limits.keys))
        room_mw = limits.limit_mw(every) - limits.keys[:, SIDE] * limits.row_flows(every, search.problem.best_x)
        needed = (room_mw < _NEAR_MW) | (duals[limits.rows] != 0)
        return Seed((), limits.keys[needed], search.relaxed(), duals[limits.rows[needed]], blocks)

    def refined(self, parts: int) -> "Seed":
        """Each interval cut into equal parts."""
        limits = np.repeat(self.limits, parts, axis=0)
        limits[:, INTERVAL] = limits[:, INTERVAL] * parts + np.arange(len(limits)) % parts
        return replace(
            self,
            limits=limits,
            relaxed=[np.repeat(each, parts, axis=-1) for each in self.relaxed],
            limit_duals=None if self.limit_duals is None else np.repeat(self.limit_duals, parts),
            duals={name: np.repeat(dual, parts, axis=-1) for name, dual in self.duals.items()},
        )

    def plant(self, search: Search, limits: LineLimits) -> None:
        """Add the limits, and have the search open where the relaxation ended."""
        limits.add(self.limits)
        problem = search.problem
        if self.limit_duals is not None:
            statuses = [np.clip(each[problem.cells], problem.lower, problem.upper) for each in self.relaxed]
            search.opening = FirstGuess(self._row_duals(problem.model, limits), statuses)

    def _row_duals(self, model: Model, limits: LineLimits) -> Floats:
        assert self.limit_duals is not None
        duals = np.zeros(len(model.program.row_lower))
        known = dict(zip(map(tuple, self.limits.tolist()), self.limit_duals, strict=True))
        duals[limits.rows] = [known.get(tuple(key), 0.0) for key in limits.keys.tolist()]
        for name, dual in self.duals.items():
            # A contingency or an outage that begins within an hour can give the finer model other rows.
            if name in model.rows and (where := model.draft.rows[name].where).shape == dual.shape:
                duals[model.rows[name][where]] = dual[where]
        return duals


def _is_shared(axes: tuple[str, ...]) -> bool:
    return axes[-1] == "interval" and "resource" not in axes
