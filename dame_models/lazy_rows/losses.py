"""Marginal losses, linearised about the last solution's flows and withdrawn at the load-weighted reference.

loss = sum(r * flow0^2) + sum(loss factor * (injection - injection0))

Where losses turn the merit order, each tangent sends the flow to the far side of the optimum. Such an interval keeps
its earlier tangents, and its loss is at least each of them, so the solution closes in on their meeting point. That
holds only while losses cost money; an interval that would gain by inflating them goes back to its last tangent alone.
"""

import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints
from dame_models.formulation.formulation import Formulation
from dame_models.lazy_rows.line_limits import LineLimits
from dame_models.lazy_rows.loss_tangents import RowPool, Tangents
from dame_models.solver.model import Model

# Flows that move less than this share of the largest leave the loss factors as good as unchanged.
_SETTLED, _SETTLED_BETWEEN_TANGENTS = 2e-5, 1e-3
_LEAST_PRICE = 0.01
_NOISE_MW = 1e-5


class Losses:
    """The rows of one balance: the latest tangent of each cell and interval, and then the earlier ones kept."""

    _tangents: Tangents
    _matrix: sparse.csr_array

    def __init__(self, model: Model, limits: LineLimits, balance: str) -> None:
        self._model, self._limits, self._balance = model, limits, balance
        self.rows: Ints = np.zeros(0, dtype=np.int64)
        self._pool: RowPool | None = None
        self._base_flow_mw: Floats | None = None

    def attach(self, formulation: Formulation) -> None:
        """A rolling market starts from its last run's flows."""
        count = formulation.horizon.grid.count
        self._formulation = formulation
        self.restart()
        self._scenario = [scenario.name for scenario in formulation.scenarios].index(self._balance)
        self._enveloped, self._inflated = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        if self._base_flow_mw is not None:
            self._linearise(self._base_flow_mw)

    def restart(self) -> None:
        """Forget how flows have been moving, since a new commitment moves them without any swing."""
        count = self._formulation.horizon.grid.count
        self._last_move_mw, self._step = np.full(count, np.inf), np.ones(count)
        self._last_change_mw: Floats = np.zeros(count)

    def update(self) -> bool:
        """Linearise about the program's solution; False if its flows have settled."""
        branches = self._formulation.horizon.network.branches
        flow_mw = self._flow_mw()
        if not branches.loss_per_mw2.any():
            return False
        if self._base_flow_mw is not None:
            costly, deflated = self._costly(), self.deflate()
            move_mw, settled = self._move_mw(flow_mw)
            if (move_mw <= settled).all():
                return deflated
            swinging = move_mw > np.maximum(0.5 * self._last_move_mw, settled)
            self._enveloped |= swinging & costly & ~self._inflated & (branches.loss_per_mw2 >= 0).all()
            change_mw = flow_mw - self._base_flow_mw
            self._adapt_step(change_mw, swinging)
            self._last_move_mw = np.where(move_mw > settled, move_mw, np.inf)
            flow_mw = self._base_flow_mw + self._step * change_mw
        self._linearise(flow_mw)
        return True

    def is_settled(self) -> bool:
        """Whether the program's solution has the flows that its losses were linearised about."""
        if self._base_flow_mw is None:
            return not self._formulation.horizon.network.branches.loss_per_mw2.any()
        move_mw, settled = self._move_mw(self._flow_mw())
        return bool((move_mw <= settled).all())

    def deflate(self) -> bool:
        """Go back to one tangent wherever the solution's loss lies above them all; False if it nowhere does."""
        if not self._enveloped.any():
            return False
        tangents, x = self._tangents, self._model.program.x
        above_mw = np.full((tangents.cell.max() + 1, len(self._enveloped)), np.inf)
        modelled_mw = self._matrix @ x[: self._matrix.shape[1]] + tangents.fixed_mw
        np.minimum.at(above_mw, (tangents.cell, tangents.interval), -modelled_mw)
        inflated = self._enveloped & (above_mw > _NOISE_MW).any(axis=0)
        self._enveloped, self._inflated = self._enveloped & ~inflated, self._inflated | inflated
        self._bound()
        return bool(inflated.any())

    def worth(self, duals: Floats) -> Floats | float:
        """[node, interval]: what losses add to the worth of a MW injected."""
        if self._base_flow_mw is None:
            return 0.0
        nodes, count = self._formulation.scenarios[self._scenario].constant_mw.shape
        worth = np.zeros((count, nodes))
        np.add.at(worth, self._tangents.interval, duals[self.rows, None] * self._tangents.factors[:, :nodes])
        return worth.T

    def switch_on(self) -> None:
        """Give the tangents their bounds, and let the losses follow them."""
        if self._base_flow_mw is not None:
            program, columns = self._model.program, self._model.columns[f"{self._balance}_loss"]
            program.lower[columns], program.upper[columns] = -np.inf, np.inf
            self._bound()

    def _adapt_step(self, change_mw: Floats, swinging: Flags) -> None:
        """Go only part of the way where flows swing back, and lengthen the step again where they hold their course."""
        turned = (change_mw * self._last_change_mw).sum(axis=0) < 0
        damped = np.where(swinging, self._step / 2, self._step)
        self._step = np.where(self._enveloped, 1.0, np.where(turned, damped, np.minimum(2 * self._step, 1)))
        self._last_change_mw = change_mw

    def _flow_mw(self) -> Floats:
        branches = self._formulation.horizon.network.branches
        return self._limits.flows(self._scenario, self._model.program.x)[: len(branches)]

    def _move_mw(self, flow_mw: Floats) -> tuple[Floats, Floats]:
        """[interval]: how far flows lie from those last linearised about, and how far counts as settled."""
        assert self._base_flow_mw is not None
        lossy = self._formulation.horizon.network.branches.loss_per_mw2 != 0
        settled = np.where(self._enveloped, _SETTLED_BETWEEN_TANGENTS, _SETTLED) * max(np.abs(flow_mw).max(), 1)
        return np.abs(flow_mw - self._base_flow_mw)[lossy].max(axis=0), settled

    def _costly(self) -> Flags:
        """[interval]: whether a MW more of losses would cost money, and nowhere save any."""
        price = np.zeros((self._tangents.cell.max() + 1, len(self._enveloped)))
        np.add.at(price, (self._tangents.cell, self._tangents.interval), -self._model.program.row_duals()[self.rows])
        return (price.min(axis=0) > -1e-9) & (price.max(axis=0) > _LEAST_PRICE)

    def _linearise(self, flow_mw: Floats) -> None:
        h, program = self._formulation.horizon, self._model.program
        tangents = Tangents.about(h, flow_mw, self._formulation.scenarios[self._scenario].constant_mw)
        if self._enveloped.any():
            latest = len(tangents.cell)
            kept = np.roll(np.arange(len(self._tangents.cell)), -latest)
            tangents = tangents.joined(self._tangents.picked(kept[self._enveloped[self._tangents.interval[kept]]]))
        if self._pool is None or self._pool.program is not program:
            self._pool = RowPool(program)
        columns = self._model.columns[f"{self._balance}_loss"][tangents.cell, tangents.interval]
        count = len(columns)
        matrix = self._limits.injections[self._scenario].rows(tangents.factors, tangents.interval, len(program.lower))
        self._matrix = matrix - sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=matrix.shape)
        self._base_flow_mw, self._tangents, self.rows = flow_mw, tangents, self._pool.write(self._matrix)
        self.switch_on()

    def _bound(self) -> None:
        program, tangents = self._model.program, self._tangents
        latest = np.arange(len(self.rows)) < (tangents.cell.max() + 1) * len(self._enveloped)
        enveloped = self._enveloped[tangents.interval]
        program.row_lower[self.rows] = np.where(latest & ~enveloped, -tangents.fixed_mw, -np.inf)
        program.row_upper[self.rows] = np.where(latest | enveloped, -tangents.fixed_mw, np.inf)
