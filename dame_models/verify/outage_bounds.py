"""Clearing most contingencies of suspicion, so that only the rest need a power flow of their own.

A lost branch is imitated by power put in at one end and taken out at the other, of just the size that the branch then
carries. That needs only the intact network's angles. No finding rests on it: whatever it cannot clear is solved afresh.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.verify.findings import MW
from dame_models.verify.power_flow import PowerFlow

_OUTAGES_AT_ONCE = 16
_NEARLY_SPLIT = 1e-5
"""With less of a path left between a lost branch's ends, the imitation is too inexact to clear anything."""


def suspect_contingencies(network: PowerFlow, flow_mw: Floats, limit_mw: Floats) -> set[str]:
    """Those that may take a flow [branch, column] over its limit. They include any that split the network."""
    by_size: dict[int, list[str]] = defaultdict(list)
    for name, branches in network.lines.contingencies.items():
        by_size[len(set(branches))].append(name)
    # Half of the tolerance is kept for the imitation's own rounding.
    limit_mw = limit_mw + MW / 2
    spare_mw = (limit_mw - np.abs(flow_mw)).min(axis=1)
    suspects: set[str] = set()
    for names in by_size.values():
        for first in range(0, len(names), _OUTAGES_AT_ONCE):
            batch: Sequence[str] = names[first : first + _OUTAGES_AT_ONCE]
            out = np.array([sorted(set(network.lines.contingencies[name])) for name in batch])
            suspects.update(np.array(batch, dtype=object)[_in_doubt(network, out, flow_mw, limit_mw, spare_mw)])
    return suspects


def _in_doubt(network: PowerFlow, out: Ints, flow_mw: Floats, limit_mw: Floats, spare_mw: Floats) -> Flags:
    """[outage], for outages given as [outage, lost branch]."""
    outages, size = out.shape
    each = np.arange(outages)
    moved = network.flows_per_mw_across(out.ravel()).reshape(-1, outages, size)
    bypass = np.eye(size) - moved[out, each[:, None]]
    doubtful = ~(np.abs(np.linalg.det(bypass)) > _NEARLY_SPLIT)
    bypass[doubtful] = np.eye(size)
    imitating_mw = np.linalg.solve(bypass, flow_mw[out])

    most_moved_mw = (np.abs(moved) * np.abs(imitating_mw).max(axis=2)).sum(axis=2)
    at_risk = ~(most_moved_mw <= spare_mw[:, None])
    at_risk[out, each[:, None]] = False
    branch, outage = np.nonzero(at_risk)
    after_mw = flow_mw[branch] + (moved[branch, outage, :, None] * imitating_mw[outage]).sum(axis=1)
    doubtful[outage[~(np.abs(after_mw) <= limit_mw[branch]).all(axis=1)]] = True
    return doubtful
