"""A shortfall is a bid at its pricing penalty, so a price beside one is as firmly set as any other.

The price is at least the penalty where the pricing run uses the shortfall, and at most the penalty where that run
could have used more.
"""

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import CellChecks, Findings
from dame_models.verify.support.dispatch import REACHED_MW
from dame_models.verify.support.earnings import TIE, balance_price
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, MILEAGE, REGIONAL_PRODUCTS


def shortfalls_set_prices(run: Cleared) -> Findings:
    if run.rows("shortfalls").is_empty():
        return
    yield from _balances(run)
    yield from _services(run)
    yield from _ramp_products(run)


def _balances(run: Cleared) -> Findings:
    """An area's shortage is spread over its load, so the penalty is the load-weighted mean of its prices."""
    footprint, settings, areas = run.footprint, run.settings, run.footprint.areas
    whole = np.array([len(set(run.lines.weakest.island[nodes])) == 1 for nodes in footprint.area_nodes])[:, None]

    def mean(price: Floats) -> Floats:
        return (footprint.area_nodes * footprint.load_share) @ price[: len(footprint.nodes)]

    sides = []
    if not (run.day_ahead and settings.traits.has_two_rows):
        low, high = map(mean, balance_price(run))
        unlimited = whole & (run.day_ahead or run.by_area("limiter", "triggered") == 0)
        sides.append(("power_balance_short", "energy_short", low, high, settings.shortage_price, unlimited))
        sides.append(("power_balance_surplus", "energy_surplus", -high, -low, -settings.surplus_price, unlimited))
    if run.day_ahead and not np.isnan(run.price("ren")).any():
        ren = mean(run.price("ren"))
        sides.append(("reliability_short", "ren_short", ren, ren, settings.reliability_penalty, whole))
        sides.append(("reliability_surplus", "ren_surplus", -ren, -ren, settings.reliability_penalty, whole))
    for name, quantity, low, high, penalty, where in sides:
        used, more = _use(run, run.short(name, areas), run.pricing.change(quantity, areas))
        what = f"what a MW of {name} is worth at its prices"
        yield from run.areas.at_least("penalty_price", what, high, penalty, where & used, TIE)
        yield from run.areas.at_most("penalty_price", what, low, penalty, where & more, TIE)


def _services(run: Cleared) -> Findings:
    """A requirement's own part of a price is what is left without the regions around it and the next service down."""
    regions = run.footprint.regions
    for product in REGIONAL_PRODUCTS:
        short_mw = run.short(product, regions)
        if not short_mw.any():
            continue
        price = _own_part(run, product)
        if product in UP_SERVICES[:-1]:
            price = price - _own_part(run, UP_SERVICES[UP_SERVICES.index(product) + 1])
        penalty = getattr(run.settings, "mileage_penalty" if product in MILEAGE else f"{product}_penalty")
        used, more = _use(run, short_mw, run.pricing.change(f"{product}_short", regions))
        yield from _at_penalty(run.regions, product, price, penalty, used, more)


def _ramp_products(run: Cleared) -> Findings:
    """The footprint's requirement alone sets the energy part. Imbalance reserve's penalty rises in steps."""
    settings = run.settings
    products = IMBALANCE_RESERVE if run.day_ahead else FLEXIBLE_RAMP
    for product, top in zip(products, (settings.frp_up_penalty, settings.frp_down_penalty), strict=True):
        short_mw, change_mw = run.short(product, [None]), run.pricing.change(f"{product}_short", [None])
        if not short_mw.any():
            continue
        used, more = _use(run, short_mw, change_mw)
        penalty: Floats | float = top
        if run.day_ahead:
            steps = settings.imbalance_reserve_penalty_steps
            width_mw = np.maximum(run.required[product][:1] / steps, 1e-12)
            below, above = (
                np.ceil((short_mw + change_mw + by) / width_mw).clip(1, steps) for by in (-REACHED_MW, REACHED_MW)
            )
            penalty, more = np.minimum(top * below / steps, settings.reserve_penalty_cap), more & (above == below)
        yield from _at_penalty(run.cells([None]), product, run.price(product, "energy")[:1], penalty, used, more)


def _at_penalty(
    cells: CellChecks, product: str, price: Floats, penalty: Floats | float, used: Flags, more: Flags
) -> Findings:
    what = f"the price of its {product} requirement, which is short,"
    yield from cells.at_least("penalty_price", what, price, penalty, used, TIE)
    yield from cells.at_most("penalty_price", what, price, penalty, more, TIE)


def _use(run: Cleared, short_mw: Floats, change_mw: Floats) -> tuple[Flags, Flags]:
    """Where the pricing run uses a shortfall, and where it could have used more."""
    listed = (short_mw > REACHED_MW) & ~run.exempt
    more = change_mw < run.settings.pricing_slack_mw - REACHED_MW
    return listed & (short_mw + change_mw > REACHED_MW), listed & more


def _own_part(run: Cleared, product: str) -> Floats:
    """[region, interval]: each region's price less the parts of the regions around it."""
    footprint, price = run.footprint, run.price(product)
    nodes = np.vstack([~footprint.eim[footprint.node_area], footprint.region_nodes[1:]])
    own = np.zeros(price.shape)
    for region in range(len(nodes)):
        around = ~(nodes[region] & ~nodes[:region]).any(axis=1)
        own[region] = np.nan_to_num(price[region] - own[:region][around].sum(axis=0))
    return own
