"""Line, interface and transfer limits, each added only once a solution breaks it, and kept from then on.

side * sum(shift factor * injection) - overload <= limit
"""

from itertools import islice

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.formulation.formulation import Formulation
from dame_models.lazy_rows.injections import Injections
from dame_models.lazy_rows.screening import TOLERANCE_MW, Elements
from dame_models.solver.highs import LinearProgram
from dame_models.solver.model import Model

SCENARIO, ELEMENT, CONTINGENCY, SIDE, INTERVAL, TOPOLOGY = range(6)
"""The columns of `LineLimits.keys`."""

# Relieving the worst few overloads of an interval usually clears the rest, which then never need a row.
_ADDED_PER_INTERVAL = 4
_ADDED_SHARE_OF_ELEMENTS = 0.02


class LineLimits:
    keys: Ints
    rows: Ints
    slacks: Ints
    _factor_of: Ints

    def __init__(self, model: Model) -> None:
        self._model = model
        self._program: LinearProgram | None = None
        self._factor_index: dict[tuple[int, ...], int] = {}
        self._factors: list[Floats] = []
        self.injections: list[Injections] = []
        self._forget()

    def attach(self, formulation: Formulation) -> None:
        """Take a newly loaded formulation's limits, restoring the rows if the model was compiled again."""
        self._formulation, self.elements = formulation, Elements(formulation.horizon)
        if self._program is not self._model.program:
            self._program, remembered = self._model.program, self.keys
            self.injections = [Injections(self._model, scenario) for scenario in formulation.scenarios]
            self._forget()
            self.add(remembered)
        else:
            self._bound(np.arange(len(self.keys)), soft=True)

    def add(self, keys: Ints, soft: bool = True) -> None:
        """Add the rows that are new. A rolling model gets each for its whole horizon, along which it will move."""
        model, count = self._model, self._formulation.horizon.grid.count
        if model.rolling:
            keys = np.repeat(keys, count, axis=0)
            keys[:, INTERVAL] = np.arange(len(keys)) % count
        keys = np.unique(keys[self._is_new(keys) & (keys[:, SCENARIO] < len(self.injections))], axis=0)
        if not len(keys):
            return
        first, slacks = len(self.keys), model.add_slacks(len(keys))
        factor = np.array([self._factor(*key) for key in keys[:, [ELEMENT, CONTINGENCY, TOPOLOGY]].tolist()])
        self._table = np.array(self._factors)
        rows = []
        for scenario in np.unique(keys[:, SCENARIO]):
            own = keys[:, SCENARIO] == scenario
            factors = keys[own, SIDE, None] * self._table[factor[own], :-1]
            matrix = self.injections[scenario].rows(factors, keys[own, INTERVAL], len(model.program.lower))
            rows.append(model.program.add_rows(matrix, minus=slacks[own]))
        self.keys, self._factor_of = np.vstack([self.keys, keys]), np.concatenate([self._factor_of, factor])
        self.rows, self.slacks = np.concatenate([self.rows, *rows]), np.concatenate([self.slacks, slacks])
        self._known.update(map(tuple, keys.tolist()))
        self._bound(np.arange(first, len(self.keys)), soft)

    def add_throughout(self, limits: Ints) -> None:
        """Add each (scenario, element, contingency, side) in every interval in which its contingency is studied."""
        topology = self._formulation.horizon.branch_limits.topology
        interval = np.tile(np.arange(len(topology)), len(limits))
        keys = np.column_stack([np.repeat(limits, len(topology), axis=0), interval, topology[interval]])
        for index in np.unique(topology):
            self.add(keys[(keys[:, TOPOLOGY] == index) & np.isin(keys[:, CONTINGENCY], self.elements.studied(index))])

    def every_limit(self, most: int) -> Ints | None:
        """Each (scenario, element, contingency, side) that has a limit; None if there are more than `most`."""
        each = (
            (index, *limit)
            for index, scenario in enumerate(self._formulation.scenarios)
            for limit in self.elements.limits(scenario)
        )
        listed = list(islice(each, most + 1))
        return np.array(listed, dtype=np.int64).reshape(-1, INTERVAL) if len(listed) <= most else None

    def separate(self, soft: bool = True, x: Floats | None = None) -> bool:
        """Add the worst of the limits that `x`, or else the program's solution, breaks; False if it breaks none."""
        if not self.elements.limited:
            return False
        topology, found = self._formulation.horizon.branch_limits.topology, []
        for index, scenario in enumerate(self._formulation.scenarios):
            flow_mw = self.flows(index, self._model.program.x if x is None else x)
            cells, excess_mw = map(np.concatenate, zip(*self.elements.violations(scenario, flow_mw), strict=True))
            if len(cells):
                keys = np.column_stack([np.full(len(cells), index), cells, topology[cells[:, -1]]])
                new = self._is_new(keys)
                found.append(self._worst(keys[new], excess_mw[new]))
        before = len(self.keys)
        if found:
            self.add(np.vstack(found), soft)
        return len(self.keys) > before

    def flows(self, scenario: int, x: Floats) -> Floats:
        """[element, interval], before any contingency."""
        constant_mw = self._formulation.scenarios[scenario].constant_mw
        return self.elements.flows(*self.injections[scenario].mw(x, constant_mw))

    def row_flows(self, rows: Ints, x: Floats) -> Floats:
        """The flow in some of the rows, after their contingencies."""
        flow_mw = np.zeros(len(rows))
        for index in np.unique(self.keys[rows, SCENARIO]):
            own = self.keys[rows, SCENARIO] == index
            terminals = np.vstack(self.injections[index].mw(x, self._formulation.scenarios[index].constant_mw))
            factors = self._table[self._factor_of[rows[own]]]
            flow_mw[own] = (factors[:, :-1] * terminals[:, self.keys[rows[own], INTERVAL]].T).sum(axis=1) + factors[
                :, -1
            ]
        return flow_mw

    def node_factors(self, row: int) -> Floats:
        """[node]: a row's shift factors, about each island's first node."""
        return self._table[self._factor_of[row], : len(self._formulation.horizon.footprint.nodes)]

    def congestion(self, scenario: int, duals: Floats) -> Floats:
        """[node, interval]: what the scenario's limits add to the worth of a MW injected."""
        nodes, count = self._formulation.scenarios[scenario].constant_mw.shape
        own = np.flatnonzero((self.keys[:, SCENARIO] == scenario) & (duals[self.rows] != 0))
        worth = np.zeros((count, nodes))
        if len(own):
            each = (duals[self.rows[own]] * self.keys[own, SIDE])[:, None] * self._table[self._factor_of[own], :nodes]
            np.add.at(worth, self.keys[own, INTERVAL], each)
        return worth.T

    def transfer_binds(self, duals: Floats) -> bool:
        """Whether a transfer limit has a price in the first interval."""
        transfers = self.keys[:, ELEMENT] >= len(self._formulation.horizon.network.monitored)
        return bool(duals[self.rows[transfers & (self.keys[:, INTERVAL] == 0)]].any())

    def limit_mw(self, rows: Ints) -> Floats:
        """The most that side * flow may be; infinite for a row of a topology that is not in force."""
        keys, limit_mw = self.keys[rows], np.zeros(len(rows))
        for index in np.unique(keys[:, SCENARIO]):
            own = keys[:, SCENARIO] == index
            limit_mw[own] = self.elements.limit_mw(self._formulation.scenarios[index], *keys[own, ELEMENT:TOPOLOGY].T)
        in_force = self._formulation.horizon.branch_limits.topology[keys[:, INTERVAL]] == keys[:, TOPOLOGY]
        return np.where(in_force, limit_mw, np.inf)

    def _bound(self, rows: Ints, soft: bool) -> None:
        """A row added in the pricing run has no slack, but keeps the tolerance within which the schedule met it."""
        if not len(rows):
            return
        h, program = self._formulation.horizon, self._model.program
        room_mw = self.limit_mw(rows) - self.keys[rows, SIDE] * self.row_flows(rows, np.zeros(len(program.lower)))
        program.row_upper[self.rows[rows]] = room_mw + (0 if soft else TOLERANCE_MW)
        if soft:
            penalty = h.settings.line_penalty * h.priority[self.keys[rows, INTERVAL]]
            self._model.open_slacks(self.slacks[rows], penalty, h.settings.line_pricing_penalty)

    def _worst(self, keys: Ints, excess_mw: Floats) -> Ints:
        """Each element's worst contingency, and of those the largest few in each interval."""
        keys = keys[np.argsort(-excess_mw, kind="stable")]
        keys = keys[np.sort(np.unique(keys[:, [ELEMENT, INTERVAL]], axis=0, return_index=True)[1])]
        keys = keys[np.argsort(keys[:, INTERVAL], kind="stable")]
        place = np.arange(len(keys)) - np.searchsorted(keys[:, INTERVAL], keys[:, INTERVAL])
        return keys[place < max(_ADDED_PER_INTERVAL, _ADDED_SHARE_OF_ELEMENTS * len(self.elements.upper_mw))]

    def _is_new(self, keys: Ints) -> np.ndarray:
        return np.fromiter((tuple(key) not in self._known for key in keys.tolist()), bool, len(keys))

    def _factor(self, *key: int) -> int:
        if key not in self._factor_index:
            self._factor_index[key] = len(self._factors)
            self._factors.append(self.elements.factors(*key))
        return self._factor_index[key]

    def _forget(self) -> None:
        self.keys = np.zeros((0, 6), dtype=np.int64)
        self.rows, self.slacks, self._factor_of = (np.zeros(0, dtype=np.int64) for _ in range(3))
        self._known: set[tuple[int, ...]] = set()
