"""What real time alone asks of a resource: flexible ramp, exceptional dispatch and filled bids."""

import numpy as np

from dame_models.arrays import regrid
from dame_models.day_results import offers
from dame_models.market_data import series
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.reach import rates
from dame_models.verify.markets.storage import is_spent


def flexible_ramp(run: Cleared) -> Findings:
    """movement + fru fits the ramp, and next dispatch + fru the capacity; frd mirrors it."""
    fleet, cells = run.fleet, run.resources
    movement = run.sign * run.by_resource("movements")
    following = run.injection + movement
    most = run.next_interval.max_mw()
    highest, lowest = (
        np.where(run.sign > 0, most, 0),
        np.where(run.sign > 0, fleet.pmin_mw.clip(None, 0)[:, None], -most),
    )
    fru, frd = run.award("fru"), run.award("frd")
    yield from cells.equal("flexible_ramp", "movement", movement, 0, ~run.takes_part)
    if getattr(run.settings, f"{run.market}_intervals") == 1:
        yield from cells.equal("flexible_ramp", "movement with no next interval", movement, 0)
        return
    yield from cells.at_most("flexible_ramp", "next injection plus fru", following + fru, highest, run.on_bids)
    yield from cells.at_least("flexible_ramp", "next injection less frd", following - frd, lowest, run.on_bids)
    # The next interval is advisory, so its status and limits are known only where the published rows show no change.
    steady = run.on_bids & run.online
    steady[:, :-1] &= steady[:, 1:] & (np.diff(run.max_mw) >= 0) & (np.diff(run.min_mw) <= 0)
    steady[:, :-1] &= np.isclose(most[:, :-1], run.available_mw[:, 1:]) & ~run.next_interval.is_ordered()[:, :-1]
    steady[:, -1] = False
    # A run may have foreseen a transition that was never made.
    each = fleet.configurations
    steady &= ~each.most((each.distance_mw(following) == 0) & ~each.active(run.configuration), False)
    up, down = (rate * run.grid.minutes for rate in rates(run))
    yield from cells.at_most("flexible_ramp", "movement plus fru", movement + fru, up, steady & (fru > MW))
    yield from cells.at_most("flexible_ramp", "movement plus frd", frd - movement, down, steady & (frd > MW))


def exceptional_dispatch(run: Cleared) -> Findings:
    """An order pins output, within the outage limit; storage follows it while it has the energy or the room."""
    fleet, ordered = run.fleet, run.takes_part & ~np.isnan(run.ordered_mw)
    if not ordered.any():
        return
    limit = series.outage_limit_mw(run.case, fleet, run.market, run.grid)
    least = np.where(limit < fleet.pmax_mw[:, None], -limit, -np.inf).clip(fleet.pmin_mw.clip(None, 0)[:, None])
    order = np.clip(run.ordered_mw, least, limit)
    yield from run.resources.equal(
        "exceptional_dispatch",
        "energy",
        run.award("energy"),
        order,
        ordered & ~is_spent(run, order),
        MW + run.short("self_schedule", fleet.names) * fleet.storage[:, None],
    )


def filled_bids(run: Cleared) -> Findings:
    """A missing energy bid is filled, and flagged, where day-ahead awards oblige an offer; no other is."""
    dam, filled_mw = run.of("dam"), run.by_resource("filled_bids", fill=np.nan)
    filled, missing = ~np.isnan(filled_mw), ~offers.submitted(run.day, run.market, "energy").offered
    yield from run.resources.flag("must_offer", filled & ~missing, "a submitted bid is flagged as filled")
    raising = np.where(run.sign > 0, dam.award("rcu", "iru"), dam.award("rcd", "ird"))
    owed_mw = regrid(dam.award("energy") + raising, dam.grid, run.grid)
    owes = run.takes_part & missing & (owed_mw > MW)
    if not run.settings.traits.unfirm_must_offer:
        soft_import = run.fleet.of_kind("import") & (run.fleet.frame["firmness"] != "firm").to_numpy()
        owes &= ~(run.fleet.of_kind("ver") | soft_import)[:, None]
    yield from run.resources.flag(
        "must_offer", owes & ~filled, "owes an offer up to {} MW, and none was filled", owed_mw
    )
    yield from run.resources.at_least("must_offer", "the filled bid", filled_mw, owed_mw, owes & filled)
