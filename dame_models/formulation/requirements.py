"""Reserve requirements by region. Each product's rows are named `PRODUCT_requirement`, and their duals price it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Floats, lagged
from dame_models.formulation import products
from dame_models.formulation.bid_curves import award
from dame_models.formulation.formulation import BY_REGION, Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.offers import reach_mw
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.solver.algebra import Terms, add, stacked, total
from dame_models.solver.draft import Cover
from schemas.vocabulary import MILEAGE


def ancillary_requirements(m: Formulation, h: Horizon) -> None:
    """reg_up >= its need;  reg_up + spin >= both needs;  reg_up + spin + non_spin >= all three;  reg_down and mileage
    each >= its own

    A row exists only where its own product is required.
    """
    settings = h.settings
    for rank, product in enumerate(UPWARD_SERVICES):
        better = UPWARD_SERVICES[: rank + 1]
        need_mw = sum(required_mw(h, each) for each in better)
        _requirement(m, h, product, better, need_mw, getattr(settings, f"{product}_penalty"))
    _requirement(m, h, "reg_down", ["reg_down"], required_mw(h, "reg_down"), settings.reg_down_penalty)
    for product in MILEAGE:
        _requirement(m, h, product, [product], required_mw(h, product), settings.mileage_penalty)


def flexible_ramp_requirements(m: Formulation, h: Horizon) -> None:
    """sum(fru) >= up;  sum(frd) >= down, for the step from each interval to the next"""
    for product, penalty in (("fru", h.settings.frp_up_penalty), ("frd", h.settings.frp_down_penalty)):
        need_mw = lagged(required_mw(h, product), 0)
        _requirement(m, h, product, [product], need_mw, penalty, need_mw > 0)


def imbalance_reserve_requirements(m: Formulation, h: Horizon) -> None:
    """sum(iru) >= up;  sum(ird) >= down"""
    for product in ("iru", "ird"):
        need_mw = required_mw(h, product)
        stepped_requirement(m, h, product, need_mw > 0, need_mw, lambda v: 0)
        _cover(m, h, product, [product], need_mw)


def stepped_requirement(
    m: Formulation, h: Horizon, product: str, where: Flags, need_mw: Floats, rest: Callable[[Any], Terms]
) -> None:
    """sum(award) + rest + shortfall >= need, each further quarter of the requirement short costing a quarter more"""
    settings, steps = h.settings, h.settings.imbalance_reserve_penalty_steps
    step = np.arange(1, steps + 1)[:, None, None]
    top = settings.frp_up_penalty if product == "iru" else settings.frp_down_penalty
    penalty = np.minimum(top * step / steps, settings.reserve_penalty_cap)
    width_mw = np.where(step < steps, required_mw(h, product) / steps, np.inf)
    m.soften(f"{product}_short", where & (width_mw > 0), _listed(h, product), penalty, penalty, width_mw, by=BY_REGION)
    _row(m, h, product, where, lambda v: add(_held(v, h, [product]), rest(v), stacked(v[f"{product}_short"])), need_mw)


def required_mw(h: Horizon, product: str) -> Floats:
    return h.requirements.get(product, np.zeros((len(h.footprint.regions), h.grid.count)))


def _requirement(
    m: Formulation, h: Horizon, product: str, serving: Any, need_mw: ArrayLike, penalty: float, where: Any = None
) -> None:
    if product in h.requirements:
        where = h.requirements[product] > 0 if where is None else where
        m.soften(f"{product}_short", where, _listed(h, product), penalty, penalty, by=BY_REGION)
        _row(m, h, product, where, lambda v: add(_held(v, h, serving), v[f"{product}_short"]), need_mw)
        _cover(m, h, product, serving, where * need_mw)


def _cover(m: Formulation, h: Horizon, product: str, serving: Sequence[str], need_mw: Floats) -> None:
    """Tell the commitment search which rows only online units can meet."""
    if h.market == "dam" and product not in MILEAGE:
        most_mw = np.minimum(sum(m.most(name) for name in serving), h.max_mw - h.energy.base_mw)
        if product in UPWARD_SERVICES:
            most_mw = np.minimum(most_mw, reach_mw(h, product, h.settings.ancillary_window_min))
        offline, members = tuple(f"{name}_offline" for name in serving), products.counted_share(h, product) > 0
        m.covers.append(Cover(tuple(serving), offline, f"{product}_short", members, most_mw, need_mw))


def _row(
    m: Formulation, h: Horizon, product: str, where: Flags, met: Callable[[Any], Terms], need_mw: ArrayLike
) -> None:
    m.nudge(
        f"{product}_nudge", where, rank=2 if product in (*products.HOLDING_DOWN, "mileage_down") else 1, by=BY_REGION
    )
    m.system_rows.append(f"{product}_requirement")
    m.constraint(f"{product}_requirement", where, lambda v: met(v) - v[f"{product}_nudge"], lower=need_mw, by=BY_REGION)


def _held(v: Any, h: Horizon, serving: Any) -> Terms:
    members = products.counted_share(h, serving[0])
    return total(members, add(*(award(v, product) for product in serving)))


def _listed(h: Horizon, product: str) -> Relaxation:
    return Relaxation(product, h.footprint.regions)
