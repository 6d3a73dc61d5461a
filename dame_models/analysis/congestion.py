"""A location's congestion, split among the limits that caused it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.scenarios import deployments, reference_weights, scenarios_in_price, trading_nodes
from dame_models.verify.power_flow import PowerFlow


@dataclass(frozen=True)
class BindingLimit:
    """`kind` is line, dc, interface or transfer. A transfer's flow is the area's net import."""

    kind: str
    name: str
    scenario: str
    contingency: str | None
    side: int
    flow_mw: float
    shadow_price: float
    shift_factor: float
    """MW more in the binding direction for one MW of the product here, taken out at the load-weighted reference."""

    @property
    def effect(self) -> float:
        """What it adds to the location's price."""
        return -self.shadow_price * self.shift_factor


def binding_limits(run: Cleared, product: str, location: int, interval: int) -> list[BindingLimit]:
    """The limits whose shadow prices enter the product's price, the largest effect first."""
    run = run.seen_in(product)
    shares, footprint, lines = _scenario_shares(run, product), run.footprint, run.lines
    priced = (pl.col("interval_start") == run.grid.at(interval)) & (pl.col("shadow_price") > 0)
    priced &= pl.col("scenario").is_in(list(shares))
    network = _network(run, interval)
    # Reserve is deployed on its own island, but energy reaches the reference over DC lines too.
    groups = network.interconnections(trading_nodes(run)) if product in ("energy", "ren") else network
    reference = reference_weights(run, groups, np.array([interval]))[:, 0]
    here = footprint.spread[:, [location]].toarray()[:, 0]
    moved = here - reference * (groups.members @ here)[groups.island]
    dc_mw = _carried_by_dc(run, network, moved)

    def limit(kind: str, name: str, row: dict, flow_mw: float, added_mw: float) -> BindingLimit:
        scenario, side = row["scenario"], row["binding_side"]
        factor = float(side * shares[scenario] * added_mw)
        return BindingLimit(kind, name, scenario, row.get("contingency"), side, flow_mw, row["shadow_price"], factor)

    found = []
    for row in run.rows("flows").filter(priced).iter_rows(named=True):
        element = lines.names.index(row["branch"])
        after = network.without(lines.contingencies[row["contingency"]]) if row["contingency"] else network
        after, own = after or network, np.eye(len(lines.names), 1, -element)
        added_mw = after.flow_cost(own)[:, 0] @ moved + after.setpoint_cost(own)[:, 0] @ dc_mw
        kind = "interface" if element >= len(lines.branches) else "dc" if lines.dc[element] else "line"
        found.append(limit(kind, row["branch"], row, row["flow_mw"], added_mw))
    for row in run.rows("binding_transfers").filter(priced).iter_rows(named=True):
        inside = footprint.area_nodes[footprint.areas.index(row["area"])]
        found.append(limit("transfer", row["area"], row, row["import_mw"], -(inside @ moved)))
    return sorted(found, key=lambda each: (-round(abs(each.effect), 6), each.name))


def _carried_by_dc(run: Cleared, network: PowerFlow, injection_mw: Floats) -> Floats:
    """[branch]: the least DC flows that balance each island. Parallel lines share equally."""
    lines, flow_mw = run.lines, np.zeros(len(run.lines.branches))
    if len(ties := np.flatnonzero(network.working_dc(trading_nodes(run)))):
        leaving = (network.members @ lines.leaves[:, ties]).toarray()
        flow_mw[ties] = np.linalg.lstsq(leaving, network.members @ injection_mw)[0]
    return flow_mw


def same_island(run: Cleared, location: int, interval: int) -> Flags:
    """[resource]: whether AC or DC lines join it to the location."""
    island = _network(run, interval).interconnections(trading_nodes(run)).island
    return np.isin(island[run.fleet.node], island[run.footprint.spread[:, [location]].toarray()[:, 0] > 0])


def _network(run: Cleared, interval: int) -> PowerFlow:
    return next(network for network, when in run.lines.topologies if interval in when)


def _scenario_shares(run: Cleared, product: str) -> dict[str, float]:
    """How many MW one MW of the product injects in each scenario's flows."""
    if product in ("energy", "ren"):
        return dict.fromkeys(scenarios_in_price(run, product), 1.0)
    deployed = deployments(run)
    return {product: deployed[product][1]} if product in deployed else {}
