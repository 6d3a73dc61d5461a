"""Greenhouse-gas attribution: net imports into the `ghg` areas are assigned to outside resources that bid for it."""

from typing import Any

import numpy as np

from dame_models.formulation.balances import injected
from dame_models.formulation.formulation import BY_REGION, TIE, Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import Terms, add, stacked, total


def ghg_attribution(m: Formulation, h: Horizon) -> None:
    """ghg <= output, and its bid;  sum(ghg) + short >= the net import of the `ghg` areas

    The `ghg` areas share one row. It stands in the footprint's place among the regions, and is relaxed like a transfer
    limit.
    """
    footprint, settings = h.footprint, h.settings
    inside, outside = footprint.ghg & h.in_market, ~footprint.ghg & h.in_market
    if h.ghg is None or not inside.any() or not outside.any():
        return
    where = h.ghg.offered & h.status.upper & (h.max_mw > 0)
    width_mw = np.moveaxis(h.ghg.level_mw - h.ghg.from_mw, -1, 0)
    m.variable("ghg", where)
    m.variable("ghg_step", where & (width_mw > 0), upper=width_mw)
    m.cost("ghg_step", np.moveaxis(h.ghg.price, -1, 0))
    m.cost("ghg", TIE, "tie")
    m.constraint("ghg_steps", where, lambda v: v.ghg - stacked(v.ghg_step), 0, 0)
    # Storage's output is its discharge.
    m.constraint("ghg_output", where, lambda v: v.ghg - add(v.energy, v.charge), upper=0)

    first = (np.arange(len(footprint.regions)) == 0)[:, None]
    row, scenario = first & np.ones(h.grid.count, dtype=bool), m.scenario("energy")
    exports = first * (inside @ h.cells.area_terminals)
    penalty, listed_as = settings.line_penalty * h.priority, Relaxation("ghg", footprint.regions)
    m.soften("ghg_short", row, listed_as, penalty, settings.line_pricing_penalty, by=BY_REGION)
    m.nudge("ghg_nudge", row, rank=1, by=BY_REGION)

    def covered(v: Any) -> Terms:
        attributed = total(first * np.ones(len(h.fleet)), v.ghg)
        return add(attributed, injected(v, exports, scenario.terms), v.ghg_short) - v.ghg_nudge

    fixed_import_mw = -(inside[footprint.node_area] @ scenario.constant_mw)
    m.constraint("ghg_requirement", row, covered, lower=fixed_import_mw, by=BY_REGION)
    m.system_rows.append("ghg_requirement")
    m.nodal_rows.append(("energy", "ghg_requirement", first * footprint.ghg[footprint.node_area] * 1.0))
