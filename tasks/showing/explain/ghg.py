"""Greenhouse-gas attribution: its part of a price, and a resource's share of it."""

import numpy as np

from dame_models.analysis.margins import NEAR_MW, NEAR_PRICE, Margins
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.ghg import attribution_price, has_border, may_be_attributed, net_import_mw
from tasks.wording import dollars, listed, mw

_MOST_NAMED = 3


def ghg_part(run: Cleared, interval: int, row: dict) -> list[str]:
    """`row` is the energy price being explained."""
    if not has_border(run):
        return []
    import_mw, price = net_import_mw(run)[interval], attribution_price(run)[interval]
    if price < NEAR_PRICE and import_mw <= NEAR_MW:
        return ["The ghg areas have no net import, so nothing is attributed and the price has no ghg part."]
    said = (
        f"The ghg areas have a net import of {mw(max(import_mw, 0))}, which must be attributed to resources outside. "
        f"One more MW of attribution costs {dollars(price)}"
    )
    where = "so a MW supplied here is worth that much less" if row["ghg"] else "which lowers prices only outside them"
    return [f"{said}, {where}.", *_set_by(Margins(run, interval))]


def _set_by(margins: Margins) -> list[str]:
    run, own, energy = margins.run, margins.position("ghg"), margins.position("energy")
    bidding = may_be_attributed(run)[:, 0] & run.producing[:, margins.interval] & (own.value >= NEAR_PRICE)
    at_bid = bidding & (np.abs(own.value - own.next_bid) < NEAR_PRICE) & (own.mw < energy.mw - NEAR_MW)
    if names := [run.fleet.names[index] for index in np.flatnonzero(at_bid)[:_MOST_NAMED]]:
        return [f"That is the ghg bid of {listed(names)}."]
    run_for_it = bidding & (np.abs(energy.value - energy.next_bid) < NEAR_PRICE) & (own.mw >= energy.mw - NEAR_MW)
    return [
        f"All of {run.fleet.names[index]}'s output is attributed, so it would have to make that MW: its energy bid of "
        f"{dollars(energy.next_bid[index])} and ghg bid of {dollars(own.next_bid[index])}, less the energy price there."
        for index in np.flatnonzero(run_for_it & (own.value > own.next_bid + NEAR_PRICE))[:_MOST_NAMED]
    ]


def why_attributed(margins: Margins, index: int) -> list[str]:
    run, own = margins.run, margins.position("ghg")
    if not run.bids("ghg").offered[index, margins.interval]:
        return []
    if not may_be_attributed(run)[index, 0]:
        return ["Its ghg bid is not used. Only supply outside the ghg areas is attributed their imports."]
    held, value, bid = own.mw[index], own.value[index], own.next_bid[index]
    said, has = f"A MW attributed to it is paid {dollars(value)}", mw(held) if held else "none"
    if np.isnan(bid):
        return [f"{said}, and it has all {mw(held)} that it offered."]
    if value < bid - NEAR_PRICE:
        return [f"{said}, below its ghg bid of {dollars(bid)} for the next MW, so it has {has}."]
    if held >= run.award("energy")[index, margins.interval] - NEAR_MW:
        return [f"{said}, which meets its ghg bid of {dollars(bid)}. It has {has}, and no output left to attribute."]
    return [f"{said}, which equals its ghg bid, so it has only what the import needed: {has}."]
