"""Awards and what they cost: the energy curve, and a curve for each capacity product."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Floats
from dame_models.formulation.formulation import Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.market_data.curves import Curves
from dame_models.solver.algebra import Terms, add, stacked
from dame_models.solver.draft import CostKind


def energy_bids(m: Formulation, h: Horizon) -> None:
    """energy - sum(later steps) <= first level * online;  each later step <= its width * online

    Energy is costed at its first priced step, and each later step adds the rise in price. That takes fewer rows than
    a variable for every step, and is as tight when `online` is fractional.
    """
    curves, settings, on = h.energy, h.settings, h.status.upper
    if h.fixed_energy_mw is not None:
        m.variable("energy", on, h.fixed_energy_mw, h.fixed_energy_mw)
        return
    surely_on, was_off = m.views["online"].known, m.views["started"].known
    most_mw = np.where(was_off > 0, h.startup_mw, h.max_mw)
    most_mw = np.minimum(most_mw, np.where(m.views["stops_next"].known > 0, h.shutdown_mw, np.inf))
    m.variable("energy", on, curves.base_mw * surely_on, np.minimum(most_mw, np.maximum(h.ceiling_mw, h.lowest_mw)))

    cuttable_mw = curves.self_mw - curves.base_mw
    m.soften(
        "energy_cut",
        on & (cuttable_mw > 0),
        Relaxation("self_schedule", h.fleet.names),
        settings.self_schedule_penalty * h.priority,
        np.where(h.supplies, -settings.energy_bid_floor, settings.energy_bid_cap),
        cuttable_mw,
    )
    first = curves.price[..., 0]
    stepped, width_mw = _later_steps(m, "energy", curves, on)
    sides: dict[CostKind, Floats] = {"supply": h.supplies.astype(float), "demand": h.supplies.astype(float) - 1}
    for kind, signed in sides.items():
        if signed.any():
            m.cost("energy", signed * first, kind)
            m.cost("energy_cut", signed * first, kind)
            m.cost("online", -signed * first * curves.self_mw, kind)
            m.cost("energy_step", signed * _rise(curves), kind)
    if h.fleet.storage.any():
        # A storage curve begins below zero, but an idle battery costs nothing.
        m.fixed_costs["supply"] -= float(curves.cost_per_h(np.zeros(h.shape)).sum())

    m.constraint(
        "energy_first_step",
        np.logical_or.reduce(stepped),
        lambda v: v.energy - stacked(v.energy_step),
        upper=0,
        less=_open_mw(h, np.zeros(h.shape), curves.level_mw[..., 0]),
    )
    # The capacity row already holds the last step to its share.
    undecided, from_mw = h.decided & ~h.status.lower, np.moveaxis(curves.level_mw, -1, 0)[:-1]
    inner = stepped & undecided & (np.moveaxis(curves.level_mw, -1, 0)[1:] < h.max_mw)
    m.constraint(
        "energy_later_step", inner, lambda v: v.energy_step, upper=0, less=_open_mw(h, from_mw, from_mw + width_mw)
    )


def _open_mw(h: Horizon, from_mw: Floats, to_mw: Floats) -> dict[str, ArrayLike]:
    """How much of that stretch of its curve a unit can use: all when online, less what a start or a stop rules out."""
    usable: dict[str, ArrayLike] = {"online": to_mw - from_mw}
    if h.tightened:
        units = h.decided & h.supplies
        usable["started"] = (np.clip(h.startup_mw, from_mw, to_mw) - to_mw) * units
        usable["stops_next"] = (np.clip(h.shutdown_mw, from_mw, to_mw) - to_mw) * (units & h.outlasts_start)
    return usable


def capacity_bid(
    m: Formulation, h: Horizon, product: str, online_mw: Floats, offline_mw: Floats | None, tie: ArrayLike
) -> None:
    """award + cut >= self-provision;  award - sum(later steps) <= first level

    The award is the block `product`, of at most `online_mw`, plus `product_offline`, of at most `offline_mw`.
    """
    curves, settings, first = h.capacity[product], h.settings, h.capacity[product].price[..., 0]
    blocks = {product: online_mw} | ({} if offline_mw is None else {f"{product}_offline": offline_mw})
    for block, most_mw in blocks.items():
        m.variable(block, most_mw > 0, upper=most_mw)
        m.cost(block, first)
        m.cost(block, tie, "tie")

    own_mw = np.minimum(curves.self_mw, np.maximum.reduce(list(blocks.values())))
    kept = h.kept_mw.get(product, np.zeros(h.shape)) > 0
    penalty = np.where(kept, settings.resource_limit_penalty, settings.self_provision_penalty) * h.priority
    listed_as = Relaxation(np.where(kept, "held_reserve", "self_schedule"), h.fleet.names)
    m.soften(f"{product}_cut", own_mw > 0, listed_as, penalty, 0, own_mw)
    m.cost(f"{product}_cut", first)
    m.fixed_costs["supply"] -= float((first * own_mw).sum())
    m.constraint(
        f"{product}_self_provision", own_mw > 0, lambda v: add(award(v, product), v[f"{product}_cut"]), lower=own_mw
    )

    stepped, _ = _later_steps(m, product, curves, m.exists(product) | m.exists(f"{product}_offline"))
    m.cost(f"{product}_step", _rise(curves))
    m.constraint(
        f"{product}_first_step",
        np.logical_or.reduce(stepped),
        lambda v: award(v, product) - stacked(v[f"{product}_step"]),
        upper=curves.level_mw[..., 0],
    )


def award(v: Any, product: str) -> Terms:
    return add(v[product], v[f"{product}_offline"])


def _later_steps(m: Formulation, product: str, curves: Curves, where: Any) -> tuple[Flags, Floats]:
    """A variable [step, resource, interval] for each step after the first."""
    width_mw = np.moveaxis(np.diff(curves.level_mw, axis=-1), -1, 0)
    m.variable(f"{product}_step", where & (width_mw > 0), upper=width_mw)
    return where & (width_mw > 0), width_mw


def _rise(curves: Curves) -> Floats:
    return np.moveaxis(curves.price[..., 1:] - curves.price[..., :1], -1, 0)
