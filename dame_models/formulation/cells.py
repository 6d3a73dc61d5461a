"""The pieces that areas and islands cut the network into."""

from typing import Any

import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from dame_models.network import Network


class Terminals:
    """How one MW of each kind of variable enters the network, as [terminal, member]."""

    def __init__(self, fleet: Fleet, cells: "Cells", dc_lines: int) -> None:
        def at_nodes(placement: Any) -> sparse.csr_array:
            return sparse.vstack([placement, sparse.csr_array((dc_lines, placement.shape[1]))], format="csr")

        self.upward = at_nodes(fleet.placement)
        self.downward = -self.upward
        self.resources = at_nodes(fleet.placement * fleet.sign)
        self.physical = at_nodes(fleet.placement * (fleet.sign * fleet.physical))
        self.cells = at_nodes(cells.spread)
        self.out_of_cells = -self.cells
        self.dc_lines = sparse.eye_array(self.upward.shape[0], dc_lines, k=-fleet.placement.shape[0], format="csr")


class Cells:
    """A cell is the nodes that share an area, and an island in every topology. Usually the cells are the areas.

    Power short, surplus and losses are placed by cell, on its load nodes. Balances are by island. A terminal is a
    node's injection or a DC line's set-point, nodes first.
    """

    def __init__(self, fleet: Fleet, footprint: Footprint, network: Network, topologies: Ints) -> None:
        branches = network.branches
        used = np.unique(topologies)
        labels = network.islands(used)
        _, cell = np.unique(np.column_stack([footprint.node_area, labels]), axis=0, return_inverse=True)
        members = cell.ravel() == np.arange(cell.max() + 1)[:, None]
        self.area: Ints = footprint.node_area[members.argmax(axis=1)]
        self.share_of_area: Floats = members @ footprint.load_share
        weight = np.where(self.share_of_area[:, None] > 0, members * footprint.load_share, members)
        self._node_count = members.sum(axis=1)
        self.spread = sparse.csr_array((weight / weight.sum(axis=1, keepdims=True)).T)
        """[node, cell]."""

        each = [(index, column == label) for index, column in zip(used, labels.T, strict=True) for label in set(column)]
        self.island_nodes, which = np.unique([nodes for _, nodes in each], axis=0, return_inverse=True)
        self._live = np.zeros((len(self.island_nodes), used.max() + 1), dtype=bool)
        self._live[which.ravel(), [index for index, _ in each]] = True
        self.island_cells: Flags = (self.island_nodes @ self.spread) > 0
        inflow = -(branches.incidence[branches.dc] @ self.island_nodes.T.astype(float)).T
        self.island_terminals: Floats = np.hstack([self.island_nodes, inflow])
        """[island, terminal]: what each terminal adds to an island's supply."""
        self.area_terminals: Floats = np.hstack(
            [footprint.area_nodes, np.zeros((len(footprint.areas), inflow.shape[1]))]
        )
        """[area, terminal]: what each terminal adds to an area's net export."""
        self.terminals = Terminals(fleet, self, len(branches.dc))

    def __len__(self) -> int:
        return len(self.area)

    def live(self, topology: Ints) -> Flags:
        """[island, interval]: whether those nodes are an island then."""
        return self._live[:, topology]

    def reference(self, topology: Ints, forecast_mw: Floats, in_market: Flags) -> Floats:
        """[island, cell, interval]: each cell's share of its island's forecast. With none, areas share equally."""
        return self.load_weights(
            self.island_cells[:, :, None] & self.live(topology)[:, None, :], forecast_mw, in_market
        )

    def load_weights(self, inside: Flags, forecast_mw: Floats, in_market: Flags) -> Floats:
        """The same for any groups of cells, given as [group, cell, interval]."""
        trading = in_market[self.area][:, None]
        weight = inside * np.maximum(forecast_mw[self.area], 0) * self.share_of_area[:, None] * trading
        equal = self._share_of_piece(inside)
        for fallback in (equal * trading, equal):
            weight = np.where(weight.sum(axis=1, keepdims=True) > 0, weight, fallback)
        return weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)

    def _share_of_piece(self, inside: Flags) -> Floats:
        """Of what its area has on the island. An outage in any other interval may have made that several cells."""
        same_area, by_load = self.area[:, None] == self.area, inside * self.share_of_area[:, None]
        size = np.where(same_area @ by_load > 0, by_load, inside * self._node_count[:, None])
        return size / np.maximum(same_area @ size, 1e-300)
