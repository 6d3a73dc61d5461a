"""The pricing run: the duals that hold for the next MW, with each relaxation capped where it was scheduled."""

from collections.abc import Callable

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.solver.model import Model

RELAXED_MW = 1e-6
"""A slack below this is solver noise."""

# By rank. Each is far below the one before, and the last is well above HiGHS's feasibility tolerance.
_NUDGE_MW = np.array([2e-3, 1e-4, 4e-6])


def prepare_pricing(model: Model, scheduled: Floats, margin_mw: float) -> None:
    """Swap in the pricing penalties and cap the slacks. A slack that was zero stays zero, and so sets no price."""
    program, slacks = model.program, model.slack_columns
    program.cost[:] = model.costs["supply"] + model.costs["demand"] + model.costs["pricing"]
    used = np.maximum(scheduled[slacks], 0)
    program.upper[slacks] = np.minimum(np.where(used > RELAXED_MW, used + margin_mw, used), program.upper[slacks])


def next_mw_duals(model: Model, separate: Callable[[], bool], moved_mw: Floats) -> Floats:
    """Row duals after a little more demand for each product; where there is no more, a little less.

    Each nudge is worth more than any price, so one that is not wholly served cannot be. It is then shrunk or turned
    round, and if that fails too no bid sets the price, which is left at zero. `moved_mw` [column] replaces the nudges
    it names, and `separate` adds rows that a solution violates.
    """
    program = model.program
    columns, rank, lateness, target_mw = _nudges(model)
    # Ramps met exactly stay degenerate unless the nudges differ along the horizon, in the way that eases them.
    target_mw = np.where(moved_mw[columns] != 0, moved_mw[columns] * (1 + 0.3 * lateness), target_mw)
    worth = 100 * max(np.abs(program.cost).max(initial=0), 1000)
    shrunk, turned, given_up = (np.zeros(len(columns), dtype=bool) for _ in range(3))
    while True:
        program.lower[columns] = np.where(given_up, -np.abs(target_mw), np.minimum(target_mw, 0))
        program.upper[columns] = np.where(given_up, np.abs(target_mw), np.maximum(target_mw, 0))
        program.cost[columns] = np.where(given_up, 0, -worth * np.sign(target_mw))
        program.solve()
        if separate():
            continue
        # A nudge that sets its own row's price has next to no reduced cost left.
        unserved = ~given_up & (program.reduced_costs()[columns] * np.sign(target_mw) > -worth / 2)
        if not unserved.any():
            return program.row_duals()
        unserved &= rank == rank[unserved].min()
        served_mw = program.x[columns]
        shrink = unserved & ~shrunk & (served_mw / target_mw > 0.2)
        if shrink.any():
            target_mw, shrunk = np.where(shrink, served_mw * (0.4 + 0.3 * lateness), target_mw), shrunk | shrink
        else:
            given_up, turned = given_up | unserved & turned, turned | unserved
            target_mw = np.where(unserved, -np.sign(target_mw) * _NUDGE_MW[rank] * (0.7 + 0.3 * lateness), target_mw)


def _nudges(model: Model) -> tuple[Ints, Ints, Floats, Floats]:
    """Each nudge's column, rank, place in the horizon from 0 to 1, and size."""
    parts = []
    for name, rank in model.draft.nudges.items():
        where = model.draft.variables[name].where
        lateness = np.broadcast_to(np.linspace(0, 1, where.shape[-1]), where.shape)[where]
        # However many places are nudged at once, together they stay within the margin on a slack.
        size_mw = _NUDGE_MW[rank] * (1 - 0.3 * lateness) / max(where.sum(axis=0).max(initial=0) / 3, 1)
        parts.append((model.columns[name][where], np.full(len(lateness), rank), lateness, size_mw))
    columns, ranks, lateness, size_mw = (np.concatenate(each) for each in zip(*parts, strict=True))
    return columns, ranks, lateness, size_mw
