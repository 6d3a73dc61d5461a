"""What a MW of each product earns a resource, and what its bids say that the MW costs."""

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.awards import implied, kept_mw, offered_mw, offline_limit_mw
from dame_models.verify.markets.capacity import DOWNWARD, UPWARD
from dame_models.verify.markets.owners_costs import budget_cost, group_cost
from dame_models.verify.markets.requirements import firm_factors
from dame_models.verify.markets.storage import stored_per_mw
from dame_models.verify.support.dispatch import Dispatch
from dame_models.verify.support.limits import Limits
from schemas.vocabulary import REGIONAL_PRODUCTS

TIE = 0.01
"""$ per MW moved that a dispatch may forgo. Ties are broken by costs a few times smaller, which set no price."""


def balance_price(run: Cleared) -> tuple[Floats, Floats]:
    """[location, interval]: the least and the most that the energy price can be without its flexible ramp part.

    Real time adds fru less frd to the price, except where a power-balance penalty sets it. One area's penalty reaches
    the others unless a transfer limit binds. Two limits whose prices cancel are not listed, hence the range.
    """
    price = run.price("energy")
    if run.day_ahead:
        return price, price
    ramp = np.nan_to_num(run.price("fru")) - np.nan_to_num(run.price("frd"))
    relaxed = (run.by_area("limiter", "infeasibility_mw") != 0) & (run.by_area("limiter", "triggered") == 0)
    bound = run.rows("binding_transfers").filter(scenario="energy")
    apart = np.isin(np.arange(run.grid.count), run.grid.index(bound["interval_start"]))
    footprint = run.footprint
    ramp = ramp[: len(footprint.nodes)] * ~relaxed[footprint.node_area]
    sure = ramp * (apart | ~relaxed.any(axis=0))
    return price - footprint.spread.T @ np.maximum(ramp, sure), price - footprint.spread.T @ np.minimum(ramp, sure)


def earned(dispatch: Dispatch, product: str) -> tuple[Floats, Floats]:
    """The least and the most $ per hour that a MW of the product is worth, in the resource's own direction."""
    run, owners = dispatch.run, _owners_cost(dispatch, product)
    if product != "energy":
        price = run.own_price(product)
        if product in REGIONAL_PRODUCTS:
            # An `eim` area's services do not count toward the footprint's requirement.
            price = price * ~(run.fleet.eim[:, None] & (run.priced_region(product) == 0))
        return price - owners, price - owners
    low, high = (run.sign * price[run.fleet.location] for price in balance_price(run))
    besides = (_other_payments(run) if run.day_ahead else _opportunity(dispatch)) - owners
    return np.minimum(low, high) + besides, np.maximum(low, high) + besides


def _owners_cost(dispatch: Dispatch, product: str) -> Floats:
    """Group limits and budgets join several resources, so each member answers to their shadow prices."""
    run = dispatch.run
    pass_name = "ruc" if dispatch.in_ruc else "ifm" if run.day_ahead else run.market
    cost = group_cost(run, product, pass_name)
    if run.rows("binding_budgets").height:
        energy_mw, storage = dispatch.award("energy"), run.fleet.storage[:, None]
        ren_mw = energy_mw + run.sign * (dispatch.award("rcu") - dispatch.award("rcd"))
        along_ren = budget_cost(run, "ren", pass_name) * ~(storage & (ren_mw < 0))
        cost += along_ren * ((product == "energy") + run.sign * ((product == "rcu") - (product == "rcd")))
        cost += budget_cost(run, "energy", pass_name) * ~(storage & (energy_mw < 0)) * (product == "energy")
    return cost


def _other_payments(run: Cleared) -> Floats:
    paid = np.zeros((len(run.fleet), run.grid.count))
    if run.settings.traits.pays_ren:
        paid += run.own_price("ren") * run.fleet.physical[:, None]
    if run.settings.traits.has_two_rows:
        a, b = firm_factors(run)
        paid += a * run.own_price("iru") - b * run.own_price("ird")
    return run.sign * paid


def _opportunity(dispatch: Dispatch) -> Floats:
    """What one more MW now does for the advisory intervals: it eases the ramp up, and uses stored or limited energy."""
    run, mw = dispatch.run, dispatch.award("energy")
    price = run.pricing.opportunity
    stored = price("stored_energy_price") * stored_per_mw(run, mw) / run.grid.hours
    limited = price("daily_limit_price") * ~(run.fleet.storage[:, None] & (mw < 0))
    return price("ramp_up_price") - price("ramp_down_price") - stored - limited


def gains(dispatch: Dispatch, product: str, limits: Limits) -> tuple[Floats, Floats]:
    """What one MW more, and one less, would earn; minus infinity where a bid, status or self-schedule forbids it."""
    run, mw, near = dispatch.run, dispatch.award(product), dispatch.near_mw
    above, below = (_bid_at(run, product, point) for point in (mw + near, mw - near))
    if product == "energy":
        may, floor, top = limits.online, limits.floor_mw, run.max_mw
    else:
        may, floor, top = _capacity_range(run, product, limits)
    low, high = earned(dispatch, product)
    up = np.where(may & (mw + near < top), low - above - TIE, -np.inf)
    return up, np.where(may & (mw - near > floor), below - high - TIE, -np.inf)


def _bid_at(run: Cleared, product: str, mw: Floats) -> Floats:
    """The cost of the MW at that level. A self-schedule counts as a bid at the floor, or for demand at the cap."""
    bids, settings = run.bids(product), run.settings
    price = bids.price_at(mw[..., None])[..., 0]
    if product != "energy":
        return price * ~implied(run, product)[:, None]
    price = np.where(mw > bids.top_mw, settings.energy_bid_cap, price)
    if run.pricing.is_stored:
        price_taking = np.where(run.sign > 0, settings.energy_bid_floor, settings.energy_bid_cap)
        price = np.where(mw < bids.self_mw, price_taking, price)
    return run.sign * price


def _capacity_range(run: Cleared, product: str, limits: Limits) -> tuple[Flags, Floats, Floats]:
    """Where the award may move, and between which levels."""
    free = implied(run, product)[:, None]
    floor, top = np.maximum(run.bids(product).self_mw * ~free, kept_mw(run, product)), offered_mw(run, product)
    priced_range = run.max_mw - np.minimum(run.bids("energy").self_mw, run.max_mw)
    # An award that lowers output never reaches into a self-schedule, even one that was cut.
    lowers = np.where(run.sign > 0, product in DOWNWARD, product in UPWARD)
    top = np.where(free | lowers, np.minimum(top, priced_range), top)
    if product in ("non_spin", "rcu"):
        top = np.where(limits.online, top, np.minimum(top, offline_limit_mw(run, product)))
    return limits.may_hold(product) & ~(lowers & limits.cut), floor, top
