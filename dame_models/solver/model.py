"""A compiled model that successive drafts update."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dame_models.arrays import Flags, Floats, Ints
from dame_models.solver.compiler import compile_draft
from dame_models.solver.core import ReducibleProgram
from dame_models.solver.draft import CostKind, Draft
from dame_models.solver.stale_rows import CompiledBodies
from dame_models.solver.windows import common_label


class _Span:
    """The consecutive columns or rows of a block that has any."""

    def __init__(self, index: Ints) -> None:
        self._cells = np.flatnonzero(index >= 0)
        self.at = slice(index.flat[self._cells[0]], index.max() + 1)

    def spread(self, where: Flags, values: ArrayLike, off: float) -> Floats:
        return np.where(where, values, off).take(self._cells)


class Model:
    """Compiles a draft only when it needs a cell or a structure that the last compilation lacks.

    A `rolling` model compiles each resource's cells for every interval, so that its horizon can move. Cells that a
    draft does not ask for are switched off by their bounds.
    """

    program: ReducibleProgram
    draft: Draft
    _bodies: CompiledBodies

    def __init__(self, rolling: bool = False) -> None:
        self.rolling = rolling
        self.compilations = 0
        self.columns: dict[str, Ints] = {}
        self.rows: dict[str, Ints] = {}
        self.costs: dict[CostKind, Floats] = {}
        self.fixed_costs: dict[CostKind, float] = {}
        self.slack_columns: Ints = np.zeros(0, dtype=np.int64)
        self._expected: dict[str, Flags] = {}
        self._structure: list[bytes] = []
        self._spans: dict[str, _Span] = {}
        self._absent: dict[str, Flags] = {}
        self._coefficients: dict[tuple[str, str], Floats] = {}

    def expect(self, draft: Draft) -> None:
        """Have a rolling model make room for all that a draft of any length uses."""
        for name, where in _cells(draft).items():
            ever, before = np.asarray(where.any(axis=-1, keepdims=True)), self._expected.get(name)
            self._expected[name] = ever | before if before is not None and before.shape == ever.shape else ever

    def load(self, draft: Draft) -> None:
        """Set every bound and cost for the scheduling run. Rows and columns added since compiling are switched off."""
        self.draft = draft
        if not self._fits(draft):
            self._compile(draft)
        else:
            self._bodies.require_unchanged(draft)
        program = self.program
        program.lower[:], program.upper[:], program.row_lower[:], program.row_upper[:] = 0, 0, -np.inf, np.inf
        for name, block in draft.variables.items():
            if span := self._spans.get(name):
                program.lower[span.at] = span.spread(block.where, block.lower, 0.0)
                program.upper[span.at] = span.spread(block.where, block.upper, 0.0)
        for name, rows in draft.rows.items():
            if span := self._spans.get(name):
                known = sum(self._load_coefficients(name, block, factor) for block, factor in rows.less.items())
                program.row_lower[span.at] = span.spread(rows.where, np.add(rows.lower, known), -np.inf)
                program.row_upper[span.at] = span.spread(rows.where, np.add(rows.upper, known), np.inf)
        self._load_costs(draft)
        self.slack_columns = self.columns_of(*draft.slacks)

    def columns_of(self, *names: str) -> Ints:
        """The columns of the cells that the draft asks for."""
        used = [self.columns[name][self.draft.variables[name].where] for name in names]
        return np.concatenate([np.zeros(0, dtype=np.int64), *used])

    def owners(self) -> Ints:
        """[column]: the resource it belongs to, or -1."""
        owner = np.full(len(self.program.lower), -1)
        for name in self.draft.variables:
            index, resources = self.columns[name], self.draft.resources_of(name)
            if resources is not None:
                owner[index[index >= 0]] = np.broadcast_to(resources[:, None], index.shape)[index >= 0]
        return owner

    def intervals(self) -> Ints:
        """[column]: its place along the horizon, or -1 for one added after compiling."""
        interval = np.full(len(self.program.lower), -1)
        for name in self.draft.variables:
            index = self.columns[name]
            interval[index[index >= 0]] = np.nonzero(index >= 0)[-1]
        return interval

    def system_rows(self) -> Ints:
        return np.concatenate([self.rows[name][self.draft.rows[name].where] for name in self.draft.system_rows])

    def start_from_duals(self, duals: Floats) -> None:
        """Give the whole program a basis in which the rows that join resources have those duals [row]."""
        joining = np.flatnonzero(common_label(self.program.matrix().tocsr(), self.owners())[: len(duals)] < 0)
        self.program.start_from_duals(joining, duals[joining], self.add_slacks(len(joining)))

    def reduce(self, window_intervals: int) -> None:
        """From now on, solve only what the resources' fixed columns leave open, at first a window at a time."""
        self.program.reduce(self.owners() >= 0, self.intervals() // window_intervals)

    def add_slacks(self, count: int) -> Ints:
        """Columns for rows added after compiling, switched off until `open_slacks`."""
        self.costs = {kind: np.append(cost, np.zeros(count)) for kind, cost in self.costs.items()}
        return self.program.add_columns(count)

    def open_slacks(self, columns: Ints, penalty: ArrayLike, pricing_penalty: ArrayLike) -> None:
        self.program.upper[columns] = np.inf
        self.program.cost[columns] = self.costs["penalty"][columns] = penalty
        self.costs["pricing"][columns] = pricing_penalty
        self.slack_columns = np.concatenate([self.slack_columns, columns])

    def value(self, name: str, x: Floats) -> Floats:
        """A block's values in a solution; zero in cells that do not exist."""
        values = _gather(x, self.columns[name])
        return values + self.draft.views[name].known if name in self.draft.views else values

    def statuses(self, x: Floats) -> Floats:
        """[unit, interval]: every block of statuses in a solution, one below another."""
        return np.vstack([self.value(status.view, x) for status in self.draft.statuses.values()])

    def dual(self, name: str, duals: Floats) -> Floats:
        return _gather(duals, self.rows[name])

    def rate(self, x: Floats, *kinds: CostKind) -> float:
        """The sum of some kinds of cost in a solution, in $ per hour of an interval."""
        return sum(float(self.costs[kind][: len(x)] @ x) + self.fixed_costs[kind] for kind in kinds)

    def _fits(self, draft: Draft) -> bool:
        cells = _cells(draft)
        if draft.structure != self._structure or cells.keys() != self._absent.keys():
            return False
        absent = self._absent
        return all(
            absent[n].shape == where.shape and not np.count_nonzero(where & absent[n]) for n, where in cells.items()
        )

    def _compile(self, draft: Draft) -> None:
        cells = _cells(draft)
        if self.rolling:
            self.expect(draft)
            cells = {name: np.broadcast_to(self._expected[name], where.shape) for name, where in cells.items()}
        compiled = compile_draft(draft, cells)
        self.program, self.columns, self.rows = ReducibleProgram(compiled.matrix), compiled.columns, compiled.rows
        self._structure = draft.structure
        self._bodies = CompiledBodies(draft, compiled)
        self._spans = {name: _Span((self.columns | self.rows)[name]) for name in cells if cells[name].any()}
        self._absent = {name: ~where for name, where in cells.items()}
        self._coefficients = {
            (name, block): np.broadcast_to(factor, self._beside(rows.where, name, block).shape).astype(float)
            for name, rows in draft.rows.items()
            for block, factor in rows.less.items()
        }
        self.compilations += 1

    def _load_coefficients(self, name: str, block: str, factor: ArrayLike) -> Floats | float:
        """Send the coefficients that changed, and return the part of the term that is a constant."""
        where, held = self._beside(self.draft.rows[name].where, name, block), self._coefficients[name, block]
        varies = self.draft.views[block].source if block in self.draft.views else block
        if varies in self._spans and (changed := where & (self.columns[block] >= 0) & (held != factor)).any():
            np.copyto(held, factor, where=changed)
            columns = np.broadcast_to(self.columns[block], where.shape)
            rows = self._beside(self.rows[name], name, block)
            self.program.set_coefficients(rows[changed], columns[changed], -held[changed])
        has_constant = block in self.draft.views and self.draft.summed_into(name, block) is None
        return np.multiply(factor, self.draft.views[block].known) if has_constant else 0.0

    def _beside(self, by_row: NDArray[Any], name: str, block: str) -> NDArray[Any]:
        """An array over some rows, lined up with a block in their `less`."""
        row = self.draft.summed_into(name, block)
        return by_row if row is None else by_row[row]

    def _load_costs(self, draft: Draft) -> None:
        count = len(self.program.cost)
        self.costs = {kind: np.zeros(count) for kind in get_args(CostKind)}
        self.fixed_costs = dict.fromkeys(self.costs, 0.0) | draft.fixed_costs
        for kind, name, rate in draft.costs:
            draft.require_known(name)
            if span := self._spans.get(name):
                self.costs[kind][span.at] += span.spread(draft.variables[name].where, rate, 0.0)
            elif name in draft.views:
                used = self.columns[name] >= 0
                np.add.at(self.costs[kind], self.columns[name][used], np.where(used, rate, 0.0)[used])
                self.fixed_costs[kind] += float(np.multiply(draft.views[name].known, rate).sum())
        self.program.cost[:] = sum(cost for kind, cost in self.costs.items() if kind != "pricing")


def _cells(draft: Draft) -> dict[str, Flags]:
    return {name: block.where for name, block in draft.variables.items()} | {
        name: rows.where for name, rows in draft.rows.items()
    }


def _gather(values: Floats, index: Ints) -> Floats:
    return np.where(index >= 0, values[index], 0.0) if len(values) else np.zeros(index.shape)
