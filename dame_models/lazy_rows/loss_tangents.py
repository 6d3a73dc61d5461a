"""Tangents to the losses, and the rows that hold them in a compiled model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.formulation.horizon import Horizon
from dame_models.solver.highs import LinearProgram


@dataclass(frozen=True)
class Tangents:
    """loss = fixed + sum(factors * variable injection), a row for each of some cells and intervals."""

    factors: Floats  # [row, terminal]
    fixed_mw: Floats
    cell: Ints
    interval: Ints

    @staticmethod
    def about(h: Horizon, flow_mw: Floats, constant_mw: Floats) -> "Tangents":
        """For every cell and interval. Each cell takes its share of its island's losses."""
        branches, nodes = h.network.branches, len(constant_mw)
        fixed_mw = np.zeros((len(h.cells), h.grid.count))
        by_cell = np.zeros((*fixed_mw.shape, h.cells.island_terminals.shape[1]))
        for index in np.unique(h.branch_limits.topology):
            when, topology = np.flatnonzero(h.branch_limits.topology == index), h.network.topologies[index]
            for island in np.flatnonzero(h.cells.live(np.array([index]))[:, 0]):
                base_mw = flow_mw[:, when].T * (h.cells.island_nodes[island, branches.from_node] & topology.in_service)
                slope, share = 2 * branches.loss_per_mw2 * base_mw, h.reference[island][:, when]
                factors = topology.shift_factors(slope)
                at_reference = (factors[:, :nodes] * (h.cells.spread @ share).T).sum(axis=1, keepdims=True)
                factors -= at_reference * h.cells.island_terminals[island]
                offset_mw = slope @ topology.shift_flow_mw - (slope * base_mw).sum(axis=1) / 2
                by_cell[:, when] += share[..., None] * factors
                fixed_mw[:, when] += share * (offset_mw + (factors[:, :nodes] * constant_mw[:, when].T).sum(axis=1))
        cell, interval = np.indices(fixed_mw.shape).reshape(2, -1)
        return Tangents(by_cell.reshape(fixed_mw.size, -1), fixed_mw.ravel(), cell, interval)

    def picked(self, rows: Ints) -> "Tangents":
        return Tangents(*(array[rows] for array in vars(self).values()))

    def joined(self, later: "Tangents") -> "Tangents":
        return Tangents(*map(np.concatenate, zip(vars(self).values(), vars(later).values(), strict=True)))


class RowPool:
    """Rows of a program that are written over, so that a rolling model does not grow from run to run."""

    def __init__(self, program: LinearProgram) -> None:
        self.program = program
        self._rows: Ints = np.zeros(0, dtype=np.int64)
        self._held = sparse.csr_array((0, 0))

    def write(self, matrix: sparse.csr_array) -> Ints:
        """The rows that now hold `matrix`. All of the pool's are left without bounds."""
        program, count, reused = self.program, matrix.shape[0], min(matrix.shape[0], len(self._rows))
        self._held.resize((len(self._rows), matrix.shape[1]))
        row, column = (matrix[:reused] - self._held[:reused]).nonzero()
        if len(row):
            program.set_coefficients(self._rows[row], column, matrix[row, column])
        if count > reused:
            self._rows = np.concatenate([self._rows, program.add_rows(matrix[reused:])])
        self._held = sparse.vstack([matrix, self._held[reused:]], format="csr")
        program.row_lower[self._rows], program.row_upper[self._rows] = -np.inf, np.inf
        return self._rows[:count]
