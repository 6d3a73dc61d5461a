"""A DC power flow by bus angles. An outage is a new network, solved afresh; there are no distribution factors."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dame_models.arrays import Flags, Floats, Ints, positions
from dame_models.market_data import series
from schemas.case import Case
from schemas.trade_calendar import Grid

BASE_MVA = 100.0


class GridElements:
    """A case's branches, and then its interfaces, with their limits as [element, interval]."""

    def __init__(self, case: Case, nodes: list[str], market: str, grid: Grid) -> None:
        branches = case["branches"]
        self.node_count = len(nodes)
        self.branches: list[str] = branches["branch"].to_list()
        self.start, self.end = positions(branches["from_node"], nodes), positions(branches["to_node"], nodes)
        self.dc: Flags = (branches["kind"] == "dc").to_numpy()
        self.rated: Flags = (branches["limit_mw"].fill_null(np.inf) > 0).to_numpy()
        reactance_pu = branches["reactance_pu"].fill_null(1).to_numpy()
        self.mw_per_radian: Floats = BASE_MVA / np.where(self.dc, np.inf, reactance_pu)
        self.shift_mw: Floats = self.mw_per_radian * np.radians(branches["phase_shift_deg"].to_numpy())
        self.resistance_pu: Floats = branches["resistance_pu"].to_numpy()
        self.leaves = _incidence(self.start, self.end, len(nodes))
        """[node, branch]: 1 where positive flow leaves and -1 where it arrives."""

        def left_mw(whole_mw: Floats) -> Floats:
            return series.branch_limit_mw(case["outages"], self.branches, whole_mw, market, grid)

        self.in_service: Flags = left_mw(np.ones(len(self.branches))) > 0
        self._ever_out: Flags = np.isin(self.branches, case["outages"].filter(available_mw=0)["name"].to_list())
        normal = left_mw(branches["limit_mw"].fill_null(np.inf).to_numpy())
        emergency = left_mw(branches["emergency_limit_mw"].fill_null(np.inf).to_numpy())
        rows = case["interfaces"]
        limits = rows.group_by("interface", maintain_order=True).agg(pl.max("min_mw"), pl.min("max_mw"))
        interfaces = limits["interface"].to_list()
        self.names: list[str] = [*self.branches, *interfaces]
        member = (positions(rows["interface"], interfaces), positions(rows["branch"], self.branches))
        weights = sparse.csr_array((rows["weight"].to_numpy(), member), shape=(len(interfaces), len(self.branches)))
        self.elements = sparse.vstack([sparse.eye_array(len(self.branches)), weights], format="csr")
        """[element, branch]: each element's flow from the branches'."""
        self.controllable: Flags = np.append(self.dc, np.zeros(len(interfaces), dtype=bool))
        every = np.ones(grid.count)
        self.lower_mw = np.vstack([-normal, np.outer(limits["min_mw"].fill_null(-np.inf), every)])
        self.upper_mw = np.vstack([normal, np.outer(limits["max_mw"].fill_null(np.inf), every)])
        self.emergency_mw = np.vstack([emergency, np.full((len(interfaces), grid.count), np.inf)])

        listed = case["contingencies"].group_by("contingency", maintain_order=True)
        place = {name: index for index, name in enumerate(self.branches)}
        self.contingencies: dict[str, list[int]] = {}
        self.corrective: set[str] = set()
        for name, out, corrective in listed.agg("branch", pl.col("corrective").any()).iter_rows():
            self.contingencies[name] = [place[branch] for branch in out]
            if corrective:
                self.corrective.add(name)

    @cached_property
    def topologies(self) -> list[tuple["PowerFlow", Ints]]:
        """Each distinct network of the day, with the intervals it holds in."""
        changing = self.in_service[~self.in_service.all(axis=1)]
        _, first, which = np.unique(changing, axis=1, return_index=True, return_inverse=True)
        return [
            (PowerFlow(self, self.in_service[:, at]), np.flatnonzero(which == index)) for index, at in enumerate(first)
        ]

    @cached_property
    def weakest(self) -> "PowerFlow":
        """The network with every branch open that is ever fully out, on this day or in a look-ahead."""
        return PowerFlow(self, ~self._ever_out) if self._ever_out.any() else self.topologies[0][0]


class Islands:
    """A division of the nodes into groups, numbered from zero in `island` [node]."""

    def __init__(self, island: Ints) -> None:
        self.island = island
        self.island_count = int(island.max()) + 1

    @cached_property
    def members(self) -> sparse.csr_array:
        """[island, node]."""
        return sparse.csr_array((np.ones(len(self.island)), (self.island, np.arange(len(self.island)))))


