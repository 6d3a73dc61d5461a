"""A shortfall is a bid at its pricing penalty, so a price beside one is as firmly set as any other.

The price is at least the penalty where the pricing run uses the shortfall, and at most the penalty where that run
could have used more.
"""

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.markets.ghg import attribution_price
from dame_models.verify.markets.prices import from_requirements
from dame_models.verify.markets.scenarios import deployments, reaches_a_limit, scenarios_of, undelivered_mw
from dame_models.verify.reading.demand_curves import ShortageCost
from dame_models.verify.support.dispatch import REACHED_MW
from dame_models.verify.support.earnings import TIE, balance_price
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, REGIONAL_PRODUCTS


def shortfalls_set_prices(run: Cleared) -> Findings:
    if run.rows("shortfalls").is_empty():
        return
    yield from _balances(run)
    yield from _requirements(run)
    yield from _undelivered_ramp(run)
    yield from _attribution(run)


def _balances(run: Cleared) -> Findings:
    """An area's shortage is spread over its load, so the penalty is the load-weighted mean of its prices."""
    footprint, settings, areas = run.footprint, run.settings, run.footprint.areas
    whole = _on_one_island(run)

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


def _requirements(run: Cleared) -> Findings:
    """Each requirement's own part of a price is that of the step in which its shortfall ends."""
    regions = run.footprint.regions
    for product in (*REGIONAL_PRODUCTS, *(IMBALANCE_RESERVE if run.day_ahead else FLEXIBLE_RAMP)):
        short_mw, change_mw = run.short(product, regions), run.pricing.change(f"{product}_short", regions)
        if not short_mw.any():
            continue
        price = _service_part(run, product) if product in REGIONAL_PRODUCTS else _nodal_part(run, product)
        cost, (used, more) = ShortageCost(run, product), _use(run, short_mw, change_mw)
        last, following = (cost.at(short_mw + change_mw + by) for by in (-REACHED_MW, REACHED_MW))
        # The pricing run may go on into the next step of a demand curve, but not of the default penalty.
        more &= cost.is_given | cost.is_estimated | (following == last)
        known, what = ~np.isnan(price), f"the price of its {product} requirement, which is short,"
        yield from run.regions.at_least("penalty_price", what, price, last, used & known, TIE)
        yield from run.regions.at_most("penalty_price", what, price, following, more & known, TIE)


def _undelivered_ramp(run: Cleared) -> Findings:
    """Only a limit keeps ramp from an area. It is short at the area's load, and fills no need but the footprint's."""
    footprint = run.footprint
    for product in FLEXIBLE_RAMP:
        short_mw = undelivered_mw(run, product)
        if not short_mw.any():
            continue
        used, more = _use(run, short_mw, run.pricing.change(f"{product}_undelivered", footprint.areas))
        limited = np.zeros(run.grid.count, dtype=bool)
        if product in deployments(run):
            limited = reaches_a_limit(run.seen_in(product), scenarios_of(run)[product])
        detail = f"has {{}} MW of {product} undelivered, with no limit in the way"
        yield from run.areas.flag("requirement", (used | more) & ~limited, detail, short_mw)

        from_limits = run.price(product)[: len(footprint.nodes)] - from_requirements(run, product)
        price = run.price(product, "energy")[0] + (footprint.area_nodes * footprint.load_share) @ from_limits
        penalty, whole = ShortageCost(run, product).undelivered(), _on_one_island(run)
        what = f"what a MW of undelivered {product} is worth at its prices"
        yield from run.areas.at_least("penalty_price", what, price, penalty, used & whole, TIE)
        yield from run.areas.at_most("penalty_price", what, price, penalty, more & whole, TIE)


def _on_one_island(run: Cleared) -> Flags:
    """[area, 1]: whether no outage can cut it in pieces."""
    return np.array([len(set(run.lines.weakest.island[nodes])) == 1 for nodes in run.footprint.area_nodes])[:, None]


def _attribution(run: Cleared) -> Findings:
    """An import that cannot be attributed is priced like one over a transfer limit."""
    used, more = _use(run, run.short("ghg", [None]), run.pricing.change("ghg_short", [None]))
    cells, price, penalty = run.cells([None]), attribution_price(run), run.settings.line_pricing_penalty
    what = "the price of attribution, which is short,"
    yield from cells.at_least("penalty_price", what, price, penalty, used, TIE)
    yield from cells.at_most("penalty_price", what, price, penalty, more, TIE)


def _service_part(run: Cleared, product: str) -> Floats:
    """[region, interval]: what is left of a price without the regions around it and the next service down."""
    price = _own_part(run, product)
    if product in UP_SERVICES[:-1]:
        return price - _own_part(run, UP_SERVICES[UP_SERVICES.index(product) + 1])
    return price


def _nodal_part(run: Cleared, product: str) -> Floats:
    """[region, interval]: what each requirement adds to a nodal price. The footprint's is the energy part.

    Another region's shows at a node that lies in no smaller one with a requirement. It is NaN if there is none.
    """
    nodes, price = run.footprint.region_nodes, from_requirements(run, product)
    required = run.required[product] > 0
    own = np.zeros(required.shape)
    own[0] = run.price(product, "energy")[0]
    for region in range(1, len(nodes)):
        around = ~(nodes[region] & ~nodes[:region]).any(axis=1)
        alone = nodes[region, :, None] & ~(nodes[region + 1 :].T @ required[region + 1 :])
        there = np.where(alone.any(axis=0), np.where(alone, price, -np.inf).max(axis=0), np.nan)
        own[region] = np.where(required[region], there - own[:region][around].sum(axis=0), 0)
    return own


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
