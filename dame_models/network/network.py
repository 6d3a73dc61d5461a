"""A case's branches, interfaces and contingencies, and their limits over time."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints, positions
from dame_models.market_data import series, spans
from dame_models.market_data.footprint import Footprint
from dame_models.network.branches import Branches
from dame_models.network.outage_screen import OutageScreen
from dame_models.network.topology import Topology
from schemas.case import Case
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class BranchLimits:
    """Limits as [branch, interval], and for each interval its index in `Network.topologies`."""

    normal_mw: Floats
    emergency_mw: Floats
    topology: Ints

    def at(self, intervals: Ints | slice) -> "BranchLimits":
        return BranchLimits(self.normal_mw[:, intervals], self.emergency_mw[:, intervals], self.topology[intervals])


class Network:
    """`monitored` names the branches and then the interfaces; `weights` [monitored, branch] sums flows into them."""

    def __init__(self, case: Case, footprint: Footprint) -> None:
        self._outages = case["outages"]
        self.branches = branches = Branches(case["branches"], footprint.nodes)
        self.topologies: list[Topology] = []
        self._topology_index: dict[bytes, int] = {}
        self._screens: dict[tuple[int, int | None], OutageScreen] = {}

        members = case["interfaces"]
        limits = members.group_by("interface", maintain_order=True).agg(pl.max("min_mw"), pl.min("max_mw"))
        interfaces = limits["interface"].to_list()
        self.interface_min_mw: Floats = limits["min_mw"].fill_null(-np.inf).to_numpy()
        self.interface_max_mw: Floats = limits["max_mw"].fill_null(np.inf).to_numpy()
        cells = (positions(members["interface"], interfaces), positions(members["branch"], branches.names))
        summed = sparse.csr_array((members["weight"].to_numpy(), cells), shape=(len(interfaces), len(branches)))
        self.monitored: list[str] = [*branches.names, *interfaces]
        self.weights = sparse.vstack([sparse.eye_array(len(branches)), summed], format="csr")

        listed = case["contingencies"]
        listed = listed.with_columns(lost=positions(listed["branch"], branches.names))
        listed = listed.group_by("contingency", maintain_order=True).agg(pl.col("lost"), pl.any("corrective"))
        self.contingencies: list[str] = listed["contingency"].to_list()
        self.lost: list[tuple[int, ...]] = [tuple(sorted(set(lost))) for lost in listed["lost"].to_list()]
        self.corrective: Ints = np.flatnonzero(listed["corrective"].to_numpy())

    def limits(self, market: str, grid: Grid) -> BranchLimits:
        """An outage with no MW left opens a branch; any other lowers both of its limits."""
        branches = self.branches
        normal, emergency = (
            series.branch_limit_mw(self._outages, branches.names, mw, market, grid)
            for mw in (branches.limit_mw, branches.emergency_limit_mw)
        )
        out = spans.mean(self._outages, "name", branches.names, market, grid, "available_mw", absent=1.0) == 0
        topology = np.array([self._index(~column) for column in out.T], dtype=np.int64)
        return BranchLimits(normal, emergency, topology)

    def flows(self, topology: Ints, injection_mw: Floats, dc_flow_mw: Floats | None = None) -> Floats:
        """[branch, interval], each interval on its own topology."""
        flow_mw = np.zeros((len(self.branches), len(topology)))
        if len(self.branches):
            for index in np.unique(topology):
                when = topology == index
                dc = None if dc_flow_mw is None else dc_flow_mw[:, when]
                flow_mw[:, when] = self.topologies[index].flows(injection_mw[:, when], dc)
        return flow_mw

    def screen(self, topology: int, only: int | None = None) -> OutageScreen:
        """Of all the contingencies against emergency limits, or of `only` one against normal limits.

        A screen learns from the flows that it is shown, so every run on the network shares it.
        """
        if (topology, only) not in self._screens:
            listed = dict(enumerate(self.lost)) if only is None else {only: self.lost[only]}
            rating_mw = self.branches.emergency_limit_mw if only is None else self.branches.limit_mw
            self._screens[topology, only] = OutageScreen(self.topologies[topology], listed, rating_mw)
        return self._screens[topology, only]

    def islands(self, topology: Ints) -> Ints:
        """[node, interval]: each node's island."""
        return np.stack([each.island for each in self.topologies], axis=1)[:, topology]

    def _index(self, in_service: Flags) -> int:
        key = in_service.tobytes()
        if key not in self._topology_index:
            self._topology_index[key] = len(self.topologies)
            self.topologies.append(Topology(self.branches, in_service))
        return self._topology_index[key]
