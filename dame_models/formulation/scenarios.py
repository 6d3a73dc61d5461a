"""Further injections that the network must carry: reserve deployed, and the redispatch after a contingency."""

from dataclasses import replace
from typing import Any

import numpy as np

from dame_models.formulation.balances import dc_setpoints, injected, withdrawal
from dame_models.formulation.formulation import BY_ISLAND, TIE, Family, Formulation, Scenario, Term
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import Terms, add, total
from schemas.vocabulary import FLEXIBLE_RAMP


def reserve_deployment(on_top_of: str) -> Family:
    """Line and transfer limits hold with iru, or ird, deployed on top of a schedule.

    deployed = sum(award) on each island, withdrawn (for ird, returned) over its load nodes
    """

    def family(m: Formulation, h: Horizon) -> None:
        if len(h.network.branches) or np.isfinite([h.import_limit_mw, h.export_limit_mw]).any():
            for product, side in (("iru", 1), ("ird", -1)):
                if np.any(m.exists(product)):
                    _deploy(m, h, product, m.scenario(on_top_of), side * h.settings.deployed_share)

    return family


def ramp_deployment(m: Formulation, h: Horizon) -> None:
    """With `deliverable_ramp`, the same holds with fru, or frd, deployed in full on top of the interval it ramps into.

    On top of the award's own interval, a run could make room on a line now and take it back by the time of need.
    Both scenarios are always there, so that a rolling model keeps its shape as requirements and freezes come and go.
    """
    has_limits = len(h.network.branches) or len(h.footprint.areas) > 1
    if h.settings.deliverable_ramp and has_limits and h.grid.count > 1:
        for product, side in zip(FLEXIBLE_RAMP, (1.0, -1.0), strict=True):
            _deploy(m, h, product, m.scenario("energy"), side)


def _deploy(m: Formulation, h: Horizon, product: str, base: Scenario, per_mw: float) -> None:
    cells, live = h.cells, h.cells.live(h.branch_limits.topology)
    deployed, members = f"{product}_deployed", cells.island_nodes @ h.fleet.placement
    m.variable(deployed, live, -np.inf, by=BY_ISLAND)
    sources = [(Term(product, per_mw * cells.terminals.upward), members)]
    if (undelivered := f"{product}_undelivered") in m.variables:
        sources.append((Term(undelivered, per_mw * cells.terminals.cells), cells.island_cells))

    def not_withdrawn(v: Any) -> Terms:
        return v[deployed] - add(*(total(per_mw * on_island, v[term.block]) for term, on_island in sources))

    m.constraint(f"{product}_deployment", live, not_withdrawn, 0, 0, by=BY_ISLAND)

    dc, base_dc = dc_setpoints(m, h, product), Term(f"{base.name}_dc", -h.cells.terminals.dc_lines)
    ties_islands = live & (cells.island_terminals[:, len(h.footprint.nodes) :] != 0).any(axis=1, keepdims=True)
    # Nothing ramps into a run's first interval.
    ties_islands[:, 0] &= product not in FLEXIBLE_RAMP
    m.constraint(
        f"{product}_dc_balance",
        ties_islands,
        lambda v: injected(v, cells.island_terminals, [dc, base_dc]),
        0,
        0,
        by=BY_ISLAND,
    )
    kept = (term for term in base.terms if term.block != base_dc.block)
    terms = (*kept, dc, *(term for term, _ in sources), withdrawal(m, h, deployed))
    m.scenarios.append(replace(base, name=product, terms=terms, secured=False, deployed=per_mw))


def corrective_redispatch(m: Formulation, h: Horizon) -> None:
    """-corrective_down <= redispatch <= corrective_up;  sum(redispatch) = 0 on each island

    After each corrective contingency, flows with its redispatch are within normal limits.
    """
    contingencies, base, cells = h.network.corrective, m.scenario("energy"), h.cells
    if not len(contingencies):
        return
    where = np.broadcast_to(m.exists("corrective_up"), (len(contingencies), *h.shape))
    by = ("contingency", "resource", "interval")
    m.variable("raised", where, by=by)
    m.variable("lowered", where, by=by)
    m.cost("raised", TIE, "tie")
    m.constraint("redispatch_up", where, lambda v: v.raised - v.corrective_up, upper=0, by=by)
    m.constraint("redispatch_down", where, lambda v: v.lowered - v.corrective_down, upper=0, by=by)
    members = cells.island_nodes @ h.fleet.placement

    def net(v: Any) -> Terms:
        return np.stack([total(members, each) for each in v.raised - v.lowered])

    offered = (members @ where[0]) > 0
    balanced = np.broadcast_to(cells.live(h.branch_limits.topology) & offered, (len(contingencies), *offered.shape))
    m.constraint("redispatch_balance", balanced, net, 0, 0, by=("contingency", *BY_ISLAND))
    for part, contingency in enumerate(contingencies):
        moves = (Term("raised", h.cells.terminals.upward, part), Term("lowered", h.cells.terminals.downward, part))
        m.scenarios.append(
            replace(base, name="corrective", terms=(*base.terms, *moves), secured=False, after=int(contingency))
        )
