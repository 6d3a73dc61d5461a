"""Line, interface and transfer limits, each added only once a solution breaks it, and kept from then on.

side * sum(shift factor * injection) - overload <= limit

A limit with flexible ramp deployed has no overload of its own, but shares the energy scenario's. So ramp may not worsen
an overload, and a real-time overload is penalised once, whether or not ramp has to be deliverable.
"""

from itertools import islice

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.formulation.formulation import Formulation
from dame_models.lazy_rows.injections import Injections
from dame_models.lazy_rows.screening import TOLERANCE_MW, Elements
from dame_models.solver.highs import LinearProgram
from dame_models.solver.model import Model
from schemas.vocabulary import FLEXIBLE_RAMP

SCENARIO, ELEMENT, CONTINGENCY, SIDE, INTERVAL, TOPOLOGY = range(6)
"""The columns of `LineLimits.keys`."""

# Relieving the worst few overloads of an interval usually clears the rest, which then never need a row.
_ADDED_PER_INTERVAL = 4
_ADDED_SHARE_OF_ELEMENTS = 0.02
_TELLING_OVERLOADS = 4
_TIE_DECIMALS = 6
# Well above the solver's tolerance, and below the pricing run's nudges of energy and upward reserve.
_EASED_MW = 1e-5
_ENERGY = 0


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
        self._within_limits: Floats | None = None
        """The last solution screened, if it needs no further row."""
        self._forget()

    def attach(self, formulation: Formulation) -> None:
        """Take a newly loaded formulation's limits, restoring the rows if the model was compiled again."""
        self._formulation, self.elements = formulation, Elements(formulation.horizon)
        self._within_limits = None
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
        keys = np.vstack([keys, _of_energy(keys[self._deploys_ramp(keys)])])
        keys = np.unique(keys[self._is_new(keys) & (keys[:, SCENARIO] < len(self.injections))], axis=0)
        if not len(keys):
            return
        first, slacks = len(self.keys), self._add_slacks(keys)
        factor = np.array([self._factor(*key) for key in keys[:, [ELEMENT, CONTINGENCY, TOPOLOGY]].tolist()])
        rows = []
        for scenario in np.unique(keys[:, SCENARIO]):
            own = keys[:, SCENARIO] == scenario
            (used, side), sums = np.unique([factor[own], keys[own, SIDE]], axis=1, return_inverse=True)
            factors = side[:, None] * self._table(used)[:, :-1]
            matrix = self.injections[scenario].rows(factors, keys[own, INTERVAL], len(model.program.lower), sums)
            rows.append(model.program.add_rows(matrix, minus=slacks[own]))
        self.keys, self._factor_of = np.vstack([self.keys, keys]), np.concatenate([self._factor_of, factor])
        self.rows, self.slacks = np.concatenate([self.rows, *rows]), np.concatenate([self.slacks, slacks])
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

    def separate(self, soft: bool = True, x: Floats | None = None, in_full: bool = True) -> bool:
        """Add the worst of the limits that `x`, or else the program's solution, breaks; False if none is added.

        A line that a poor commitment overloads is overloaded after every contingency too, and thousands of rows would
        only say again that the commitment is poor. Unless `in_full`, a line with a few overloaded rows gets no more.
        """
        x = self._model.program.x if x is None else x
        if not self.elements.limited or x is self._within_limits:
            return False
        topology, found = self._formulation.horizon.branch_limits.topology, []
        breaks_any = False
        for index, scenario in enumerate(self._formulation.scenarios):
            flow_mw = self.flows(index, x)
            own = self.keys[:, SCENARIO] == index
            known = self._rows_by_cell(own)
            # With more than twice the rows that a cell has, the worst overloads hold all the new ones wanted.
            broken = list(self.elements.violations(scenario, flow_mw, 2 * known.max(axis=1) + 1))
            if any(len(cells) for cells, _ in broken):
                cells, excess_mw = map(np.concatenate, zip(*broken, strict=True))
                keys = np.column_stack([np.full(len(cells), index), cells, topology[cells[:, -1]]])
                new = self.published_interval(keys) >= 0
                seen = known[keys[:, ELEMENT], keys[:, INTERVAL]] > 0
                new[seen] &= self._is_new(keys[seen])
                breaks_any |= bool(new.any())
                if not in_full:
                    overloaded = self._rows_by_cell(own & (x[self.slacks] > TOLERANCE_MW))
                    new &= overloaded[keys[:, ELEMENT], keys[:, INTERVAL]] < _TELLING_OVERLOADS
                found.append(self._worst(keys[new], excess_mw[new], known))
        self._within_limits = None if breaks_any else x
        before = len(self.keys)
        if found:
            self.add(np.vstack(found), soft)
        return len(self.keys) > before

    def ease_ramp_limits(self) -> None:
        """For the pricing run. Where energy alone fills a limit, this leaves its price with the energy scenario.

        Otherwise the scenarios could split that price in any way, and flexible ramp's prices would be arbitrary.
        """
        self._model.program.row_upper[self.rows[self._deploys_ramp(self.keys)]] += _EASED_MW

    def overload_mw(self, x: Floats) -> Floats:
        """[row]. Rows that share an overload need not all use the whole of it."""
        overload_mw = x[self.slacks]
        rows = np.flatnonzero((overload_mw > 0) & np.isin(self.slacks, self.slacks[self._deploys_ramp(self.keys)]))
        overload_mw[rows] = np.maximum(self.keys[rows, SIDE] * self.row_flows(rows, x) - self.limit_mw(rows), 0)
        return overload_mw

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
            used, which = np.unique(self._factor_of[rows[own]], return_inverse=True)
            factors = self._table(used)
            flow_mw[own] = (factors[:, :-1] @ terminals + factors[:, -1:])[which, self.keys[rows[own], INTERVAL]]
        return flow_mw

    def node_factors(self, row: int) -> Floats:
        """[node]: a row's shift factors, about each island's first node."""
        return self._factors[self._factor_of[row]][: len(self._formulation.horizon.footprint.nodes)]

    def congestion(self, scenario: int, duals: Floats) -> Floats:
        """[node, interval]: what the scenario's limits add to the worth of a MW injected."""
        nodes, count = self._formulation.scenarios[scenario].constant_mw.shape
        own = np.flatnonzero((self.keys[:, SCENARIO] == scenario) & (duals[self.rows] != 0))
        if not len(own):
            return np.zeros((nodes, count))
        used, which = np.unique(self._factor_of[own], return_inverse=True)
        price = np.zeros((len(used), count))
        np.add.at(price, (which, self.keys[own, INTERVAL]), duals[self.rows[own]] * self.keys[own, SIDE])
        return self._table(used)[:, :nodes].T @ price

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
        return np.where(in_force & (self.published_interval(keys) >= 0), limit_mw, np.inf)

    def published_interval(self, keys: Ints) -> Ints:
        """Flexible ramp is deployed in the interval after its award's. Its limits do not hold in a run's first."""
        return keys[:, INTERVAL] - self._deploys_ramp(keys)

    def _bound(self, rows: Ints, soft: bool) -> None:
        """A row added in the pricing run has no slack, but keeps the tolerance within which the schedule met it."""
        if not len(rows):
            return
        h, program = self._formulation.horizon, self._model.program
        room_mw = self.limit_mw(rows) - self.keys[rows, SIDE] * self.row_flows(rows, np.zeros(len(program.lower)))
        eased_mw = 0 if soft else TOLERANCE_MW + _EASED_MW * self._deploys_ramp(self.keys[rows])
        program.row_upper[self.rows[rows]] = room_mw + eased_mw
        if soft:
            penalty = h.settings.line_penalty * h.priority[self.keys[rows, INTERVAL]]
            self._model.open_slacks(self.slacks[rows], penalty, h.settings.line_pricing_penalty)

    def _add_slacks(self, keys: Ints) -> Ints:
        """The overload's column for each new key."""
        shares, slacks = self._deploys_ramp(keys), np.zeros(len(keys), dtype=np.int64)
        if not shares.all():
            slacks[~shares] = self._model.add_slacks(int((~shares).sum()))
        self._slack_of.update(zip(map(tuple, keys[~shares].tolist()), slacks[~shares].tolist(), strict=True))
        slacks[shares] = [self._slack_of[tuple(key)] for key in _of_energy(keys[shares]).tolist()]
        self._slack_of.update(zip(map(tuple, keys[shares].tolist()), slacks[shares].tolist(), strict=True))
        return slacks

    def _deploys_ramp(self, keys: Ints) -> Flags:
        scenarios = self._formulation.scenarios
        return np.isin(keys[:, SCENARIO], [at for at, each in enumerate(scenarios) if each.name in FLEXIBLE_RAMP])

    def _rows_by_cell(self, rows: Flags) -> Ints:
        """[element, interval]: how many of those rows each has."""
        keys = self.keys[rows]
        known: Ints = np.zeros(self.elements.upper_mw.shape, dtype=np.int64)
        np.add.at(known, (keys[:, ELEMENT], keys[:, INTERVAL]), 1)
        return known

    def _worst(self, keys: Ints, excess_mw: Floats, known: Ints) -> Ints:
        """Each element's worst contingency, and of those the largest few in each interval.

        An element that stays overloaded needs a row for many contingencies, so it gets more the more it has.
        """
        # Ties go by key. The screen's order and last digits depend on what another thread has shown it.
        keys = keys[np.lexsort((keys[:, CONTINGENCY], keys[:, ELEMENT], -excess_mw.round(_TIE_DECIMALS)))]
        cell = np.ravel_multi_index((keys[:, ELEMENT], keys[:, INTERVAL]), known.shape)
        place = _places(cell)
        worst = np.flatnonzero(place == 0)
        most = max(_ADDED_PER_INTERVAL, _ADDED_SHARE_OF_ELEMENTS * len(known))
        chosen = cell[worst[_places(keys[worst, INTERVAL]) < most]]
        return keys[np.isin(cell, chosen) & (place < np.maximum(known.flat[cell] // 2, 1))]

    def _table(self, factors: Ints) -> Floats:
        """[factor, terminal and then the constant]."""
        return np.array([self._factors[index] for index in factors.tolist()])

    def _is_new(self, keys: Ints) -> np.ndarray:
        return np.fromiter((tuple(key) not in self._slack_of for key in keys.tolist()), bool, len(keys))

    def _factor(self, *key: int) -> int:
        if key not in self._factor_index:
            self._factor_index[key] = len(self._factors)
            self._factors.append(self.elements.factors(*key))
        return self._factor_index[key]

    def _forget(self) -> None:
        self.keys = np.zeros((0, 6), dtype=np.int64)
        self.rows, self.slacks, self._factor_of = (np.zeros(0, dtype=np.int64) for _ in range(3))
        self._slack_of: dict[tuple[int, ...], int] = {}


def _places(group: Ints) -> Ints:
    """How many earlier entries each one's group has."""
    order = np.argsort(group, kind="stable")
    places = np.empty(len(group), dtype=np.int64)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places


def _of_energy(keys: Ints) -> Ints:
    """The same limits in the energy scenario."""
    return np.where(np.arange(keys.shape[1]) == SCENARIO, _ENERGY, keys)
