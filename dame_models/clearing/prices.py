"""Prices from a pricing run's duals."""

import numpy as np

from dame_models.arrays import Flags, Floats, led
from dame_models.clearing.run import MarketRun
from dame_models.formulation import products
from dame_models.formulation.horizon import Horizon
from schemas.prices import PRICE_PARTS
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, REGIONAL_PRODUCTS


def nodal_prices(run: MarketRun, relaxed: Flags | None = None) -> dict[str, Floats]:
    """By product, [part, node, interval], with the parts in the order of `PRICE_PARTS`.

    `relaxed` [area, interval] marks where a power-balance penalty sets the price, which ramp prices do not add to.
    """
    h, prices = run.horizon, {}
    scenarios = run.formulation.scenarios
    congestion = [run.limits.congestion(index, run.duals) for index in range(len(scenarios))]
    for product in (*IMBALANCE_RESERVE, *FLEXIBLE_RAMP):
        if f"{product}_requirement" in run.model.rows:
            dual = as_awarded(product, _dual(run, f"{product}_requirement"))
            system, regional = dual[:1], h.footprint.region_nodes[1:].T @ dual[1:]
            for scenario, worth in zip(scenarios, congestion, strict=True):
                if scenario.name == product:
                    regional = regional + scenario.deployed * as_awarded(product, worth - at_reference(h, worth))
            prices[product] = stack_parts(energy=system, congestion=regional)

    for product in dict.fromkeys(scenario.priced for scenario in scenarios):
        loss = run.losses[product].worth(run.duals) if product in run.losses else 0.0
        own = [worth for each, worth in zip(scenarios, congestion, strict=True) if each.priced == product]
        price = np.sum(own, axis=0) + loss
        for priced, rows, factors in run.formulation.nodal_rows:
            price = price + (factors.T @ _dual(run, rows) if priced == product else 0)
        if product == "energy" and relaxed is not None:
            up, down = (prices[each].sum(axis=0) if each in prices else 0.0 for each in FLEXIBLE_RAMP)
            price = price + (up - down) * ~relaxed[h.footprint.node_area]
        ghg = _ghg_part(run) if product == "energy" else 0.0
        energy = at_price_reference(h, price - ghg)
        prices[product] = stack_parts(energy=energy, congestion=price - energy - loss - ghg, loss=loss, ghg=ghg)

    if "redispatch_balance" in run.model.rows:
        # One MW of capacity is worth its best use after each contingency, up or down.
        balance = h.cells.island_nodes.T @ _dual(run, "redispatch_balance")
        after = [worth for each, worth in zip(scenarios, congestion, strict=True) if each.after is not None]
        prices["corrective"] = stack_parts(congestion=np.abs(balance + np.array(after)).sum(axis=0))
    return prices


def regional_prices(run: MarketRun) -> dict[str, Floats]:
    """By product, [region, interval]: the duals of every row that a MW in that region serves."""
    h, prices = run.horizon, {}
    for product in REGIONAL_PRODUCTS:
        rows = [f"{need}_requirement" for need in products.needs_served(product)]
        rows = [name for name in rows if name in run.model.rows]
        if rows or product in run.model.columns:
            members = products.counted_regions(h, product)
            within = ~(members[:, None, :] & ~members[None, :, :]).any(axis=2) & np.tri(len(members), dtype=bool)
            prices[product] = within @ sum((_dual(run, name) for name in rows), np.zeros((len(members), h.grid.count)))
    return prices


def stack_parts(**parts: Floats | float) -> Floats:
    """[part, location, interval]. A part that is not given is zero."""
    assert parts.keys() <= PRICE_PARTS.keys(), f"not all of {list(parts)} are parts of a price"
    return np.stack(np.broadcast_arrays(*(parts.get(name, 0.0) for name in PRICE_PARTS)))


def at_reference(h: Horizon, nodal: Floats) -> Floats:
    """[node, interval]: the load-weighted mean over each node's island."""
    return h.cells.island_nodes.T @ np.einsum("ict,ct->it", h.reference, h.cells.spread.T @ nodal)


def at_price_reference(h: Horizon, nodal: Floats) -> Floats:
    """[node, interval]: the load-weighted mean over each node's island and those that DC lines join to it."""
    if not len(h.network.branches.dc):
        return at_reference(h, nodal)
    cells, mean = h.cells, np.zeros(nodal.shape)
    for index in np.unique(h.branch_limits.topology):
        when = h.branch_limits.topology == index
        label = h.network.topologies[index].interconnections(h.in_market[h.footprint.node_area])
        members = label == np.arange(label.max() + 1)[:, None]
        weights = cells.load_weights((members @ cells.spread)[:, :, None] > 0, h.forecast_mw[:, when], h.in_market)
        mean[:, when] = (weights * (cells.spread.T @ nodal[:, when])).sum(axis=1)[label]
    return mean


def dc_shadow_prices(run: MarketRun) -> dict[str, Floats]:
    """By scenario, [dc line, interval]: what a MW more of limit is worth, signed as the flow that is at it."""
    names = (scenario.name for scenario in run.formulation.scenarios if f"{scenario.name}_dc_limit" in run.model.rows)
    return {name: -as_awarded(name, _dual(run, f"{name}_dc_limit")) for name in names}


def as_awarded(name: str, values: Floats) -> Floats:
    """A product's or a scenario's values by the interval of the award. Flexible ramp is modelled one interval later."""
    return led(values, 0) if name in FLEXIBLE_RAMP else values


def _ghg_part(run: MarketRun) -> Floats | float:
    """[node, interval]. A MW supplied outside the `ghg` areas is worth less by the attribution that it would need."""
    if "ghg_requirement" not in run.model.rows:
        return 0.0
    footprint = run.horizon.footprint
    return -_dual(run, "ghg_requirement")[:1] * ~footprint.ghg[footprint.node_area, None]


def _dual(run: MarketRun, rows: str) -> Floats:
    return run.model.dual(rows, run.duals)
