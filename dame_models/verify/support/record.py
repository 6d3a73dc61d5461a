"""The pricing run's dispatch is a real one, and as good as the schedule. Otherwise it could excuse any price."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.awards import implied, kept_mw
from dame_models.verify.support.dispatch import Dispatch
from dame_models.verify.support.earnings import TIE, earned
from dame_models.verify.support.limits import Limits


def is_complete_and_balanced(run: Cleared) -> Findings:
    """It serves the same load but for a trace, and relaxes the balance no more than the margin further."""
    footprint, pricing, whole, checked = run.footprint, run.pricing, run.cells([None]), ~run.exempt
    yield from whole.flag("complete", checked & ~pricing.listed, "pricing_changes has no load row")
    load, loss, short, surplus = (
        pricing.change(name, footprint.areas) for name in ("load", "loss", "energy_short", "energy_surplus")
    )
    supply = (run.sign * pricing.change("energy")).sum(axis=0) + (short - surplus).sum(axis=0)
    yield from whole.equal("pricing_run", "the change in supply", supply, (load + loss).sum(axis=0), checked)
    # Each piece of an area that outages cut apart has a margin of its own.
    pieces = np.minimum(footprint.area_nodes.sum(axis=1), run.lines.weakest.island_count)[:, None]
    most_mw = 2 * run.settings.pricing_slack_mw * pieces
    for what, mw in (("load", np.abs(load)), ("shortage", short), ("surplus", surplus)):
        yield from run.areas.at_most("pricing_run", f"the change in {what}", mw, most_mw, checked)


def is_near_the_schedule(dispatch: Dispatch, limits: Limits) -> Findings:
    """It keeps each resource's range. At the published prices the schedule earns as much, but for the leeway."""
    run, cells = dispatch.run, dispatch.run.resources
    energy = dispatch.award("energy")
    # RUC can have moved a plant to a configuration other than its energy's.
    held = limits.online & run.producing & ~(dispatch.in_ruc & run.fleet.multi_stage[:, None])
    yield from cells.at_most("pricing_run", "its energy", energy, run.max_mw, held)
    yield from cells.at_least("pricing_run", "its energy", energy, run.min_mw, held)
    if not run.leeway.bounds_dollars:
        return
    forgone = sum((_forgone_per_h(dispatch, product) for product in dispatch.products), np.zeros(energy.shape))
    allowed = run.leeway.forgone_per_h + _trace_per_h(run)
    if run.day_ahead:
        # One interval's loss may buy another's gain, so the day counts as a whole, and is reported at its worst.
        worst = np.arange(run.grid.count) == forgone.argmax(axis=1)[:, None]
        forgone, judged = forgone.sum(axis=1, keepdims=True), worst & limits.free.all(axis=1, keepdims=True)
    else:
        # The cost of stored energy per MW changes between charging and discharging.
        judged = limits.free & (energy * run.award("energy") >= 0) & ~limits.idle
    what = "the profit in $ per hour that its schedule forgoes against the pricing run's dispatch"
    yield from cells.at_most("price_support", what, forgone, allowed, judged)


def _forgone_per_h(dispatch: Dispatch, product: str) -> Floats:
    run = dispatch.run
    scheduled, priced = run.award(product), dispatch.award(product)
    change = priced - scheduled
    if np.abs(change).max(initial=0) <= MW:
        return np.zeros(change.shape)
    bids, paid_for = run.bids(product), kept_mw(run, product) if product != "energy" else -np.inf
    cost = bids.cost_per_h(np.maximum(priced, paid_for)) - bids.cost_per_h(np.maximum(scheduled, paid_for))
    cost *= run.sign if product == "energy" else ~implied(run, product)[:, None]
    if product == "energy":
        cost += _unpriced_cost(run, priced) - _unpriced_cost(run, scheduled)
    low, high = earned(dispatch, product)
    return np.minimum(low * change, high * change) - cost - TIE * np.abs(change)


def _unpriced_cost(run: Cleared, mw: Floats) -> Floats:
    """Of cutting a self-schedule, and of stopping storage from charging where its bid ends below zero."""
    bids, settings = run.bids("energy"), run.settings
    cut_price = np.where(run.sign > 0, -settings.energy_bid_floor, settings.energy_bid_cap)
    return (bids.self_mw - mw).clip(0) * cut_price + (mw - bids.top_mw).clip(0) * settings.energy_bid_cap


def _trace_per_h(run: Cleared) -> Floats | float:
    """The most that the pricing run's trace of extra demand can cost, over its horizon."""
    highest = np.abs(run.price("energy")).max(axis=0) + run.settings.energy_bid_cap
    horizon = highest.sum() if run.day_ahead else highest * getattr(run.settings, f"{run.market}_intervals")
    return run.settings.pricing_slack_mw * horizon
