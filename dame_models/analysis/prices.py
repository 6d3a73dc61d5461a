"""What a MW earns where it stands, and prices averaged over load."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW
from dame_models.verify.markets.ghg import has_border, may_be_attributed
from dame_models.verify.markets.requirements import firm_factors


def area_price(run: Cleared, product: str = "energy") -> Floats:
    """[area, interval]: the mean over each area's nodes, weighted by load share."""
    footprint = run.footprint
    return footprint.load_weights(footprint.area_nodes) @ np.nan_to_num(run.price(product)[: len(footprint.nodes)])


def system_price(run: Cleared, product: str = "energy") -> Floats:
    """[interval]: the mean of the areas in this market, weighted by their load."""
    load_mw = run.forecast_mw.clip(0)
    weight = np.where(load_mw.sum(axis=0) > 0, load_mw, run.area_takes_part)
    return (area_price(run, product) * weight).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-9)


def mean_energy_price(day: MarketDay, market: str) -> float:
    """`system_price` over the day. Every summary, report and table of changes gives this as a market's mean."""
    return float(system_price(Cleared(day, market)).mean())


def energy_value_parts(run: Cleared) -> dict[str, Floats]:
    """[resource, interval] by priced product: the parts of what one more MW of energy earns, or costs a buyer.

    They are what the market weighs a bid against. A load's bid faces the energy price alone, whatever it later pays.
    """
    parts = {"energy": run.own_price("energy")}
    if has_border(run):
        parts["ghg"] = _attribution_gain(run)
    if not run.day_ahead:
        # A higher dispatch leaves less movement into the next interval, and movement is paid fru less frd.
        penalised = sum(run.short(f"power_balance_{side}", run.footprint.areas) for side in ("short", "surplus"))
        limited = run.by_area("limiter", "triggered") > 0
        included = ((penalised == 0) | limited)[run.fleet.area]
        return parts | {"fru": -run.own_price("fru") * included, "frd": run.own_price("frd") * included}
    if run.settings.traits.pays_ren:
        return parts | {"ren": run.own_price("ren") * run.fleet.physical[:, None]}
    if run.settings.traits.has_two_rows:
        a, b = firm_factors(run)
        return parts | {"iru": a * run.own_price("iru"), "ird": -b * run.own_price("ird")}
    return parts


def _attribution_gain(run: Cleared) -> Floats:
    """Where all of a resource's output is attributed, its next MW would be too, and would earn that above its bid."""
    bids, mw, energy_mw = run.bids("ghg"), run.award("ghg"), run.award("energy")
    next_mw = np.minimum(mw + MW, run.max_mw)
    follows = may_be_attributed(run) & (np.abs(mw - energy_mw) <= MW) & (next_mw <= bids.top_mw)
    return (run.own_price("ghg") - bids.price_at(next_mw[..., None])[..., 0]).clip(0) * follows


def load_price(run: Cleared) -> Floats:
    """[resource, interval]: all that a load pays for a day-ahead MWh."""
    price = run.own_price("energy")
    if run.settings.traits.pays_ren:
        return price + run.own_price("ren")
    if run.settings.traits.load_pays_two_rows:
        return price + run.own_price("iru") - run.own_price("ird")
    return price
