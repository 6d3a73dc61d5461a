"""Power balance by island, for energy and for reliability schedules, and the injections that the network sees."""

from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.formulation.formulation import (
    BY_AREA,
    BY_CELL,
    BY_ISLAND,
    TIE,
    Family,
    Formulation,
    Relaxation,
    Scenario,
    Term,
)
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import Terms, add, placed_total


def energy_balance(m: Formulation, h: Horizon) -> None:
    """sum(supply) - sum(cleared demand) + short - surplus = load that does not bid + losses"""
    settings, where = h.settings, _market_cells(h)
    penalty = settings.power_balance_penalty * h.priority
    m.soften("energy_short", where, _listed(h, "power_balance_short"), penalty, settings.shortage_price, by=BY_CELL)
    m.soften("energy_surplus", where, _listed(h, "power_balance_surplus"), penalty, -settings.surplus_price, by=BY_CELL)
    terms = [Term("energy", h.cells.terminals.resources), *_cell_terms(h, energy_short=1, energy_surplus=-1)]
    _balance(m, h, "energy", terms, h.load_mw, rank=0)


def least_transfer(m: Formulation, h: Horizon) -> None:
    """imported >= the area's net import, at a cost that only settles ties

    So an area is never short while it exports, which would show the limiter the wrong area's shortage. Among
    importers, the one conformed up the most is short first; surplus mirrors this.
    """
    if h.in_market.sum() < 2:
        return
    scenario, factors = m.scenario("energy"), h.cells.area_terminals
    where = np.broadcast_to(h.in_market[:, None], h.load_mw.shape)
    m.variable("imported", where, by=BY_AREA)
    m.cost("imported", TIE / 4, "tie")
    conformed = (h.conformance_mw / max(np.abs(h.conformance_mw).max(), 1))[h.cells.area]
    m.cost("energy_short", TIE / 16 * (1 - conformed), "tie")
    m.cost("energy_surplus", TIE / 16 * (1 + conformed), "tie")
    m.system_rows.append("least_transfer")
    export_mw = h.footprint.area_nodes @ scenario.constant_mw
    m.constraint(
        "least_transfer",
        where,
        lambda v: v.imported + injected(v, factors, scenario.terms),
        lower=-export_mw,
        by=BY_AREA,
    )


def ren_balance(at_least: bool = False) -> Family:
    """sum(physical energy + rcu - rcd) + short - surplus = forecast + losses, or `at_least` that"""

    def family(m: Formulation, h: Horizon) -> None:
        penalty, where, terminals = h.settings.reliability_penalty, _market_cells(h), h.cells.terminals
        m.soften("ren_short", where, _listed(h, "reliability_short"), penalty, penalty, by=BY_CELL)
        m.cost("ren_short", 2 * TIE, "tie")
        if at_least:
            m.variable("ren_excess", h.cells.live(h.branch_limits.topology), by=BY_ISLAND)
            surplus = withdrawal(m, h, "ren_excess")
        else:
            m.soften("ren_surplus", where, _listed(h, "reliability_surplus"), penalty, penalty, by=BY_CELL)
            m.cost("ren_surplus", 2 * TIE, "tie")
            surplus = Term("ren_surplus", terminals.out_of_cells)
        terms = [
            Term("energy", terminals.physical),
            *(Term(block, terminals.upward) for block in ("rcu", "rcu_offline")),
            Term("rcd", terminals.downward),
            *_cell_terms(h, ren_short=1),
            surplus,
        ]
        _balance(m, h, "ren", terms, h.forecast_mw, rank=1)
        m.paid_to_energy["ren"] = h.fleet.physical.astype(float)

    return family


