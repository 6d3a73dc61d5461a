"""Mitigation's settings, and the reference about which it measures congestion."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions
from dame_models.market_data.footprint import Footprint
from dame_models.network import Network
from dame_models.network.topology import Topology
from tasks.case.checks.review import Review
from tasks.case.faults import show, suggestion

_NOISE_MW = 1e-7
_MOST_LINES = 500
_ADVICE = "so bids there are never mitigated for it; set mitigation_node to a node on the competitive side"


def check_mitigation_node(review: Review) -> None:
    node = review.settings.mitigation_node
    if node is not None and review.knows("nodes", "node") and node not in (nodes := review.names("nodes", "node")):
        review.faults.add("settings", f"mitigation_node = '{show(node)}' is not a node{suggestion(node, nodes)}")


def warn_of_idle_real_time_mitigation(review: Review) -> None:
    """Not an error, so that `mitigation = false` alone can switch a case's mitigation off for a comparison."""
    if review.settings.real_time_mitigation and not review.settings.mitigation:
        message = "real_time_mitigation = true has no effect while mitigation = false: no market mitigates bids"
        review.faults.add("settings", message, warning=True)


def warn_of_blind_reference(review: Review) -> None:
    """The load-weighted reference shows no congestion beside the load if all of it lies behind one limit."""
    settings, defaults = review.settings, review["default_bids"]
    if review.faults or not settings.mitigation or settings.mitigation_node is not None or defaults.is_empty():
        return
    case = review.case()
    footprint, resources = Footprint(case), case["resources"]

    def at_nodes(rows: pl.DataFrame, mw: Floats) -> Floats:
        return footprint.spread @ np.bincount(
            positions(rows["node"], footprint.locations), mw, len(footprint.locations)
        )

    suppliers = resources.filter(pl.col("kind").is_in(["generator", "ver", "storage", "import"]))
    supply_mw = at_nodes(suppliers, suppliers["pmax_mw"].fill_null(1e9).to_numpy())
    mitigable = at_nodes(suppliers, suppliers["resource"].is_in(defaults["resource"].implode()).to_numpy() * 1.0) > 0
    forecast = case["forecasts"].filter(pl.col("mw") > 0)["name"].unique().to_list()
    load = np.isin(footprint.areas, forecast)[footprint.node_area] & (footprint.load_share > 0)
    if not load.any():
        return
    if review["branches"].height:
        blind = _blind_branches(Network(case, footprint), load, supply_mw, mitigable)
        message = f"all load lies behind {{branch}}, {_ADVICE}"
        review.faults.add_rows(
            review["branches"].filter(pl.col("branch").is_in(blind)), "limit_mw", message, warning=True
        )
    area, *others = np.unique(footprint.node_area[load])
    inside = footprint.area_nodes[area]
    if settings.real_time_mitigation and not others and mitigable[inside].any() and supply_mw[~inside].any():
        limits = review["transfer_limits"].filter(pl.col("import_mw").is_not_null(), area=footprint.areas[area])
        message = f"all load lies behind the import limit of {{area}}, {_ADVICE}"
        review.faults.add_rows(limits.head(1), "import_mw", message, warning=True)


def _blind_branches(network: Network, load: Flags, supply_mw: Floats, mitigable: Flags) -> list[str]:
    """Those that supply from afar could fill, while a supplier with a default bid stands where all the load does."""
    branches = network.branches
    topology = Topology(branches, np.ones(len(branches), dtype=bool))
    group = topology.interconnections(np.ones(len(load), dtype=bool))
    # If shifting load among its own nodes at random leaves a branch's flow alone, they all have one shift factor on it.
    shifted_mw = np.random.default_rng(0).uniform(1, 2, len(load)) * load
    shifted_mw -= (np.bincount(topology.island, shifted_mw) / np.bincount(topology.island, load).clip(1))[
        topology.island
    ] * load
    unmoved = np.abs(topology.flows(shifted_mw[:, None])[:, 0]) < _NOISE_MW
    blind = []
    for branch in np.flatnonzero(unmoved & np.isfinite(branches.limit_mw))[:_MOST_LINES]:
        start, end = (topology.island[node[branch]] for node in (branches.from_node, branches.to_node))
        if branches.ac[branch]:
            joined = topology.island == start
            factors = topology.shift_factors(np.eye(1, len(branches), branch))[0, : len(load)]
        else:
            joined = (group == group[branches.from_node[branch]]) & (start != end)
            factors = (topology.island == start) * 1.0
        at_load = factors[load & joined]
        if len(at_load) and np.ptp(at_load) < _NOISE_MW:
            apart = np.abs(factors - at_load[0]) * joined
            if (mitigable & joined & (apart < _NOISE_MW)).any() and apart @ supply_mw > branches.limit_mw[branch]:
                blind.append(branches.names[branch])
    return blind