class PowerFlow(Islands):
    """One topology. Each AC island holds one node's angle at zero; with no branches, all nodes are one island."""

    def __init__(self, lines: GridElements, in_service: Flags) -> None:
        self.lines, self.in_service = lines, in_service
        closed = in_service & ~lines.dc
        self.mw_per_radian = lines.mw_per_radian * closed
        self.shift_mw = lines.shift_mw * closed
        start, end, admittance = lines.start[closed], lines.end[closed], self.mw_per_radian[closed]
        shape = (lines.node_count, lines.node_count)
        joined = sparse.csr_array((np.ones(len(start)), (start, end)), shape=shape)
        island = connected_components(joined, directed=False)[1]
        # A tie to ground at each island's first node carries nothing when the island balances.
        ground = np.unique(island, return_index=True)[1]
        super().__init__(island if lines.branches else np.zeros_like(island))
        self.first_nodes: Ints = ground[: self.island_count]
        values = np.concatenate([admittance, admittance, -admittance, -admittance, np.full(len(ground), BASE_MVA)])
        at = (np.concatenate([start, end, start, end, ground]), np.concatenate([start, end, end, start, ground]))
        self._admittance = sparse.csc_array((values, at), shape=shape)

    @cached_property
    def _angles(self) -> Callable[[Floats], Floats]:
        ordering = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        return splu(self._admittance, diag_pivot_thresh=0.1, **ordering).solve

    def working_dc(self, trading: Flags) -> Flags:
        """[branch]: the DC lines that the market may set. One to an island with no `trading` node is idle."""
        lines, trades = self.lines, (self.members @ trading > 0)[self.island]
        return lines.dc & lines.rated & self.in_service & trades[lines.start] & trades[lines.end]

    def interconnections(self, trading: Flags) -> Islands:
        """The islands, with those that working DC lines join counted as one. Each has one price reference."""
        ties = self.working_dc(trading)
        ends = abs(self.members @ self.lines.leaves)[:, np.flatnonzero(ties)]
        return Islands(connected_components(ends @ ends.T, directed=False)[1][self.island]) if ties.any() else self

    def without(self, branches: list[int]) -> "PowerFlow | None":
        """The network after a contingency; None if that splits it, as losing a DC line between islands does."""
        between_islands = self.island[self.lines.start[branches]] != self.island[self.lines.end[branches]]
        if (between_islands & self.in_service[branches]).any():
            return None
        in_service = self.in_service.copy()
        in_service[branches] = False
        after = PowerFlow(self.lines, in_service)
        return after if after.island_count == self.island_count else None

    def imbalance_mw(self, injection: Floats, dc_mw: Floats) -> Floats:
        """[island, column]: what each island takes in and does not give out."""
        return self.members @ (injection - self.lines.leaves @ (dc_mw * self.in_service[:, None]))

    def flows_mw(self, injection: Floats, dc_mw: Floats) -> Floats:
        """[element, column] from injections [node, column] and DC set points [branch, column]."""
        lines = self.lines
        fixed = dc_mw * self.in_service[:, None] - self.shift_mw[:, None]
        angle = self._angles(injection - lines.leaves @ fixed)
        return lines.elements @ (self.mw_per_radian[:, None] * (angle[lines.start] - angle[lines.end]) + fixed)

    def flows_per_mw_across(self, branches: Ints) -> Floats:
        """[branch, given branch]: the flows of one MW sent between the ends of each, unless it is out of service."""
        lines, each = self.lines, np.arange(len(branches))
        sent = np.zeros((lines.node_count, len(branches)), order="F")
        sent[lines.start[branches], each] += self.in_service[branches]
        sent[lines.end[branches], each] -= self.in_service[branches]
        angle = np.ascontiguousarray(self._angles(sent))
        return self.mw_per_radian[:, None] * (angle[lines.start] - angle[lines.end])

    def flow_cost(self, shadow_price: Floats) -> Floats:
        """[node, column]: what one MW injected costs in flows priced [element, column], up to a constant per island."""
        by_branch = self.lines.elements.T @ shadow_price
        return self._angles(self.lines.leaves @ (self.mw_per_radian[:, None] * by_branch))

    def setpoint_cost(self, shadow_price: Floats) -> Floats:
        """[branch, column]: what one MW more on a DC line costs in those flows, its own included."""
        lines = self.lines
        cost = lines.elements.T @ shadow_price - lines.leaves.T @ self.flow_cost(shadow_price)
        return cost * (lines.dc & self.in_service)[:, None]


def _incidence(start: Ints, end: Ints, nodes: int) -> sparse.csr_array:
    branch = np.arange(len(start))
    at = (np.concatenate([start, end]), np.concatenate([branch, branch]))
    return sparse.csr_array((np.repeat([1.0, -1.0], len(start)), at), shape=(nodes, len(start)))
