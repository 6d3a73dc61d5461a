"""Marginal losses, linearised about the last solution's flows and withdrawn at the load-weighted reference.

loss = sum(r * flow0^2) + sum(loss factor * (injection - injection0))
"""

import numpy as np
from scipy import sparse

from dame_models.arrays import Floats, Ints
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.line_limits import LineLimits
from dame_models.solver.highs import LinearProgram
from dame_models.solver.model import Model

# Flows that move less than this share of the largest leave the loss factors as good as unchanged.
_SETTLED = 2e-5


class Losses:
    """One row for each cell and interval of a balance."""

    def __init__(self, model: Model, limits: LineLimits, balance: str) -> None:
        self._model, self._limits, self._balance = model, limits, balance
        self._program: LinearProgram | None = None
        self._base_flow_mw: Floats | None = None

    def attach(self, formulation: Formulation) -> None:
        """A rolling market starts from its last run's flows."""
        self._formulation, self._last_move_mw, self._step = formulation, np.inf, 1.0
        self._scenario = [scenario.name for scenario in formulation.scenarios].index(self._balance)
        if self._base_flow_mw is not None:
            self._linearise(self._base_flow_mw)

    def update(self) -> bool:
        """Linearise about the program's solution; False if its flows have settled."""
        branches = self._formulation.horizon.network.branches
        flow_mw = self._limits.flows(self._scenario, self._model.program.x)[: len(branches)]
        if not branches.loss_per_mw2.any():
            return False
        if self._base_flow_mw is not None:
            move_mw = np.abs(flow_mw - self._base_flow_mw)[branches.loss_per_mw2 != 0].max()
            if move_mw <= _SETTLED * max(np.abs(flow_mw).max(), 1):
                return False
            # Two marginal units can trade places for ever, so shorten the step when the flows stop closing in.
            self._step *= 0.5 if move_mw > 0.5 * self._last_move_mw else 1
            self._last_move_mw, flow_mw = move_mw, self._base_flow_mw + self._step * (flow_mw - self._base_flow_mw)
        self._linearise(flow_mw)
        return True

    def worth(self, duals: Floats) -> Floats | float:
        """[node, interval]: what losses add to the worth of a MW injected."""
        if self._program is not self._model.program:
            return 0.0
        nodes = len(self._formulation.horizon.footprint.nodes)
        return np.einsum("ct,ctn->nt", duals[self._rows].reshape(self._factors.shape[:2]), self._factors[..., :nodes])

    def _linearise(self, flow_mw: Floats) -> None:
        h, program = self._formulation.horizon, self._model.program
        constant_mw, branches = self._formulation.scenarios[self._scenario].constant_mw, h.network.branches
        self._base_flow_mw, count, nodes = flow_mw, h.grid.count, len(constant_mw)
        self._factors = np.zeros((len(h.cells), count, h.cells.island_terminals.shape[1]))
        fixed_mw = np.zeros((len(h.cells), count))
        for index in np.unique(h.branch_limits.topology):
            when, topology = np.flatnonzero(h.branch_limits.topology == index), h.network.topologies[index]
            for island in np.flatnonzero(h.cells.live(np.array([index]))[:, 0]):
                base_mw = flow_mw[:, when].T * (h.cells.island_nodes[island, branches.from_node] & topology.in_service)
                slope, share = 2 * branches.loss_per_mw2 * base_mw, h.reference[island][:, when]
                factors = topology.shift_factors(slope)
                at_reference = (factors[:, :nodes] * (h.cells.spread @ share).T).sum(axis=1, keepdims=True)
                factors -= at_reference * h.cells.island_terminals[island]
                offset_mw = slope @ topology.shift_flow_mw - (slope * base_mw).sum(axis=1) / 2
                self._factors[:, when] += share[..., None] * factors
                fixed_mw[:, when] += share * (offset_mw + (factors[:, :nodes] * constant_mw[:, when].T).sum(axis=1))

        columns: Ints = self._model.columns[f"{self._balance}_loss"].ravel()
        intervals = np.tile(np.arange(count), len(h.cells))
        factors = self._factors.reshape(len(columns), -1)
        matrix = self._limits.injections[self._scenario].rows(factors, intervals, len(program.lower))
        if self._program is program:
            self._replace(matrix, columns)
        else:
            self._program, self._rows = program, program.add_rows(matrix, minus=columns)
        self._matrix = matrix
        program.lower[columns], program.upper[columns] = -np.inf, np.inf
        program.row_lower[self._rows] = program.row_upper[self._rows] = -fixed_mw.ravel()

    def _replace(self, matrix: sparse.csr_array, loss_columns: Ints) -> None:
        self._matrix.resize(matrix.shape)
        row, column = (abs(matrix) + abs(self._matrix)).nonzero()
        values = matrix[row, column] - (loss_columns[row] == column)
        self._model.program.set_coefficients(self._rows[row], column, values)
