"""The network with one set of branches out of service."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dame_models.arrays import Flags, Floats, Ints
from dame_models.network.branches import Branches

# Outage factors are worked out this many cells at a time, which keeps them in the processor's cache.
_BATCH_CELLS = 100_000
# The matrix is symmetric, and an ordering that knows it halves both the factors and the time of a solve.
_SYMMETRIC = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.1, "options": {"SymmetricMode": True}}


@dataclass(frozen=True)
class OutageFactors:
    """Contingencies of equal size: after one, each branch gains `factors` times the flows on the `lost` ones."""

    contingency: Ints
    lost: Ints  # [contingency, lost branch]
    factors: Floats  # [contingency, branch, lost branch]
    transfer: Floats
    """[contingency, lost branch, lost branch]: from those flows to the transfers that stand in for the branches."""

    def flows_after(self, flow_mw: Floats) -> Floats:
        """[contingency, branch, interval], from the flows [branch, interval] before."""
        return flow_mw + self.factors @ flow_mw[self.lost]


class Topology:
    """Each island's first node takes up its mismatch. With no branches at all, every node is one island."""

    def __init__(self, branches: Branches, in_service: Flags) -> None:
        self.branches, self.in_service = branches, in_service
        nodes = branches.incidence.shape[1]
        mw_per_rad = branches.mw_per_rad * in_service
        self._flow_per_angle = (sparse.diags_array(mw_per_rad) @ branches.incidence).tocsr()
        self.island: Ints = self._islands(in_service) if len(branches) else np.zeros(nodes, dtype=np.int64)
        self._free = np.setdiff1d(np.arange(nodes), np.unique(self.island, return_index=True)[1])
        admittance = (branches.incidence.T @ self._flow_per_angle).tocsr()[self._free][:, self._free]
        self._factor = splu(admittance.tocsc(), **_SYMMETRIC) if len(branches) and len(self._free) else None
        self._dc_injection = -branches.incidence[branches.dc].T.tocsr()
        shifted = (mw_per_rad * branches.shift_rad)[:, None]
        self.shift_flow_mw: Floats = (self._ac_flows(branches.incidence.T @ shifted) - shifted)[:, 0]
        """The flow that phase shifters drive with no injection anywhere."""
        self._between_islands = in_service & (self.island[branches.from_node] != self.island[branches.to_node])

    def flows(self, injection_mw: Floats, dc_flow_mw: Floats | None = None) -> Floats:
        """[branch, interval], from injections [node, interval] and DC set-points [dc line, interval]."""
        if dc_flow_mw is not None:
            injection_mw = injection_mw + self._dc_injection @ dc_flow_mw
        flow_mw = self._ac_flows(injection_mw) + self.shift_flow_mw[:, None]
        if dc_flow_mw is not None:
            flow_mw[self.branches.dc] = dc_flow_mw
        return flow_mw

    def shift_factors(self, weights: Floats) -> Floats:
        """How weighted sums of flows [sum, branch] answer each node's injection and then each DC set-point."""
        at_nodes = self._angles(self._flow_per_angle.T @ weights.T)
        return np.vstack([at_nodes, self._dc_injection.T @ at_nodes + weights.T[self.branches.dc]]).T

    def outage_factors(self, contingencies: Sequence[tuple[int, ...]]) -> Iterator[OutageFactors]:
        """Batches that cover the contingencies, less those that would split an island."""
        sizes = np.array([len(lost) for lost in contingencies])
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            yield from self.batches(alike, np.array([contingencies[index] for index in alike.tolist()]))

    def batches(self, contingency: Ints, lost: Ints) -> Iterator[OutageFactors]:
        """The same for contingencies of one size, given with their branches [contingency, lost branch]."""
        batch = max(_BATCH_CELLS // (lost.shape[1] * len(self.branches)), 1)
        for first in range(0, len(lost), batch):
            yield self._factors(contingency[first : first + batch], lost[first : first + batch])

    def interconnections(self, trading: Flags) -> Ints:
        """[node]: a label shared by islands that DC lines join, if each has a `trading` node."""
        branches, count = self.branches, self.island.max() + 1
        start, end = self.island[branches.from_node], self.island[branches.to_node]
        trades = np.bincount(self.island, trading, count) > 0
        ties = self.in_service & (branches.limit_mw > 0) & trades[start] & trades[end] & (start != end)
        if not ties.any():
            return self.island
        joined = sparse.csr_array((np.ones(ties.sum()), (start[ties], end[ties])), shape=(count, count))
        return connected_components(joined, directed=False)[1][self.island]

    def _factors(self, contingency: Ints, lost: Ints) -> OutageFactors:
        """Each lost branch is replaced by a transfer between its ends that equals the flow it would then carry."""
        count, size = lost.shape
        across = self._ac_flows(self.branches.incidence[lost.ravel()].T.toarray())
        across = across.reshape(-1, count, size).transpose(1, 0, 2) * self.in_service[lost][:, None, :]
        remaining = np.eye(size) - np.take_along_axis(across, lost[:, :, None], axis=1)
        whole = np.linalg.svd(remaining, compute_uv=False)[:, -1] > 1e-8
        whole &= ~self._between_islands[lost].any(axis=1)
        lost = lost[whole]
        transfer: Floats = np.linalg.inv(remaining[whole]).astype(float)
        factors = across[whole] * transfer if size == 1 else across[whole] @ transfer
        np.put_along_axis(factors, lost[:, :, None], -np.eye(size), axis=1)
        return OutageFactors(contingency[whole], lost, factors, transfer)

    def _ac_flows(self, injection_mw: Floats) -> Floats:
        return self._flow_per_angle @ self._angles(injection_mw)

    def _angles(self, injection_mw: Floats) -> Floats:
        angles = np.zeros(injection_mw.shape)
        if self._factor is not None:
            angles[self._free] = self._factor.solve(np.ascontiguousarray(injection_mw[self._free]))
        return angles

    def _islands(self, in_service: Flags) -> Ints:
        ties = abs(self.branches.incidence[np.flatnonzero(in_service & self.branches.ac)])
        return connected_components(ties.T @ ties, directed=False)[1].astype(np.int64)
