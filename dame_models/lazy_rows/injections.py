"""Each scenario's injections as a linear map of a compiled model's columns."""

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.formulation.formulation import Scenario
from dame_models.solver.model import Model

_NEGLIGIBLE_FACTOR = 1e-9


class Injections:
    """The variable part of one scenario's terminals. It holds for as long as the model stays compiled."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._terminals, self._intervals = scenario.terms[0].placement.shape[0], scenario.constant_mw.shape[1]
        rows, columns, values = [], [], []
        for term in scenario.terms:
            model.draft.require_known(term.block)
            if term.block in model.columns:
                block = model.columns[term.block] if term.part is None else model.columns[term.block][term.part]
                placement = term.placement.tocoo()
                entry, interval = np.nonzero(block[placement.col] >= 0)
                rows.append(placement.row[entry] * self._intervals + interval)
                columns.append(block[placement.col[entry], interval])
                values.append(placement.data[entry])
        cells = (np.concatenate(rows), np.concatenate(columns))
        shape = (self._terminals * self._intervals, len(model.program.lower))
        self._map = sparse.csr_array((np.concatenate(values), cells), shape=shape)

    def mw(self, x: Floats, constant_mw: Floats) -> tuple[Floats, Floats]:
        """Injections [node, interval] and DC set-points [line, interval] in a solution."""
        terminals = (self._map @ x[: self._map.shape[1]]).reshape(self._terminals, self._intervals)
        return terminals[: len(constant_mw)] + constant_mw, terminals[len(constant_mw) :]

    def rows(self, factors: Floats, intervals: Ints, columns: int) -> sparse.csr_array:
        """Matrix rows for weighted sums [row, terminal] of the terminals, each in its own interval."""
        row, terminal = np.nonzero(np.abs(factors) > _NEGLIGIBLE_FACTOR)
        cells = (row, terminal * self._intervals + intervals[row])
        rows = sparse.csr_array((factors[row, terminal], cells), shape=(len(factors), self._map.shape[0])) @ self._map
        rows.data[np.abs(rows.data) <= _NEGLIGIBLE_FACTOR] = 0
        rows.eliminate_zeros()
        rows.resize((len(factors), columns))
        return rows
