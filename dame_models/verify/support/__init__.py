"""Prices support the pricing run's dispatch: with commitment and storage modes fixed, no resource could earn more.

In a design with a RUC that is asked twice: of the IFM's awards, and of RUC's with the IFM's held. In real time it is
asked of each binding interval, with the advisory ones standing behind it as opportunity costs.
"""

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import SHOWN, Finding, Findings
from dame_models.verify.markets.awards import implied
from dame_models.verify.markets.completeness import products_of
from dame_models.verify.support import opportunity, penalties, record, surplus
from dame_models.verify.support.directions import Directions
from dame_models.verify.support.dispatch import Dispatch
from dame_models.verify.support.earnings import gains
from dame_models.verify.support.limits import Limits
from schemas.vocabulary import FLEXIBLE_RAMP, RELIABILITY_CAPACITY


def prices_support_awards(run: Cleared) -> Findings:
    yield from surplus.corrective_price_is_congestion(run)
    if run.exempt.all():
        return
    yield from surplus.flexible_ramp_is_needed(run)
    products = [product for product in products_of(run) if product not in ("corrective", *FLEXIBLE_RAMP)]
    by_ruc = [product for product in products if product in RELIABILITY_CAPACITY and run.settings.traits.has_ruc]
    if run.pricing.is_stored:
        yield from record.is_complete_and_balanced(run)
        yield from penalties.shortfalls_set_prices(run)
    for chosen in filter(None, ([product for product in products if product not in by_ruc], by_ruc)):
        dispatch = Dispatch(run if "energy" in chosen else run.after_ruc, chosen)
        limits = Limits(dispatch)
        yield from _no_better_move(dispatch, limits)
        if run.pricing.is_stored:
            yield from record.is_near_the_schedule(dispatch, limits)
        if not run.day_ahead:
            yield from opportunity.costs_have_causes(dispatch)


def _no_better_move(dispatch: Dispatch, limits: Limits) -> Findings:
    run = dispatch.run
    moves = Directions((len(run.fleet), run.grid.count))
    for product in dispatch.products:
        if product == "energy" or implied(run, product).any() or run.offers(product).offered.any():
            moves.allow(product, *gains(dispatch, product, limits))
    limits.impose(moves)
    found = moves.improvements()
    if not run.pricing.is_stored:
        # Only the schedule is known, and that may forgo as much as the day's relaxations explain.
        found = [each for each in found if each.gain * dispatch.near_mw > run.leeway.forgone_per_h[0]]
    for shown, better in enumerate(found[:SHOWN], start=1):
        change = f"{'more' if better.upward else 'less'} {better.quantity}"
        detail = f"would earn ${better.gain * run.grid.hours:.2f} more by moves of up to 1 MW, above all {change}"
        subject, when = run.fleet.names[better.resource], run.grid.at(better.interval)
        yield Finding("price_support", detail, run.market, subject, when, (len(found) - SHOWN) * (shown == SHOWN))
