"""Reserve requirements by region. Each product's rows are named `PRODUCT_requirement`, and their duals price it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Floats, lagged
from dame_models.formulation import products
from dame_models.formulation.bid_curves import award
from dame_models.formulation.formulation import BY_CELL, BY_REGION, TIE, Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.offers import reach_mw
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.market_data.curves import Curves
from dame_models.solver.algebra import Terms, add, stacked, total
from dame_models.solver.draft import Cover
from schemas.vocabulary import FLEXIBLE_RAMP, MILEAGE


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


def undelivered_ramp(m: Formulation, h: Horizon) -> None:
    """With `deliverable_ramp`, fru or frd may fall short at one area's load, as if offered there at the penalty.

    It fills the footprint's requirement and is deployed with the awards. Otherwise an area that could not take its
    share would stop every other from buying any, and its price would be the penalty divided by that share.
    """
    if not h.settings.deliverable_ramp or len(h.footprint.areas) < 2 or h.grid.count < 2:
        return
    has_load = h.reference.sum(axis=0) > 0
    for product, penalty in (("fru", h.settings.frp_up_penalty), ("frd", h.settings.frp_down_penalty)):
        if product in h.requirements:
            block, required = f"{product}_undelivered", lagged(required_mw(h, product), 0).any(axis=0)
            # It must never undercut the footprint's own shortfall, whether by a demand curve or in a tie.
            price = np.full(h.grid.count, penalty, dtype=float)
            if curves := _demand_curves(h, product):
                steps, width_mw = _laid_over(curves, np.array(penalty), np.array(np.inf))
                price = np.maximum(price, np.where(width_mw > 0, steps, 0)[:, 0].max(axis=0))
            listed_as = Relaxation(block, [h.footprint.areas[area] for area in h.cells.area])
            where = np.broadcast_to(required, has_load.shape)
            m.soften(block, where, listed_as, price, price, np.where(has_load, np.inf, 0), by=BY_CELL)
            m.cost(block, TIE, "tie")


def imbalance_reserve_requirements(m: Formulation, h: Horizon) -> None:
    """sum(iru) >= up;  sum(ird) >= down"""
    for product in ("iru", "ird"):
        need_mw = required_mw(h, product)
        stepped_requirement(m, h, product, need_mw > 0, need_mw, lambda v: 0)
        _cover(m, h, product, [product], need_mw)


def stepped_requirement(
    m: Formulation, h: Horizon, product: str, where: Flags, need_mw: Floats, rest: Callable[[Any], Terms]
) -> None:
    """sum(award) + rest + shortfall >= need

    With no demand curve, each further quarter of the requirement short costs a quarter more.
    """
    settings, steps = h.settings, h.settings.imbalance_reserve_penalty_steps
    step = np.arange(1, steps + 1)[:, None, None]
    top = settings.frp_up_penalty if product == "iru" else settings.frp_down_penalty
    penalty = np.minimum(top * step / steps, settings.reserve_penalty_cap)
    width_mw = np.where(step < steps, required_mw(h, product) / steps, np.inf)
    short = _shortfall(m, h, product, where, penalty, width_mw)
    _row(m, h, product, where, lambda v: add(_held(v, h, [product]), rest(v), short(v)), need_mw)


def required_mw(h: Horizon, product: str) -> Floats:
    return h.requirements.get(product, np.zeros((len(h.footprint.regions), h.grid.count)))


def _requirement(
    m: Formulation, h: Horizon, product: str, serving: Any, need_mw: ArrayLike, penalty: float, where: Any = None
) -> None:
    if product in h.requirements:
        where = h.requirements[product] > 0 if where is None else where
        short = _shortfall(m, h, product, where, np.array(penalty), np.array(np.inf))
        undelivered = _undelivered(m, h, product)
        _row(m, h, product, where, lambda v: add(_held(v, h, serving), short(v), undelivered(v)), need_mw)
        _cover(m, h, product, serving, where * need_mw)


def _shortfall(
    m: Formulation, h: Horizon, product: str, where: Flags, penalty: Floats, width_mw: Floats
) -> Callable[[Any], Terms]:
    """Declare the MW short, and return their sum for a row's body.

    They cost `penalty`, which is one number or steps [step, region, interval], wherever no demand curve replaces it.
    """
    block = f"{product}_short"
    if curves := _demand_curves(h, product):
        penalty, width_mw = _laid_over(curves, penalty, width_mw)
        m.stepped_slacks[block] = curves.offered
    m.soften(block, where & (width_mw > 0), _listed(h, product), penalty, penalty, width_mw, by=BY_REGION)
    return lambda v: stacked(v[block]) if penalty.ndim else v[block]


def _undelivered(m: Formulation, h: Horizon, product: str) -> Callable[[Any], Terms]:
    """What `undelivered_ramp` adds to a row's body: all of it for the footprint, and none for another region."""
    if (block := f"{product}_undelivered") not in m.variables:
        return lambda v: 0
    counted = np.zeros((len(h.footprint.regions), len(h.cells)))
    counted[0] = 1
    return lambda v: total(counted, v[block])


def _demand_curves(h: Horizon, product: str) -> Curves | None:
    curves = h.demand_curves.get(product)
    if curves and product in FLEXIBLE_RAMP:
        # Its rows stand at the interval that it ramps into.
        return curves.at(np.maximum(np.arange(h.grid.count) - 1, 0))
    return curves


def _laid_over(curves: Curves, penalty: Floats, width_mw: Floats) -> tuple[Floats, Floats]:
    """Prices and widths [step, region, interval]: the curves' where there is one, and elsewhere those given."""
    curve_mw = np.zeros(curves.level_mw.shape)
    np.subtract(curves.level_mw, curves.from_mw, out=curve_mw, where=np.isfinite(curves.from_mw))
    given_steps = len(np.atleast_1d(penalty))
    price = np.zeros((max(given_steps, curves.price.shape[-1]), *curves.offered.shape))
    width = np.zeros_like(price)
    for steps, given, own in ((price, penalty, curves.price), (width, width_mw, curve_mw)):
        steps[:given_steps] = np.where(curves.offered, 0, given)
        steps[: own.shape[-1]] += np.moveaxis(own, -1, 0)
    return price, width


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
