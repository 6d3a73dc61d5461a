"""The limits that bind in a priced run, and how much a MW from each resource relieves them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.clearing.prices import dc_shadow_prices
from dame_models.clearing.run import MarketRun
from dame_models.formulation.formulation import Scenario
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.screening import NO_CONTINGENCY
from schemas.vocabulary import FLEXIBLE_RAMP

_PRICED = 1e-6


@dataclass(frozen=True)
class PricedLimit:
    scenario: Scenario
    interval: int
    constraint_name: str
    location: str
    contingency: str | None
    side: int
    shadow_price: float
    factors: Floats
    """[terminal]: how its flow answers each node's injection, and then each DC set-point."""
    through_movement: bool = False
    """True if it reaches this interval's energy price through the price of flexible ramp."""


def priced_limits(run: MarketRun) -> Iterator[PricedLimit]:
    """Lines, DC lines and in real time transfer limits.

    Flexible ramp is deployed in the interval after its award, so a limit on it raises energy prices in both.
    """
    h, limits, network = run.horizon, run.limits, run.horizon.network
    names, dc_lines = [*network.monitored, *h.footprint.areas], network.branches.dc
    shadow_price = -run.duals[limits.rows]
    for row in np.flatnonzero(shadow_price > _PRICED).tolist():
        index, element, contingency, side, interval, topology = limits.keys[row].tolist()
        scenario, is_transfer = run.formulation.scenarios[index], element >= len(network.monitored)
        if is_transfer and h.market == "dam":
            continue
        limit = PricedLimit(
            scenario,
            interval,
            "transfer_limit" if is_transfer else "line_limit",
            names[element],
            None if contingency == NO_CONTINGENCY else network.contingencies[contingency],
            side,
            shadow_price[row],
            limits.elements.factors(element, contingency, topology)[:-1] if len(dc_lines) else limits.node_factors(row),
        )
        yield limit
        if scenario.name in FLEXIBLE_RAMP and interval > 0:
            if (before := h.branch_limits.topology[interval - 1]) != topology:
                factors = limits.elements.factors(element, contingency, before)[:-1]
                limit = replace(limit, factors=factors)
            yield replace(limit, interval=interval - 1, through_movement=True)
    nodes = len(h.footprint.nodes)
    for name, price in dc_shadow_prices(run).items():
        for line, interval in np.argwhere(np.abs(price) > _PRICED).tolist():
            own = (np.arange(nodes + len(dc_lines)) == nodes + line).astype(float)
            worth, scenario = price[line, interval], run.formulation.scenario(name)
            location = names[dc_lines[line]]
            limit = PricedLimit(scenario, interval, "line_limit", location, None, int(np.sign(worth)), abs(worth), own)
            if name in FLEXIBLE_RAMP:
                # These prices come by the interval of the award.
                yield replace(limit, through_movement=True)
                limit = replace(limit, interval=interval + 1)
            yield limit


class Relief:
    """Shift factors about the mitigation reference: `mitigation_node` where a MW can reach it, or else the load."""

    def __init__(self, h: Horizon) -> None:
        self._h, self._placement = h, h.fleet.placement.T.tocsr()
        self._references: dict[tuple[int, bool], tuple[Ints, Floats, Floats]] = {}

    def of(self, limit: PricedLimit, across_dc: bool) -> Floats:
        """[resource]: the flow that a MW injected takes off the limit.

        Energy crosses DC ties on its way to the reference. Reserve is deployed within its own AC island.
        """
        key = limit.interval, across_dc and len(self._h.network.branches.dc) > 0
        if key not in self._references:
            self._references[key] = self._reference(*key)
        group, weights, on_ties = self._references[key]
        factors = limit.factors[: len(group)] + limit.factors[len(group) :] @ on_ties
        return -limit.side * (self._placement @ (factors - np.bincount(group, factors * weights)[group]))

    def _reference(self, interval: int, across_dc: bool) -> tuple[Ints, Floats, Floats]:
        """Each node's group, its weight in that group's reference, and the flow [dc line, node] of a MW injected."""
        h, branches = self._h, self._h.network.branches
        topology = h.network.topologies[h.branch_limits.topology[interval]]
        group, on_ties = topology.island, np.zeros((len(branches.dc), len(topology.island)))
        if across_dc:
            group = topology.interconnections(h.in_market[h.footprint.node_area])
            start, end = branches.from_node[branches.dc], branches.to_node[branches.dc]
            working = (topology.in_service & (branches.limit_mw > 0))[branches.dc] & (group[start] == group[end])
            island = np.eye(topology.island.max() + 1)[topology.island]
            # Ties in parallel share the MW equally. Any sharing gives the same prices, since set-points are optimal.
            on_ties = np.linalg.pinv((island[start] - island[end]).T * working) @ island.T
        inside = ((group == np.arange(group.max() + 1)[:, None]) @ h.cells.spread)[:, :, None] > 0
        by_cell = h.cells.load_weights(inside, h.forecast_mw[:, [interval]], h.in_market)
        weights = h.cells.spread @ by_cell.sum(axis=0)[:, 0]
        if h.settings.mitigation_node is not None:
            node = h.footprint.nodes.index(h.settings.mitigation_node)
            weights[group == group[node]] = 0
            weights[node] = 1
        return group, weights, on_ties
