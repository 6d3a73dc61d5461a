"""A first guess at prices, from stacking the offers."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.horizon import Horizon
from dame_models.solver.model import Model


def opening_duals(model: Model, h: Horizon) -> Floats:
    """[row]: the merit-order price on the energy balance, and zero on every other row."""
    duals = np.zeros(len(model.program.row_lower))
    if "energy_balance" in model.rows:
        where = model.draft.rows["energy_balance"].where
        duals[model.rows["energy_balance"][where]] = np.broadcast_to(_price(h), where.shape)[where]
    return duals


def _price(h: Horizon) -> Floats:
    """[interval]. A unit that need not run asks at least its mean cost at full output."""
    curves, running = h.energy, h.status.lower
    mean_price = (h.fleet.min_load_cost_per_h[:, None] + curves.cost_per_h(h.max_mw)) / np.maximum(h.max_mw, 1e-9)
    price = np.where(running[..., None], curves.price, np.maximum(curves.price, mean_price[..., None]))
    # Demand that is not bought counts as supply, so all of it is on the other side.
    width_mw = (curves.level_mw - curves.from_mw) * h.status.upper[..., None]
    width_mw[..., 0] += curves.self_mw * (h.status.upper & ~running)
    need_mw = h.load_mw.sum(axis=0) + np.where(h.supplies, -curves.self_mw * running, h.max_mw).sum(axis=0)

    price, width_mw = (each.transpose(1, 0, 2).reshape(h.grid.count, -1) for each in (price, width_mw))
    order = np.argsort(price, axis=1, kind="stable")
    stacked_mw = np.take_along_axis(width_mw, order, axis=1).cumsum(axis=1)
    last = (stacked_mw >= np.minimum(need_mw, stacked_mw[:, -1])[:, None]).argmax(axis=1)
    return np.take_along_axis(price, order, axis=1)[np.arange(h.grid.count), last]
