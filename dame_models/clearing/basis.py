"""A simplex basis by block, so that one run's can start another on a different horizon."""

from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Ints
from dame_models.formulation.line_limits import INTERVAL, LineLimits
from dame_models.solver.highs import AT_LOWER, BASIC
from dame_models.solver.model import Model


@dataclass(frozen=True)
class Basis:
    """`limits` holds each line limit's key, then the status of its row and of its slack."""

    columns: dict[str, Ints]
    rows: dict[str, Ints]
    limits: Ints

    @staticmethod
    def of(model: Model, limits: LineLimits) -> "Basis":
        columns, rows = model.program.basis()
        return Basis(
            {name: np.append(columns, AT_LOWER)[model.columns[name]] for name in model.draft.variables},
            {name: np.append(rows, BASIC)[index] for name, index in model.rows.items()},
            np.column_stack([limits.keys, rows[limits.rows], columns[limits.slacks]]),
        )

    def refined(self, parts: int) -> "Basis":
        """Each interval cut into equal parts."""
        limits = np.repeat(self.limits, parts, axis=0)
        limits[:, INTERVAL] = limits[:, INTERVAL] * parts + np.arange(len(limits)) % parts
        columns, rows = (
            {name: np.repeat(s, parts, axis=-1) for name, s in each.items()} for each in (self.columns, self.rows)
        )
        return Basis(columns, rows, limits)

    def start(self, model: Model, limits: LineLimits) -> None:
        program = model.program
        columns, rows = np.full(len(program.lower) + 1, AT_LOWER), np.full(len(program.row_lower) + 1, BASIC)
        for status, known, index in ((columns, self.columns, model.columns), (rows, self.rows, model.rows)):
            for name in known.keys() & index.keys():
                if known[name].shape == index[name].shape:
                    status[index[name]] = known[name]
        place = {tuple(key): at for at, key in enumerate(limits.keys.tolist())}
        at = [place[tuple(key)] for key in self.limits[:, :-2].tolist()]
        rows[limits.rows[at]], columns[limits.slacks[at]] = self.limits[:, -2], self.limits[:, -1]
        program.start_from(columns[:-1], rows[:-1])
