"""Finding the overloads that contingencies would cause, without forming every flow after every contingency.

Most outages move almost nothing onto most lines. So each line has a margin, a small share of its rating, and only the
pairs of contingency and line in which the outage could move more than that are watched. No other pair can overload a
line that has its margin to spare. A line that has less is watched under every contingency. Nothing is dropped or
rounded, so the screen finds exactly the overloads that a full calculation would.
"""

from collections.abc import Iterator, Mapping
from threading import Lock
from typing import NamedTuple

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.network.topology import Topology

_MARGIN_SHARE = 0.05
_LEAST_MARGIN_MW = 1.0
# A contingency's pairs hold for flows on its branches up to this much more than those seen. Then they are found afresh.
_FLOW_GROWTH = 1.5
_FLOW_GROWTH_MW = 20.0
_PAIRS_AT_ONCE = 20_000
_KEPT_ROW_CELLS = 20_000_000


class Overloads(NamedTuple):
    """One entry for each flow over its limit. `column` is its place among the flows that were screened."""

    branch: Ints
    contingency: Ints
    column: Ints
    flow_mw: Floats
    excess_mw: Floats


class _Pairs(NamedTuple):
    outage: Ints
    branch: Ints
    factors: Floats  # [pair, lost branch]

    def at(self, pairs: Ints | Flags) -> "_Pairs":
        return _Pairs(self.outage[pairs], self.branch[pairs], self.factors[pairs])


class OutageScreen:
    """One topology's contingencies, less those that would split an island."""

    def __init__(self, topology: Topology, lost: Mapping[int, tuple[int, ...]], rating_mw: Floats) -> None:
        """`lost` has each contingency's branches. `rating_mw` [branch] bears only on speed."""
        margin_mw = np.maximum(_MARGIN_SHARE * rating_mw, _LEAST_MARGIN_MW)
        self._groups = []
        for size in sorted({len(branches) for branches in lost.values()}):
            alike = [index for index, branches in lost.items() if len(branches) == size]
            branches = np.array([lost[index] for index in alike])
            self._groups.append(_AlikeOutages(topology, np.array(alike), branches, margin_mw))
        # A market and the hourly one that seeds it share a network, and run on two threads.
        self._lock = Lock()

    def overloads(self, flow_mw: Floats, limit_mw: Floats, tolerance_mw: float, most: Ints) -> list[Overloads]:
        """From flows and limits [branch, column] before any contingency.

        A branch that is overloaded already would be so after nearly every contingency. Of a branch's overloads in one
        column, any beyond the `most` [branch] largest may be left out.
        """
        with self._lock:
            return [each for group in self._groups for each in group.overloads(flow_mw, limit_mw + tolerance_mw, most)]


class _AlikeOutages:
    """Contingencies that lose the same number of branches."""

    def __init__(self, topology: Topology, contingency: Ints, lost: Ints, margin_mw: Floats) -> None:
        self._topology, self._contingency, self._lost = topology, contingency, lost
        self._margin_mw = margin_mw
        """[branch]. It is infinite for a branch with no rating, which is watched only while a derate gives it one."""
        self._allowed_mw = np.full(lost.shape, -1.0)
        """[outage, lost branch]: the flows up to which `_pairs` is complete."""
        self._transfer = np.zeros((*lost.shape, lost.shape[1]))
        """[outage, lost branch, lost branch]. It stays zero for an outage that splits an island."""
        self._studied = np.zeros(len(lost), dtype=bool)
        self._pairs = _Pairs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros((0, lost.shape[1])))
        self._rows: dict[int, Floats] = {}

    def overloads(self, flow_mw: Floats, limit_mw: Floats, most: Ints) -> Iterator[Overloads]:
        size_mw = np.abs(flow_mw)
        lost_mw, room_mw = size_mw.max(axis=1)[self._lost], (limit_mw - size_mw).min(axis=1)
        self._allow(lost_mw)
        crowded = room_mw < self._margin_mw

        outage, branch, factors = self._pairs
        reach_mw = np.einsum("pk,pk->p", np.abs(factors), lost_mw[outage])
        suspects = np.flatnonzero(reach_mw > np.where(crowded, np.inf, room_mw)[branch])
        for first in range(0, len(suspects), _PAIRS_AT_ONCE):
            yield self._broken(self._pairs.at(suspects[first : first + _PAIRS_AT_ONCE]), flow_mw, limit_mw)

        for line in np.flatnonzero(crowded).tolist():
            row = self._row(line)
            each = np.flatnonzero(self._studied & (np.einsum("ok,ok->o", np.abs(row), lost_mw) > room_mw[line]))
            if len(each):
                pairs = _Pairs(each, np.full(len(each), line), row[each])
                yield self._broken(pairs, flow_mw, limit_mw, int(most[line]))

    def _broken(self, pairs: _Pairs, flow_mw: Floats, limit_mw: Floats, most: int | None = None) -> Overloads:
        after_mw = flow_mw[pairs.branch] + np.einsum("pk,pkt->pt", pairs.factors, flow_mw[self._lost[pairs.outage]])
        excess_mw = np.abs(after_mw) - limit_mw[pairs.branch]
        broken: Flags = excess_mw > 0
        if most is not None and len(flooded := np.flatnonzero(broken.sum(axis=0) > most)):
            broken[np.argpartition(-excess_mw[:, flooded], most, axis=0)[most:], flooded] = False
        cells = pair, column = np.nonzero(broken)
        contingency = self._contingency[pairs.outage[pair]]
        return Overloads(pairs.branch[pair], contingency, column, after_mw[cells], excess_mw[cells])

    def _allow(self, lost_mw: Floats) -> None:
        """Find the pairs afresh for each outage whose branches now carry more than was allowed for."""
        outgrown: Flags = np.asarray((lost_mw > self._allowed_mw).any(axis=1))
        if not outgrown.any():
            return
        self._allowed_mw[outgrown] = np.maximum(self._allowed_mw, _FLOW_GROWTH * lost_mw + _FLOW_GROWTH_MW)[outgrown]
        found = [self._pairs.at(~outgrown[self._pairs.outage])]
        for batch in self._topology.batches(np.flatnonzero(outgrown), self._lost[outgrown]):
            # The first values are kept, since their last digits depend on the batch, and so on the other thread.
            fresh = ~self._studied[batch.contingency]
            self._transfer[batch.contingency[fresh]] = batch.transfer[fresh]
            self._studied[batch.contingency] = True
            reach_mw = np.einsum("obk,ok->ob", np.abs(batch.factors), self._allowed_mw[batch.contingency])
            cells = outage, branch = np.nonzero(reach_mw > self._margin_mw)
            found.append(_Pairs(batch.contingency[outage], branch, batch.factors[cells]))
        self._pairs = _Pairs(*map(np.concatenate, zip(*found, strict=True)))

    def _row(self, line: int) -> Floats:
        """[outage, lost branch]: one line's outage factors, from its shift factors."""
        if line not in self._rows:
            if len(self._rows) * self._lost.size > _KEPT_ROW_CELLS:
                self._rows.clear()
            topology, branches, lost = self._topology, self._topology.branches, self._lost
            (shift,) = topology.shift_factors((np.arange(len(branches)) == line)[None].astype(float))
            across = (shift[branches.from_node[lost]] - shift[branches.to_node[lost]]) * topology.in_service[lost]
            row = np.einsum("ok,okj->oj", across, self._transfer)
            self._rows[line] = np.where((lost == line).any(axis=1, keepdims=True), -1.0 * (lost == line), row)
        return self._rows[line]
