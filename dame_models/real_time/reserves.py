"""The reserve that a real-time run inherits from earlier ones, and the capacity bids left for it to clear."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves
from dame_models.real_time.plan import Plan


def held_mw(plan: Plan, timeline: Timeline, quarter: Ints) -> list[Floats]:
    """Upward and downward reserve that this run does not buy again."""
    held = (plan.own_up_mw, plan.own_down_mw) if timeline.market == "fmm" else plan.held_mw()
    return _within_range(timeline.energy, [mw[:, quarter] for mw in held])


def capacity_bids(plan: Plan, timeline: Timeline, quarter: Ints) -> tuple[dict[str, Curves], dict[str, Floats]]:
    """The curves, and the day-ahead services that FMM must keep.

    Day-ahead awards are already paid for, so they go under the bids at no cost.
    """
    if timeline.market != "fmm":
        corrective = {"corrective": Curves.flat(plan.decided.awarded_mw["corrective"][:, quarter], 0)}
        return corrective if timeline.market == "rtd" and len(timeline.network.corrective) else {}, {}
    if timeline.settings.fmm_ancillary == "afresh":
        return timeline.capacity, {}
    day_ahead_mw = {product: plan.day_ahead_mw[product][:, quarter] for product in timeline.capacity}
    services = [product for product in (*UPWARD_SERVICES, "reg_down") if product in day_ahead_mw]
    kept_mw = dict(zip(services, _within_range(timeline.energy, [day_ahead_mw[p] for p in services]), strict=True))
    capacity = {
        product: _on_top_of(curves, kept_mw.get(product, day_ahead_mw[product]), product in kept_mw)
        for product, curves in timeline.capacity.items()
    }
    return capacity, kept_mw


def configured_bids(timeline: Timeline, plan: Plan, quarter: Ints, kept_mw: dict[str, Floats]) -> dict[str, Curves]:
    """The configurations' curves, with the day-ahead awards under them as in `capacity_bids`."""
    configured, plant = dict(timeline.configured), timeline.fleet.configurations.plant
    for product in configured.keys() - {"energy"} if timeline.settings.fmm_ancillary != "afresh" else ():
        paid_mw = kept_mw.get(product, plan.day_ahead_mw[product][:, quarter])
        configured[product] = _on_top_of(configured[product], paid_mw[plant], product in kept_mw)
    return configured


def _within_range(energy: Curves, reserves_mw: list[Floats]) -> list[Floats]:
    """Reserves, in turn, cut to the range that outages, bids and self-schedules leave."""
    left_mw, fitted = energy.top_mw - energy.self_mw, []
    for mw in reserves_mw:
        fitted.append(np.minimum(mw, left_mw))
        left_mw = left_mw - fitted[-1]
    return fitted


def _on_top_of(curves: Curves, paid_mw: Floats, stands: bool) -> Curves:
    self_mw = np.maximum(curves.self_mw, paid_mw) if stands else curves.self_mw
    free_mw = np.maximum(self_mw, paid_mw)[..., None]
    level_mw = np.maximum(curves.level_mw, free_mw)
    if stands:
        return replace(curves, self_mw=self_mw, level_mw=level_mw)
    price = np.concatenate([0 * free_mw, curves.price], axis=-1)
    return replace(curves, level_mw=np.concatenate([free_mw, level_mw], axis=-1), price=price)