def withdrawal(m: Formulation, h: Horizon, block: str) -> Term:
    """Take each island's `block` out over its load nodes, in proportion to forecast."""
    m.variable(f"{block}_at", _everywhere(h), -np.inf, by=BY_CELL)
    # The shares change with every real-time run, so they are data. A cell has its row on the island that it is on then.
    on_island = h.cells.island_cells.T[:, :, None] & h.cells.live(h.branch_limits.topology)
    m.constraint(
        f"{block}_spread",
        on_island,
        lambda v: v[f"{block}_at"][:, None, :],
        0,
        0,
        less={block: h.reference.transpose(1, 0, 2)},
        by=("cell", *BY_ISLAND),
    )
    return Term(f"{block}_at", h.cells.terminals.out_of_cells)


def dc_setpoints(m: Formulation, h: Horizon, scenario: str) -> Term:
    """-limit <= set-point <= limit. Each scenario sets the controllable lines for itself.

    A line to an island that has no area in the market is idle, since nothing there would balance its flow.
    """
    cells, limit_mw = h.cells, h.branch_limits.normal_mw[h.network.branches.dc]
    if not h.in_market.all():
        outside = cells.live(h.branch_limits.topology) & ~(cells.island_cells @ h.in_market[cells.area])[:, None]
        limit_mw = np.where((cells.island_terminals[:, len(h.footprint.nodes) :] != 0).T @ outside, 0.0, limit_mw)
    block, by = f"{scenario}_dc", ("dc_line", "interval")
    # The limit is a row, whose dual is the line's shadow price. The bounds are wider, so that they never share it.
    m.variable(block, limit_mw > 0, -limit_mw - 1, limit_mw + 1, by=by)
    limited = (limit_mw > 0) & np.isfinite(limit_mw)
    m.constraint(f"{block}_limit", limited, lambda v: v[block], -limit_mw, limit_mw, by=by)
    return Term(block, h.cells.terminals.dc_lines)


def injected(v: Any, factors: Floats, terms: Any) -> Terms:
    """[sum, interval]: weighted sums [sum, terminal] of a scenario's variable injections."""
    return add(*(placed_total(factors, term.placement, v[term.block]) for term in terms))


def _balance(m: Formulation, h: Horizon, name: str, terms: list[Term], load_mw: Floats, rank: int) -> None:
    cells = h.cells
    m.nudge(f"{name}_nudge", _market_cells(h), rank, by=BY_CELL)
    terms = [*terms, *_cell_terms(h, **{f"{name}_nudge": -1}), dc_setpoints(m, h, name)]
    if h.settings.losses:
        # Zero until the first solution gives flows to linearise about.
        m.variable(f"{name}_loss", _everywhere(h), 0, 0, by=BY_CELL)
        m.cost(f"{name}_loss", TIE, "tie")
        terms += _cell_terms(h, **{f"{name}_loss": -1})
    constant_mw = h.outside_injection_mw - h.footprint.node_load_mw(load_mw)
    m.scenarios.append(Scenario(name, name, tuple(terms), constant_mw, secured=True))

    # An island with no area in the market balances itself.
    where = cells.live(h.branch_limits.topology) & (cells.island_cells @ h.in_market[cells.area])[:, None]
    need_mw = -(cells.island_nodes @ constant_mw)
    m.constraint(
        f"{name}_balance", where, lambda v: injected(v, cells.island_terminals, terms), need_mw, need_mw, by=BY_ISLAND
    )
    m.system_rows.append(f"{name}_balance")
    m.nodal_rows.append((name, f"{name}_balance", cells.island_nodes))


def _cell_terms(h: Horizon, **signs: int) -> list[Term]:
    return [
        Term(block, h.cells.terminals.cells if sign > 0 else h.cells.terminals.out_of_cells)
        for block, sign in signs.items()
    ]


def _everywhere(h: Horizon) -> Flags:
    return np.ones((len(h.cells), h.grid.count), dtype=bool)


def _market_cells(h: Horizon) -> Flags:
    return _everywhere(h) & h.in_market[h.cells.area][:, None]


def _listed(h: Horizon, name: str) -> Relaxation:
    return Relaxation(name, [h.footprint.areas[area] for area in h.cells.area])
