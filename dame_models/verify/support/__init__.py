"""Day-ahead prices support awards: with commitment and storage modes fixed, no resource could earn more.

In a design with a RUC that is asked twice: of the IFM's awards, and of RUC's with the IFM's held.
"""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import SHOWN, Finding, Findings
from dame_models.verify.markets.awards import implied, offered_mw, offline_limit_mw
from dame_models.verify.markets.capacity import DOWNWARD, UPWARD
from dame_models.verify.markets.completeness import products_of
from dame_models.verify.markets.requirements import firm_factors
from dame_models.verify.support.directions import Directions
from dame_models.verify.support.limits import Limits

_TIE = 0.01
"""$ per MW moved that a schedule may forgo. Ties are broken by costs a few times smaller, which set no price."""


def prices_support_awards(run: Cleared) -> Findings:
    if not run.leeway.applies:
        return
    products = [product for product in products_of(run) if product != "corrective"]
    by_ruc = [product for product in products if product in ("rcu", "rcd") and run.settings.traits.has_ruc]
    for chosen in filter(None, ([product for product in products if product not in by_ruc], by_ruc)):
        moves, limits = Directions((len(run.fleet), run.grid.count)), Limits(run, chosen)
        for product in chosen:
            if product == "energy" or implied(run, product).any() or run.bids(product).offered.any():
                moves.allow(product, *_gains(run, product, limits))
        limits.impose(moves)
        found = [each for each in moves.improvements() if each.gain * run.leeway.near_mw > run.leeway.forgone_per_h[0]]
        for shown, better in enumerate(found[:SHOWN], start=1):
            change = f"{'more' if better.upward else 'less'} {better.quantity}"
            detail = f"would earn ${better.gain * run.grid.hours:.2f} more by moves of up to 1 MW, above all {change}"
            subject, when = run.fleet.names[better.resource], run.grid.at(better.interval)
            yield Finding("price_support", detail, "dam", subject, when, (len(found) - SHOWN) * (shown == SHOWN))


def _earned(run: Cleared, product: str) -> Floats:
    """$ per MW and hour of the product, in the resource's own direction."""
    if product != "energy":
        return run.own_price(product)
    price = run.own_price("energy")
    if run.settings.traits.pays_ren:
        price = price + run.own_price("ren") * run.fleet.physical[:, None]
    if run.settings.traits.has_two_rows:
        a, b = firm_factors(run)
        price = price + a * run.own_price("iru") - b * run.own_price("ird")
    return run.sign * price


def _gains(run: Cleared, product: str, limits: Limits) -> tuple[Floats, Floats]:
    """What one MW more, and one less, would earn; minus infinity where a bid, status or self-schedule forbids it."""
    bids, mw, near = run.bids(product), run.award(product), run.leeway.near_mw
    above, below = np.moveaxis(bids.price_at(np.stack([mw + near, mw - near], axis=-1)), -1, 0)
    if product == "energy":
        above = np.where(mw + near > bids.top_mw, run.settings.energy_bid_cap, above)
        below = np.where(mw - near > bids.top_mw, run.settings.energy_bid_cap, below)
        above, below = run.sign * above, run.sign * below
        may, floor, top = limits.online, np.maximum(bids.self_mw, run.min_mw), run.max_mw
    else:
        free = implied(run, product)[:, None]
        above, below = above * ~free, below * ~free
        may = limits.may_hold(product)
        floor, top = bids.self_mw * ~free, offered_mw(run, product)
        priced_range = run.max_mw - np.minimum(run.bids("energy").self_mw, run.max_mw)
        # An award that lowers output never reaches into a self-schedule, even one that was cut.
        lowers = np.where(run.sign > 0, product in DOWNWARD, product in UPWARD)
        top = np.where(free | lowers, np.minimum(top, priced_range), top)
        if product in ("non_spin", "rcu"):
            top = np.where(limits.online, top, np.minimum(top, offline_limit_mw(run, product)))
    price = _earned(run, product)
    up = np.where(may & (mw + near < top), price - above - _TIE, -np.inf)
    return up, np.where(may & (mw - near > floor), below - price - _TIE, -np.inf)
