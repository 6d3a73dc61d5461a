"""Prices are the sum of their parts, and each part has its cause in a limit that binds."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, to_array
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import PRICE, Findings
from dame_models.verify.market_rows import NODAL
from dame_models.verify.markets.flows import Listed
from dame_models.verify.markets.requirements import needs
from dame_models.verify.markets.scenarios import deployments, reference_weights, scenarios_in_price, trading_nodes
from dame_models.verify.power_flow import PowerFlow
from schemas.prices import PRICE_PARTS
from schemas.vocabulary import REGIONAL_PRODUCTS


def parts_sum(run: Cleared) -> Findings:
    """A price is the sum of its parts, and a LAP's price is the load-weighted mean of its nodes'."""
    footprint = run.footprint
    for product in (*NODAL, *REGIONAL_PRODUCTS):
        price, cells = run.price(product), run.locations if product in NODAL else run.regions
        if not (priced := ~np.isnan(price)).any():
            continue
        total = sum(run.price(product, part) for part in PRICE_PARTS)
        yield from cells.equal("price_parts", f"the {product} price", price, total, priced, PRICE)
        if not run.settings.losses or product not in ("energy", "ren"):
            yield from cells.equal(
                "price_parts", f"the {product} price's loss", run.price(product, "loss"), 0, priced, PRICE
            )
        for part in PRICE_PARTS if product in NODAL and footprint.laps else ():
            mean = footprint.spread.T @ run.price(product, part)[: len(footprint.nodes)]
            yield from cells.equal(
                "lap_price", f"the {product} price's {part}", run.price(product, part), mean, priced, PRICE
            )


def congestion(run: Cleared) -> Findings:
    """A node's congestion is -sum(side x shadow price x shift factor about the reference), plus transfer limits'.

    That fixes it up to one amount for each island, which `_dc_lines` ties to the islands beside it.
    """
    cells = run.cells(run.footprint.nodes)
    traits = run.settings.traits
    worth = worth_by_scenario(run)

    def part(product: str, name: str = "congestion") -> Floats:
        return np.nan_to_num(run.price(product, name)[: len(run.footprint.nodes)])

    expected: dict[str, Any] = {"energy": sum(worth[name] for name in scenarios_in_price(run, "energy"))}
    known = np.ones(run.grid.count, dtype=bool)
    if not run.day_ahead:
        ramp = part("fru") - part("frd")
        expected["energy"] += ramp
        # Ramp prices are left out where a penalty sets the price, which may be in one area and not the next.
        relaxed = sum(run.short(f"power_balance_{side}", run.footprint.areas) for side in ("short", "surplus"))
        known = ~(np.any(relaxed, axis=0) & (part("fru", "price") + part("frd", "price")).any(axis=0))
    elif traits.has_two_rows:
        expected["energy"] += part("ird") - part("iru")
    elif not np.isnan(run.price("ren")).all():
        expected["ren"] = sum(worth[name] for name in scenarios_in_price(run, "ren"))
    for product, nodal in expected.items():
        price = part(product, "price") - part(product, "ghg")
        level = _at_reference(run, price, across_dc=True)
        right = nodal + _at_reference(run, price - nodal - part(product, "loss")) - level
        yield from cells.equal("congestion", f"the {product} price's congestion", part(product), right, known, PRICE)
        yield from cells.equal(
            "price_parts", f"the {product} price's energy", part(product, "energy"), level, within=PRICE
        )
        yield from _dc_lines(run, product, price - nodal, known)


def _dc_lines(run: Cleared, product: str, unlimited: Floats, known: Flags) -> Findings:
    """A DC line is set where a MW more gains nothing: the gap in value between its ends is what it costs in limits.

    `unlimited` [node, interval] is the price without what the limits add. A line's own losses are not published.
    """
    lines = run.lines
    if not lines.dc.any():
        return
    scenarios = scenarios_in_price(run, product)
    gain = -(lines.leaves.T @ unlimited)
    for scenario, network, when, price in _priced_flows(run):
        if scenario in scenarios:
            gain[:, when] -= network.setpoint_cost(price)
    working = np.zeros(gain.shape, dtype=bool)
    for network, when in lines.topologies:
        working[:, when] = network.working_dc(trading_nodes(run))[:, None]
    lossless = (lines.resistance_pu == 0) | (not run.settings.losses)
    what = f"what a MW more would gain at the {product} prices, after shadow prices,"
    yield from run.cells(lines.branches).equal("congestion", what, gain, 0, working & lossless[:, None] & known, PRICE)


def reserve_prices(run: Cleared) -> Findings:
    """A reserve price is the sum of the rows it serves, plus its scenario's congestion. A slack row adds nothing."""
    footprint, rows = run.footprint, {need.product: need for need in needs(run)}
    spare_mw = {
        product: np.where(need.applies, need.held_mw - need.needed_mw, np.inf) for product, need in rows.items()
    }
    for product in (each for each in rows if not np.isnan(run.price(each)).all()):
        served = UP_SERVICES[UP_SERVICES.index(product) :] if product in UP_SERVICES else (product,)
        spare = np.min([spare_mw[each] for each in served], axis=0)
        if product in REGIONAL_PRODUCTS:
            price, members, cells = run.price(product), _regions_within(run), run.regions
        else:
            price, members, cells = (
                from_requirements(run, product),
                footprint.region_nodes.T,
                run.cells(footprint.nodes),
            )
        members = members & (np.isfinite(spare).any(axis=1) | (np.arange(len(spare)) == 0))
        _, first, alike = np.unique(members, axis=0, return_index=True, return_inverse=True)
        priced, what = ~np.isnan(price), f"the {product} price from requirements"
        yield from cells.at_least("reserve_price", what, price, 0, priced, PRICE)
        room = np.array([spare[around].min(axis=0) for around in members[first]])[alike]
        yield from cells.flag(
            "reserve_price", run.leeway.unexplained(price, room), what + " is {} with {} MW to spare", price, room
        )
        if product not in REGIONAL_PRODUCTS:
            yield from cells.equal("reserve_price", what, price, price[first[alike]], priced, PRICE)
    for better, worse in (("reg_up", "spin"), ("spin", "non_spin")):
        high, low = run.price(better), run.price(worse)
        yield from run.regions.at_least("reserve_price", f"the {better} price", high, low, ~np.isnan(high + low), PRICE)


