"""Rounding cuts on reserve requirements, which the relaxation otherwise meets with slivers of many units.

From sum(award) + rest >= need and award <= most * online follows, for any set S of the units and any divisor,

    sum over S of rounded(most) * online + sum over the others of award + rest >= rounded(need)

by mixed-integer rounding. On low-load days these close about half the gap to the best commitment.
"""

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.solver.draft import Cover
from dame_models.solver.model import Model
from dame_models.solver.search import tuning
from dame_models.solver.search.line_cuts import violated_line_cuts


class Cuts:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.rows: Ints = np.zeros(0, dtype=np.int64)

    def separate(self) -> bool:
        """Add the most violated cut of each requirement row and line limit; False if there is none."""
        model, program = self._model, self._model.program
        cuts = [cut for cover in model.draft.covers for cut in self._violated(cover)]
        cuts += violated_line_cuts(model)
        if cuts:
            columns, values, needs = zip(*cuts, strict=True)
            starts = np.cumsum([0, *map(len, columns)])
            shape = (len(cuts), len(program.lower))
            rows = program.add_rows(sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), shape))
            program.row_lower[rows], self.rows = needs, np.concatenate([self.rows, rows])
        return bool(cuts)

    def drop(self) -> None:
        """A cut says nothing new once commitment is fixed, but it could take a share of a requirement's price."""
        self._model.program.row_lower[self.rows] = -np.inf

    def _violated(self, cover: Cover) -> list[tuple[Ints, Floats, float]]:
        model, x = self._model, self._model.program.x
        awards, others = ([name for name in names if name in model.columns] for names in (cover.awards, cover.others))
        online, status = model.value("online", x), model.columns["online"]
        award_mw, other_mw = (sum((model.value(n, x) for n in names), 0 * online) for names in (awards, others))
        short_mw = model.value(cover.slack, x).reshape(-1, *cover.need_mw.shape).sum(axis=0)
        partly_on = (status >= 0) & (online < 1 - 1e-6) & (award_mw > 1e-6)
        largest_mw = cover.most_mw.max(axis=0)
        cuts = []
        for row, t in np.argwhere((cover.need_mw > 0) & (cover.need_mw < tuning.MOST_UNITS_NEEDED * largest_mw)):
            inside = cover.members[row]
            if not partly_on[inside, t].any():
                continue
            units = np.flatnonzero(inside & (cover.most_mw[:, t] > 0))
            weights, need = _rounded(cover.most_mw[units, t], cover.need_mw[row, t], online[units, t] > 1e-6)
            by_status = (weights * online[units, t] <= award_mw[units, t]) & (status[units, t] >= 0)
            met = np.where(by_status, weights * online[units, t], award_mw[units, t]).sum(axis=1)
            violation = 1 - (met + other_mw[inside, t].sum() + short_mw[row, t]) / need
            if violation[best := violation.argmax()] > tuning.LEAST_CUT_VIOLATION:
                chosen = by_status[best]
                plain = np.concatenate(
                    [
                        *(model.columns[name][units[~chosen], t] for name in awards),
                        *(model.columns[name][inside, t] for name in others),
                        np.atleast_1d(model.columns[cover.slack][..., row, t]),
                    ]
                )
                plain = plain[plain >= 0]
                cuts.append(
                    (np.r_[status[units[chosen], t], plain], np.r_[weights[best, chosen], plain * 0 + 1], need[best])
                )
        return cuts


def _rounded(most_mw: Floats, need_mw: float, in_use: np.ndarray) -> tuple[Floats, Floats]:
    """Weights [divisor, unit] and needs [divisor]. The divisors are the sizes in use, and one above them all."""
    divisor = np.append(np.unique(most_mw[in_use]), 2 * max(most_mw.max(), need_mw))[:, None]
    divisor = divisor[need_mw % divisor[:, 0] > 1e-3]
    remainder = need_mw % divisor
    need = np.ceil(need_mw / divisor) * remainder
    return np.minimum(most_mw // divisor * remainder + np.minimum(most_mw % divisor, remainder), need), need[:, 0]
