"""The pricing rules that let commitment costs set the price, by relaxing commitment in the pricing run."""

import numpy as np

from dame_models.arrays import Flags
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.status_limits import fast_start_units
from dame_models.solver.model import Model


def relax_commitment(model: Model, h: Horizon, online: Flags) -> None:
    program, on = model.program, model.draft.variables["on"]
    if h.settings.pricing == "convex_hull" and h.market == "dam":
        for name in model.draft.statuses:
            binaries, columns = model.draft.variables[name], model.columns_of(name)
            program.lower[columns] = np.broadcast_to(binaries.lower, binaries.where.shape)[binaries.where]
            program.upper[columns] = np.broadcast_to(binaries.upper, binaries.where.shape)[binaries.where]
    elif h.settings.pricing == "fast_start":
        units = fast_start_units(h.fleet, h.settings)[:, None] & on.where
        pinned = h.status.self_committed | h.status.ordered_on
        program.lower[model.columns["on"][units & ~pinned]] = 0
        for block in ("start", "stop"):
            program.upper[model.columns[block][units]] = 1
        if h.market != "dam":
            _spread_start_costs(model, h, units, online)


def _spread_start_costs(model: Model, h: Horizon, units: Flags, online: Flags) -> None:
    """A rolling run soon loses sight of a start, so its cost is spread over the unit's minimum run.

    Each interval then prices alone: with minimum times in force, a run's first would bear the cost of them all.
    """
    for name in {"minimum_up_time", "minimum_down_time"} & set(model.rows):
        model.program.row_upper[model.rows[name][units]] = np.inf
    run_min = np.maximum(h.fleet.min_up_min, 15)[:, None]
    on_min = h.initial.minutes_in_state(online, h.grid.minutes)
    rate = np.where(online & (on_min <= run_min), h.fleet.start_cost[:, :1] * 60 / run_min, 0)
    model.program.cost[model.columns["on"][units]] += rate[units]
    for block in ("start", "stop", "warm_start"):
        where = units & model.draft.variables[block].where
        model.program.cost[model.columns[block][where]] = 0
