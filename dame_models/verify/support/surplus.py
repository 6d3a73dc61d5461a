"""What support cannot judge, because it costs a resource nothing or is valued across resources."""

import numpy as np

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Findings
from dame_models.verify.markets.requirements import needs
from dame_models.verify.markets.scenarios import deployments, reaches_a_limit, scenarios_of
from schemas.vocabulary import FLEXIBLE_RAMP


def flexible_ramp_is_needed(run: Cleared) -> Findings:
    """It is offered at $0, and a market still buys none that every requirement could do without.

    Where it must be deliverable, more may be bought to hold a limit that the rest would break.
    """
    scenarios = scenarios_of(run) if not run.day_ahead and deployments(run) else {}
    for need in (need for need in needs(run) if need.product in FLEXIBLE_RAMP):
        tight = need.applies & (need.held_mw <= need.needed_mw + run.leeway.near_mw)
        mw = run.award(need.product)
        idle = (mw > MW) & (run.fleet.region_share.T @ tight == 0) & ~run.exempt
        if idle.any() and need.product in scenarios:
            idle &= ~reaches_a_limit(run.seen_in(need.product), scenarios[need.product])
        yield from run.resources.flag("requirement", idle, f"holds {{}} MW of {need.product} that nothing needs", mw)


def corrective_price_is_congestion(run: Cleared) -> Findings:
    """It is the size of a redispatch's worth at that place, so it has no energy part and is never negative."""
    price, energy = run.price("corrective"), run.price("corrective", "energy")
    priced = ~np.isnan(price)
    yield from run.locations.equal("price_parts", "the corrective price's energy", energy, 0, priced, PRICE)
    yield from run.locations.at_least("reserve_price", "the corrective price", price, 0, priced, PRICE)
