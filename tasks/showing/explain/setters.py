"""The resources whose bids set a price."""

import numpy as np
import polars as pl

from dame_models.analysis.limits import ACROSS_INTERVALS, limits_reached
from dame_models.analysis.margins import Marginal, Margins
from dame_models.arrays import Flags
from dame_models.verify.cleared import UP_SERVICES, Cleared
from schemas.vocabulary import IMBALANCE_RESERVE, MILEAGE_OF, REGULATION_OF
from tasks.showing.explain.phrases import because, energy_worth, product_name
from tasks.wording import dollars, mw

_MOST_RESOURCES = 6
_MOST_EXAMINED = 40


def setters(run: Cleared, product: str, interval: int, price: float, near: Flags, penalised: bool) -> list[str]:
    """`near` marks the resources on the price's own island or in its region."""
    margins = Margins(run, interval)
    found = _marginal(margins, product, price, near)
    if found:
        said = ["At the margin:", *_listed(margins, found)]
    elif penalised:
        said = []
    elif product != "energy" and abs(price) < 0.005:
        said = ["More could be had at no cost, so the price is zero."]
    elif behind := _through_energy(margins, product, near):
        said = [f"No bid for {product} equals the price. Energy meets the same need, and at the margin:"]
        said += _listed(margins, behind)
    else:
        said = _indirect(margins, product, near)
    if product == "energy" and run.day_ahead:
        for name, part in margins.energy_parts.items():
            resource = found[0].resource if found else int(np.argmax(near))
            if name not in ("energy", "ghg") and np.abs(part[near]).max(initial=0) >= 0.005:
                own = float(run.own_price(name)[resource, interval])
                if behind := [each for each in _marginal(margins, name, own, near) if each.product != "energy"]:
                    said += [f"The {dollars(own)} price of {product_name(name)} is set by:", *_listed(margins, behind)]
    if product == "energy" and found and run.fleet.physical[found[0].resource] and not found[0].trades:
        said += _subtraction(margins, found[0])
    if run.settings.pricing != "lmp" and not any(each.place == "inside" for each in found):
        said.append(f"Under {run.settings.pricing} pricing, start and minimum-load costs may also enter the price.")
    return said


def _marginal(margins: Margins, product: str, price: float, near: Flags) -> list[Marginal]:
    """The best evidence there is, those priced most like the location first."""
    if product == "ren":
        groups: list[tuple[str, ...]] = [("rcu", "rcd"), ("energy",) * margins.run.settings.traits.pays_ren]
    else:
        groups = [(product,), UP_SERVICES * (product in UP_SERVICES)]
    own_price = margins.run.own_price(product)[:, margins.interval]
    # Only a DC line carries the price of energy from one island to another.
    from_afar = product not in ("energy", "ren") or margins.run.lines.dc.any()
    for products in groups:
        found = [each for name in products for each in margins.marginal(name)]
        found = [each for each in found if near[each.resource]] or (found if from_afar else [])
        if product in UP_SERVICES:
            found = [each for each in found if abs(each.value - price) < 0.01]
        # An edge of a step matters only where nothing inside one is priced the same.
        inside = {round(own_price[each.resource], 2) for each in found if each.place == "inside"}
        found = [each for each in found if each.place == "inside" or round(own_price[each.resource], 2) not in inside]
        if found:
            return sorted(found, key=lambda each: round(abs(own_price[each.resource] - price), 2))
    return []


def _through_energy(margins: Margins, product: str, near: Flags) -> list[Marginal]:
    """Under the two-row designs an energy bid can set the price of imbalance reserve, as part of what it earns."""
    if product not in IMBALANCE_RESERVE or product not in margins.energy_parts:
        return []
    counted = near & (np.abs(margins.energy_parts[product]) >= 0.005)
    return [each for each in margins.marginal("energy") if counted[each.resource]]


def _listed(margins: Margins, found: list[Marginal]) -> list[str]:
    more = [f"- and {len(found) - _MOST_RESOURCES:,} more."] * (len(found) > _MOST_RESOURCES)
    return [f"- {_sentence(margins, each)}" for each in found[:_MOST_RESOURCES]] + more


def _named(run: Cleared, resource: int) -> str:
    where = f" at {run.footprint.locations[run.fleet.location[resource]]}" if len(run.footprint.nodes) > 1 else ""
    return run.fleet.names[resource] + where