def from_requirements(run: Cleared, product: str) -> Floats:
    """[node, interval]: the price of imbalance reserve or flexible ramp, without its scenario's congestion."""
    price = run.price(product)[: len(run.footprint.nodes)]
    if product not in (deployed := deployments(run)):
        return price
    worth = worth_by_scenario(run)[product] * deployed[product][1]
    return price - (worth - _at_reference(run.seen_in(product), worth))


def worth_by_scenario(run: Cleared) -> dict[str, Floats]:
    """[node, interval]: what one MW injected saves on each scenario's priced limits, up to a constant per island."""
    footprint = run.footprint
    worth: dict[str, Floats] = defaultdict(lambda: np.zeros((len(footprint.nodes), run.grid.count)))
    for scenario, network, when, price in _priced_flows(run):
        worth[scenario][:, when] -= network.flow_cost(price)
    for (scenario,), rows in run.rows("binding_transfers").partition_by("scenario", as_dict=True).items():
        price, side = (
            to_array(rows, "area", footprint.areas, run.grid, name) for name in ("shadow_price", "binding_side")
        )
        worth[scenario] += (price * side)[footprint.node_area]
    return worth


def _priced_flows(run: Cleared) -> Iterator[tuple[str, PowerFlow, Ints, Floats]]:
    """Each scenario and network with a priced limit, its intervals, and side x shadow price [element, interval]."""
    lines, listed = run.lines, Listed(run, priced_only=True)
    for case in listed.flows:
        scenario, contingency = case
        price = listed.column(case, "shadow_price") * listed.column(case, "binding_side")
        for network, when in run.seen_in(scenario).lines.topologies:
            if after := network.without(lines.contingencies[contingency]) if contingency else network:
                yield scenario, after, when, price[:, when]


def _at_reference(run: Cleared, nodal: Floats, across_dc: bool = False) -> Floats:
    """[node, interval]: the load-weighted mean over each node's island, or over all that DC lines join to it."""
    mean = np.zeros(nodal.shape)
    for network, when in run.lines.topologies:
        groups = network.interconnections(trading_nodes(run)) if across_dc else network
        mean[:, when] = (groups.members @ (nodal[:, when] * reference_weights(run, groups, when)))[groups.island]
    return mean


def _regions_within(run: Cleared) -> np.ndarray:
    """[region, region]: whether the first lies within the second."""
    nodes = run.footprint.region_nodes
    return ~(nodes @ ~nodes.T)
