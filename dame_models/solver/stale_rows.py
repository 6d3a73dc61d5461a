"""Catching a row whose body has changed since it was compiled.

A model that is loaded again takes only bounds, costs and `less` coefficients from the new draft. If a body had captured
a number that changes from run to run, the matrix would silently keep the first run's. So each body is evaluated with a
fixed number in place of every variable, and must give what it gave when it was compiled.
"""

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.compiler import Blocks, Compiled, terms_by_block
from dame_models.solver.draft import Draft, ModelError, Rows


class CompiledBodies:
    def __init__(self, draft: Draft, compiled: Compiled) -> None:
        numbers = np.random.default_rng(0).uniform(1, 2, compiled.matrix.shape[1])
        self._terms = terms_by_block(compiled.columns, np.append(numbers, 0))
        blocks = Blocks(draft, self._terms)
        compiled_rows = {name: rows for name, rows in draft.rows.items() if (compiled.rows[name] >= 0).any()}
        self._values = {name: _evaluated(rows, blocks) for name, rows in compiled_rows.items()}

    def require_unchanged(self, draft: Draft) -> None:
        blocks = Blocks(draft, self._terms)
        for name, compiled in self._values.items():
            rows = draft.rows[name]
            if rows.where.any() and (rows.where & (np.abs(_evaluated(rows, blocks) - compiled) > 1e-9)).any():
                raise ModelError(
                    f"The body of {name!r} uses a number that has changed since the model was compiled. "
                    "Move it to the row's bounds or to `less`, or name it in `depends_on`."
                )


def _evaluated(rows: Rows, blocks: Blocks) -> Floats:
    return np.asarray(rows.body(blocks), dtype=float)
