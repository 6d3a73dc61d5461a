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
        placements, columns = [], []
        for term in scenario.terms:
            model.draft.require_known(term.block)
            if term.block in model.columns:
                block = model.columns[term.block] if term.part is None else model.columns[term.block][term.part]
                used = np.flatnonzero((block >= 0).any(axis=1))
                placements.append(sparse.csc_array(term.placement)[:, used])
                columns.append(block[used])
        self._placement = sparse.hstack(placements, format="csr")
        """[terminal, member], over the members of every term."""
        self._columns: Ints = np.vstack(columns)
        """[member, interval]; -1 where there is no column."""

    def mw(self, x: Floats, constant_mw: Floats) -> tuple[Floats, Floats]:
        """Injections [node, interval] and DC set-points [line, interval] in a solution."""
        terminals = self._placement @ np.where(self._columns >= 0, x[self._columns], 0.0)
        return terminals[: len(constant_mw)] + constant_mw, terminals[len(constant_mw) :]

    def rows(self, factors: Floats, intervals: Ints, columns: int, sums: Ints | None = None) -> sparse.csr_array:
        """Matrix rows for weighted sums [sum, terminal] of the terminals, each in its own interval.

        `sums` [row] says which sum each row takes. By default they are taken in order.
        """
        by_member = factors @ self._placement
        by_member = sparse.csr_array(by_member * (np.abs(by_member) > _NEGLIGIBLE_FACTOR))
        entries = (by_member if sums is None else by_member[sums]).tocoo()
        column = self._columns[entries.col, intervals[entries.row]]
        exists = column >= 0
        rows = sparse.csr_array(
            (entries.data[exists], (entries.row[exists], column[exists])), (len(intervals), columns)
        )
        rows.data[np.abs(rows.data) <= _NEGLIGIBLE_FACTOR] = 0
        rows.eliminate_zeros()
        return rows
