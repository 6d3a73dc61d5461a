"""Where things are: nodes, areas, reserve regions and load aggregation points."""

import numpy as np
import polars as pl
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints, positions
from schemas.case import Case


class Footprint:
    """Nodes and their groupings, in the case's canonical order.

    `locations` are the nodes and then the LAPs, and `spread` [node, location] places a MW at a location on nodes.
    `regions` are the whole footprint (None), the areas and then the zones, so an outer one comes before an inner one.
    """

    def __init__(self, case: Case) -> None:
        nodes = case["nodes"]
        self.nodes: list[str] = nodes["node"].to_list()
        self.areas: list[str] = case["areas"]["area"].to_list()
        self.eim: Flags = (case["areas"]["role"] == "eim").to_numpy()
        self.ghg: Flags = case["areas"]["ghg"].fill_null(False).to_numpy()
        self.node_area: Ints = positions(nodes["area"], self.areas)
        self.area_nodes: Flags = self.node_area == np.arange(len(self.areas))[:, None]

        self.laps = [lap for lap in _distinct(nodes["lap"]) if lap not in set(self.nodes)]
        self.locations = [*self.nodes, *self.laps]
        weight = _load_weights(case, self.area_nodes)
        self.load_share: Floats = _normalised(self.area_nodes, weight).sum(axis=0)
        """Each node's share of its own area's load."""
        lap_spread = _normalised(_members(nodes["lap"], self.laps), weight)
        self.spread = sparse.hstack([sparse.eye_array(len(self.nodes)), sparse.csc_array(lap_spread.T)], format="csc")

        zones = [zone for zone in _distinct(nodes["zone"]) if zone not in self.areas]
        self.regions: list[str | None] = [None, *self.areas, *zones]
        everywhere = np.ones((1, len(self.nodes)), dtype=bool)
        self.region_nodes: Flags = np.vstack([everywhere, self.area_nodes, _members(nodes["zone"], zones)])

    def node_load_mw(self, area_mw: Floats) -> Floats:
        """[area, interval] spread over each area's load nodes."""
        return area_mw[self.node_area] * self.load_share[:, None]

    def load_weights(self, members: Flags) -> Floats:
        """[group, node]: each node's share of a group of one area's nodes; equal shares where none has load."""
        return _normalised(members, self.load_share)


def _distinct(names: pl.Series) -> list[str]:
    return names.drop_nulls().unique().sort().to_list()


def _members(labels: pl.Series, groups: list[str]) -> Flags:
    return positions(labels, groups) == np.arange(len(groups))[:, None]


def _normalised(members: Flags, weight: Floats) -> Floats:
    """Each group's weights scaled to sum to one; equal where the group has no weight."""
    weights = members * weight
    weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, members)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _load_weights(case: Case, area_nodes: Flags) -> Floats:
    """The given shares; in an area with none, 1 at each node that has a load resource."""
    nodes = case["nodes"]
    loads = case["resources"].filter(pl.col("kind") == "load")["node"].drop_nulls().to_list()
    has_load = (nodes["node"].is_in(loads) | nodes["lap"].is_in(loads).fill_null(False)).to_numpy()
    given = nodes["load_share"].fill_null(0).to_numpy()
    area_has_shares = area_nodes[(area_nodes * given).sum(axis=1) > 0].any(axis=0)
    return np.where(area_has_shares, given, has_load)