def _sentence(margins: Margins, each: Marginal) -> str:
    run, bid = margins.run, dollars(each.bid)
    name, what = _named(run, each.resource), product_name(each.product)
    buys = each.product == "energy" and run.fleet.sign[each.resource] < 0
    stands = {
        "inside": f"{name} {'buys' if buys else 'has'} {mw(each.mw)} of {what}, part-way along a step bid at {bid}",
        "next": f"{name}, at {mw(each.mw)}, bids {bid} for its next MW of {what}",
        "last": f"{name}, at {mw(each.mw)}, bid {bid} for its last MW of {what}",
    }[each.place]
    lowered = run.rows("mitigations").filter(
        (pl.col("mitigated_price") - each.bid).abs() < 1e-6,
        resource=run.fleet.names[each.resource],
        product=each.product,
        interval_start=run.grid.at(margins.interval),
    )
    if lowered.height:
        stands += f" (mitigated from {dollars(lowered['bid_price'][0])})"
    worth = energy_worth(margins, each.resource) if each.product == "energy" else dollars(each.value)
    if each.product == "rcd":
        worth += ", which is minus the ren price"
    if not each.trades:
        return f"{stands}. A MW {'costs' if buys else 'earns'} it just that: {worth}."
    gap, other = f"The {dollars(abs(each.forgone))} between them is what it", product_name(each.trades)
    if each.trades in (MILEAGE_OF.get(each.product), REGULATION_OF.get(each.product)):
        gap += f" {'loses' if each.forgone > 0 else 'gains'} on the {other} that comes with it"
    else:
        gap += f" gives up on {other}, which needs the same capacity or ramp"
    return f"{stands}, and a MW is worth {worth}. {gap}."


def _subtraction(margins: Margins, each: Marginal) -> list[str]:
    """Why a marginal bid and the energy price differ, where physical energy is paid something besides."""
    price = margins.energy_parts["energy"][each.resource]
    if abs(besides := each.value - price) < 0.005:
        return []
    run = margins.run
    earns = besides * run.fleet.sign[each.resource] > 0
    return [
        f"So the energy price for {_named(run, each.resource)} is its bid {'less' if besides > 0 else 'plus'} what its "
        f"energy {'earns' if earns else 'costs it'} besides: "
        f"{dollars(each.bid)} {'-' if besides > 0 else '+'} {dollars(abs(besides))} = {dollars(price)}."
    ]


def _indirect(margins: Margins, product: str, near: Flags) -> list[str]:
    """With no bid at the price, the resources that could move and what ties them to other intervals or products."""
    run, at, energy = margins.run, margins.interval, margins.position("energy")
    if product in REGULATION_OF:
        return ["No mileage bid equals the price. Mileage comes only with regulation, whose cost enters its price."]
    priced = near & run.producing[:, at] & ~(np.isnan(energy.next_bid) & np.isnan(energy.last_bid))
    if product == "energy" and not priced.any():
        return ["No bid sets the price: nothing on this part of the network is running on a priced bid."]
    holds = run.award(*{"energy": ("energy",), "ren": ("rcu", "rcd")}.get(product, (product,)))[:, at] != 0
    movable = energy.inside & run.producing[:, at] & near if product == "energy" else holds & near
    bid = np.where(np.isnan(energy.last_bid), energy.next_bid, energy.last_bid)
    gap, tied = np.nan_to_num(energy.value - bid), []
    candidates = np.flatnonzero(movable & ~np.isnan(bid))
    for index in map(int, candidates[np.argsort(np.abs(gap[candidates]), kind="stable")][:_MOST_EXAMINED]):
        limits = limits_reached(run, index, at, more=bool(gap[index] * run.fleet.sign[index] > 0))
        why = because([limit for limit in limits if limit.name in ACROSS_INTERVALS or product != "energy"])
        if why := why or ("its stored energy has a value in other intervals" if run.fleet.storage[index] else ""):
            worth = energy_worth(margins, index)
            tied.append(f"- {_named(run, index)} bids {dollars(bid[index])} for energy worth {worth}, but {why}.")
    said = "No single bid in this interval equals the price. It is the cost of moving several awards at once"
    return [f"{said}, such as these:", *tied[:_MOST_RESOURCES]] if tied else [f"{said}, in this and other intervals."]
