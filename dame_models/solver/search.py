"""The commitment search: relax, round from the relaxation, and call on branch and cut only if a gap is left."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import NoSolution, OutOfTime
from dame_models.solver.model import Model

_WHOLE = 1e-6


@dataclass(frozen=True)
class Found:
    """`gap_rate` is the objective less a bound that holds for every commitment, in $ per hour of an interval."""

    gap_rate: float
    gap: float
    status: str


class Search:
    """Leaves the program solved with its binaries fixed. `separate` adds the rows that a solution violates."""

    def __init__(self, model: Model, separate: Callable[[], bool], gap: float, node_limit: int) -> None:
        self.model, self.program = model, model.program
        self._separate, self._gap, self._node_limit = separate, gap, node_limit
        self.binaries = model.columns_of(*model.draft.binaries)
        self._switches, self._on, self._off = _switch_columns(model)
        self._integers = np.concatenate([self.binaries, self._switches])
        self._lower, self._upper = self.program.lower[self._integers], self.program.upper[self._integers]
        self._bound, self._cost, self._supply_cost = -np.inf, np.inf, 1.0
        self._best: tuple[Floats, Floats] | None = None

    def relax(self) -> None:
        self._set(self._lower, self._upper)
        if not self.solve():
            raise NoSolution("no schedule meets the resources' own limits")

    def solve(self) -> bool:
        while self.program.try_solve():
            if not self._separate():
                return True
        return False

    def run(self, seed: Floats | None = None) -> Found:
        """`seed` is a commitment worth trying first, as a value for each of `binaries`."""
        status = "node_limit"
        self.relax()
        self._bound, self._cost = self.program.objective, np.inf
        try:
            relaxed = self.program.x[self.binaries]
            if seed is not None and self._fractional(relaxed).any():
                self._try(seed)
            if not self._close_enough():
                self._dive(relaxed)
            if not self._close_enough():
                self._branch_and_cut()
        except OutOfTime:
            status, self.program.deadline = "time_limit", np.inf
            if self._best is None:
                raise
        if self._best is None:
            raise NoSolution("the search found no commitment within mip_node_limit")
        self.program.deadline = np.inf
        self._set(*self._best)
        if self._at_best is not self.program.x:
            self.solve()
        gap_rate = max(self.program.objective - self._bound, 0.0)
        return Found(gap_rate, gap_rate / self._supply_cost, "optimal" if self._close_enough() else status)

    def _close_enough(self) -> bool:
        return self._cost - self._bound <= self._allowed_rate()

    def _allowed_rate(self) -> float:
        return max(self._gap, 1e-9) * self._supply_cost + 1e-6

    def _dive(self, relaxed: Floats) -> None:
        """Turn on the units that the relaxation most nearly does, solve again, and repeat."""
        self._set(self._lower, self._upper)
        program, values = self.program, relaxed
        while (fractional := self._fractional(values)).any():
            chosen = self.binaries[fractional & (values >= min(values[fractional].max(), 0.5) * 0.8)]
            program.lower[chosen] = 1
            if not self.solve():
                return
            values = program.x[self.binaries]
        self._try(values, solved=values is not relaxed or self._best is None)

    def _try(self, commitment: Floats, solved: bool = False) -> None:
        """Fix a commitment, keep storage from charging and discharging at once, and note the result if it is best."""
        program, count = self.program, len(self.binaries)
        fixed = np.clip(np.round(commitment), self._lower[: len(commitment)], self._upper[: len(commitment)])
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[: len(fixed)] = upper[: len(fixed)] = fixed
        self._set(lower, upper)
        if not solved and not self.solve():
            return
        while (both := np.minimum(program.x[self._on], program.x[self._off]) > _WHOLE).any():
            lower[count:][both] = upper[count:][both] = (program.x[self._on] > program.x[self._off])[both]
            self._set(lower, upper)
            if not self.solve():
                return
        if program.objective < self._cost:
            self._best, self._cost, self._at_best = (lower, upper), program.objective, program.x
            self._supply_cost = max(abs(self.model.rate(program.x, "supply")), 1.0)

    def _branch_and_cut(self) -> None:
        """HiGHS sees only the line limits found so far, so it runs again whenever its answer breaks another."""
        program = self.program
        while True:
            rows = len(program.row_lower)
            self._set(self._lower, self._upper)
            options = {
                "mip_rel_gap": 0.0,
                "mip_abs_gap": 0.99 * self._allowed_rate(),
                "mip_max_nodes": self._node_limit,
            }
            searched = program.search(self._integers, self._start(), **options)
            self._bound = max(self._bound, searched.bound)
            if searched.out_of_time:
                program.deadline = np.inf
            if searched.x is not None:
                self._try(searched.x[self._integers])
            if searched.out_of_time:
                raise OutOfTime("the solver found no solution within time_limit_s")
            if self._close_enough() or len(program.row_lower) == rows:
                return

    def _start(self) -> Floats | None:
        if self._best is None:
            return None
        start = np.pad(self._at_best, (0, len(self.program.lower) - len(self._at_best)))
        start[self._switches] = start[self._on] > start[self._off]
        return start

    def _set(self, lower: Floats, upper: Floats) -> None:
        self.program.lower[self._integers], self.program.upper[self._integers] = lower, upper

    @staticmethod
    def _fractional(values: Floats) -> np.ndarray:
        return np.abs(values - np.round(values)) > _WHOLE


def _switch_columns(model: Model) -> list[Ints]:
    """The columns of every switch, and of the two variables that each keeps apart."""
    parts = [
        [model.columns[name][model.draft.variables[names[0]].where] for name in names] for names in model.draft.switches
    ]
    return [np.concatenate([np.zeros(0, dtype=np.int64), *(part[index] for part in parts)]) for index in range(3)]
