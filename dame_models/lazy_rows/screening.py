"""Finding the line, interface and transfer limits that a solution breaks."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.formulation.formulation import Scenario
from dame_models.formulation.horizon import Horizon

TOLERANCE_MW = 1e-6
NO_CONTINGENCY = -1


class Elements:
    """All that has a limit: the branches, then the interfaces, then each area's net import."""

    def __init__(self, h: Horizon) -> None:
        self._h, network, limits = h, h.network, h.branch_limits
        # A DC line's limit is a row of the formulation.
        self.normal_mw = np.where(network.branches.ac[:, None], limits.normal_mw, np.inf)
        self.emergency_mw = np.where(network.branches.ac[:, None], limits.emergency_mw, np.inf)
        spread = np.ones(h.grid.count)
        self.upper_mw = np.vstack([self.normal_mw, network.interface_max_mw[:, None] * spread, h.import_limit_mw])
        self.lower_mw = np.vstack([-self.normal_mw, network.interface_min_mw[:, None] * spread, -h.export_limit_mw])
        self.limited = bool(np.isfinite([self.upper_mw, self.lower_mw]).any() or np.isfinite(self.emergency_mw).any())

    def flows(self, injection_mw: Floats, dc_flow_mw: Floats) -> Floats:
        """[element, interval]."""
        h = self._h
        flow_mw = h.network.flows(h.branch_limits.topology, injection_mw, dc_flow_mw)
        return np.vstack([h.network.weights @ flow_mw, -(h.footprint.area_nodes @ injection_mw)])

    def limit_mw(self, scenario: Scenario, element: Ints, contingency: Ints, side: Ints, interval: Ints) -> Floats:
        """The most that side * flow may be."""
        limit_mw = np.where(side > 0, self.upper_mw[element, interval], -self.lower_mw[element, interval])
        if scenario.after is None and (after := contingency != NO_CONTINGENCY).any():
            limit_mw[after] = self.emergency_mw[element[after], interval[after]]
        return limit_mw

    def limits(self, scenario: Scenario) -> Iterator[tuple[int, int, int]]:
        """Each (element, contingency, side) that has a limit in some interval."""

        def finite(limit_mw: Floats) -> list[int]:
            return np.flatnonzero(np.isfinite(limit_mw).any(axis=1)).tolist()

        if scenario.after is not None:
            yield from product(finite(self.normal_mw), [scenario.after], (1, -1))
            return
        yield from product(finite(self.upper_mw), [NO_CONTINGENCY], [1])
        yield from product(finite(self.lower_mw), [NO_CONTINGENCY], [-1])
        if scenario.secured:
            yield from product(finite(self.emergency_mw), range(len(self._h.network.lost)), (1, -1))

    def studied(self, topology_index: int) -> Ints:
        """The intact grid, and the contingencies that would not split an island of that topology."""
        network = self._h.network
        batches = network.topologies[topology_index].outage_factors(network.lost) if network.lost else ()
        return np.concatenate([[NO_CONTINGENCY], *(batch.contingency for batch in batches)])

    def factors(self, element: int, contingency: int, topology_index: int) -> Floats:
        """How an element's flow answers each terminal, followed by its flow when all are zero."""
        network = self._h.network
        if element >= len(network.monitored):
            return np.append(-self._h.cells.area_terminals[element - len(network.monitored)], 0.0)
        topology, weights = network.topologies[topology_index], network.weights[[element]].toarray()
        if contingency != NO_CONTINGENCY:
            (outage,) = topology.outage_factors([network.lost[contingency]])
            weights[0, outage.lost[0]] += outage.factors[0, element]
        return np.append(topology.shift_factors(weights)[0], weights[0] @ topology.shift_flow_mw)

    def violations(self, scenario: Scenario, flow_mw: Floats, most: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Rows of (element, contingency, side, interval), each with its excess in MW.

        Of the contingencies that overload a branch in one interval, all but the `most` [element] worst may be left out.
        """
        if scenario.after is None:
            # A freeze can contradict a transfer limit, and then both sides are broken at once.
            excess_mw = np.stack([flow_mw - self.upper_mw, self.lower_mw - flow_mw], axis=-1)
            cells = element, interval, below = np.nonzero(excess_mw > TOLERANCE_MW)
            found = np.column_stack([element, np.full(len(element), NO_CONTINGENCY), 1 - 2 * below, interval])
            yield found, excess_mw[cells]
        network, topology = self._h.network, self._h.branch_limits.topology
        if scenario.after is None and not (scenario.secured and network.lost):
            return
        limit_mw = self.emergency_mw if scenario.after is None else self.normal_mw
        for index in np.unique(topology).tolist():
            when, screen = np.flatnonzero(topology == index), network.screen(index, scenario.after)
            for over in screen.overloads(flow_mw[: len(limit_mw), when], limit_mw[:, when], TOLERANCE_MW, most):
                side = np.sign(over.flow_mw).astype(np.int64)
                yield np.column_stack([over.branch, over.contingency, side, when[over.column]]), over.excess_mw
