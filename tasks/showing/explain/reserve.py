"""An award of reserve: why a resource holds this much of each product that it offered."""

import numpy as np

from dame_models.analysis.limits import limits_reached
from dame_models.analysis.margins import NEAR_MW, NEAR_PRICE, Margins
from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import AWARDED
from dame_models.verify.markets.awards import barred, implied, kept_mw, offline_limit_mw
from dame_models.verify.markets.capacity import DOWNWARD, UPWARD
from dame_models.verify.markets.groups import passes
from dame_models.verify.markets.owners_costs import group_cost
from dame_models.verify.markets.reach import windows_mw
from dame_models.verify.markets.requirements import firm_factors
from schemas.vocabulary import IMBALANCE_RESERVE, MILEAGE_OF, REGIONAL_PRODUCTS, REGULATION_OF
from tasks.showing.explain.phrases import because, product_name
from tasks.wording import dollars, figure, listed, mw

_RESERVES = tuple(product for product in AWARDED if product not in ("energy", "ghg"))
# Limits on energy that leave reserve free.
_ENERGY_ONLY = ("ramp_to", "hourly_block", "daily_limit", "energy_budget", "target")


def why_reserves(margins: Margins, index: int) -> list[str]:
    run, cell = margins.run, (index, margins.interval)
    products = [product for product in _RESERVES if run.award(product)[cell] > 0 or _competes(run, product, cell)]
    unwanted = [product for product in products if _counts_nowhere(run, product, cell)]
    said = [_one(margins, index, product) for product in products if product not in unwanted]
    if unwanted:
        said.append(
            f"It offered {listed(unwanted)}, but its area trades in real time only. Its services would count for that "
            "area alone, which requires none."
        )
    return said


def _competes(run: Cleared, product: str, cell: tuple[int, int]) -> bool:
    priced = run.price("ren" if product in ("rcu", "rcd") else product)[:, cell[1]]
    return bool(run.bids(product).offered[cell] and not implied(run, product)[cell[0]] and not np.isnan(priced).all())


def _counts_nowhere(run: Cleared, product: str, cell: tuple[int, int]) -> bool:
    if product not in REGIONAL_PRODUCTS or not run.fleet.eim[cell[0]]:
        return False
    return bool(run.priced_region(product)[cell] == 0 and run.award(product)[cell] == 0)


def _one(margins: Margins, index: int, product: str) -> str:
    run, own = margins.run, margins.position(product)
    cell, held, value, above = (index, margins.interval), own.mw[index], own.value[index], own.next_bid[index]
    said = f"Its {product_name(product)} is paid {dollars(value)}"
    if (kept := kept_mw(run, product)[cell]) > 0 and held <= kept + NEAR_MW:
        return f"{said} for anything new. It keeps {mw(held)} of its day-ahead {mw(kept)}."
    if held < (provided := run.bids(product).self_mw[cell]) - NEAR_MW:
        return (
            f"{said}. It has {mw(held)} of the {mw(provided)} that it self-provided, which is taken only as far as it "
            "is needed and the resource has room."
        )
    if value < own.last_bid[index] - NEAR_PRICE and (why := _at_a_loss(run, cell, product)):
        return f"{said}, below its bid of {dollars(own.last_bid[index])}. It has {mw(held)} all the same: {why}."
    if np.isnan(above):
        return f"{said}, and it has all {mw(held)} that it offered."
    if value < above - NEAR_PRICE:
        return f"{said}, below its bid of {dollars(above)} for the next MW, so it has {mw(held) if held else 'none'}."
    if value < above + NEAR_PRICE:
        return f"{said}, which equals its bid, so it has only what was needed: {mw(held)}."
    has = f"{mw(held)} and no more" if held else "none"
    return f"{said}, above its bid of {dollars(above)}. It has {has}, because {_no_more(margins, index, product)}."


def _at_a_loss(run: Cleared, cell: tuple[int, int], product: str) -> str | None:
    if product in REGULATION_OF and run.award(product)[cell] <= run.award(REGULATION_OF[product])[cell] + NEAR_MW:
        return "each MW of its regulation comes with at least one of mileage"
    if product in MILEAGE_OF and run.award(MILEAGE_OF[product])[cell] > 0:
        return "it is paid for the mileage that comes with it"
    if product == "rcu" and run.online[cell] and not run.producing[cell]:
        return "RUC committed it, and that covers its minimum output"
    return None


def _no_more(margins: Margins, index: int, product: str) -> str:
    """What keeps it from a MW that is paid more than its bid."""
    run, own, cell = margins.run, margins.position(product), (index, margins.interval)
    gain = own.value[index] - own.next_bid[index]
    if not run.producing[cell] and (why := _offline(run, cell, product)):
        return why
    if product in REGULATION_OF:
        regulation, times = run.award(REGULATION_OF[product])[cell], max(run.fleet.mileage_multiplier[index], 1)
        if own.mw[index] >= times * regulation - NEAR_MW:
            return f"mileage is at most {figure(times)} times its regulation, of which it has {mw(regulation)}"
    for products, limit in windows_mw(run).items():
        if product in products and run.award(*products)[cell] >= limit[index, 0] - NEAR_MW:
            return f"it can ramp only {mw(limit[index, 0])} in the time allowed for {listed(products)}"
    if product in IMBALANCE_RESERVE and run.fleet.hourly_block[index]:
        return "an hourly block may hold none"
    if product in IMBALANCE_RESERVE and barred(run)[index]:
        return "its performance score is too low"
    if product == "iru" and run.settings.traits.counts_firm_energy and (why := _not_firm(run, cell)):
        return why
    by_ruc = product in ("rcu", "rcd") and run.settings.traits.has_ruc
    if (cost := group_cost(run, product, passes(run)[-1 if by_ruc else 0])[cell]) >= gain - NEAR_PRICE and cost > 0:
        return f"it would gain {dollars(gain)} a MW and use {dollars(cost)} worth of its group's limit"
    if product in MILEAGE_OF:
        mileage = margins.position(MILEAGE_OF[product])
        if (loss := mileage.next_bid[index] - mileage.value[index]) >= gain - NEAR_PRICE:
            return f"it would gain {dollars(gain)} a MW and lose {dollars(loss)} on the mileage that comes with it"
    if product in (*UPWARD, "fru", *DOWNWARD, "frd") and run.producing[cell]:
        # Room for reserve one way is made by moving energy the other.
        sign, energy = run.fleet.sign[index], margins.position("energy")
        more = (product in (*UPWARD, "fru")) == bool(sign > 0)
        worth = energy.value[index]
        loss = sign * (worth - energy.last_bid[index] if more else energy.next_bid[index] - worth)
        if loss >= gain - NEAR_PRICE:
            return f"it would gain {dollars(gain)} a MW and {'give up' if more else 'lose'} {dollars(loss)} on energy"
        if reached := [limit for limit in limits_reached(run, *cell, more) if limit.name not in _ENERGY_ONLY]:
            pinned = limits_reached(run, *cell, not more)[:1] if np.isnan(loss) else []
            return because([*reached[:1], *pinned])
    return "the rest of its range and ramp is used up, or earns as much as energy or another product"


def _not_firm(run: Cleared, cell: tuple[int, int]) -> str | None:
    share = firm_factors(run)[0][cell[0], 0]
    if share == 0:
        return "none of its capacity is firm, so it may sell none"
    room_mw = run.max_mw[cell] - run.award("energy")[cell]
    if share < 1 and run.award("iru")[cell] >= share * room_mw - NEAR_MW:
        return f"only {figure(100 * share)}% of its {mw(room_mw)} of headroom is firm"
    return None


def _offline(run: Cleared, cell: tuple[int, int], product: str) -> str | None:
    """Only non-spin and rcu may come from a unit that has yet to start."""
    if run.max_mw[cell] <= 0:
        return "it is unavailable"
    if product not in ("non_spin", "rcu"):
        return "it is offline"
    reach = offline_limit_mw(run, product)[cell]
    if run.award(product)[cell] < reach - NEAR_MW or (product == "rcu" and run.online[cell]):
        return None
    minutes = run.settings.ancillary_window_min if product == "non_spin" else run.settings.reliability_window_min
    can = f"can reach only {mw(reach)}" if reach else "cannot start"
    return f"it is offline, and {can} in the {figure(minutes)} minutes allowed"
