"""Turning a draft into a Pyomo model, and that into one sparse matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from dame_models.arrays import Flags, Ints
from dame_models.solver.algebra import Terms, add, present, times, total
from dame_models.solver.draft import Draft, ModelError


@dataclass(frozen=True)
class Compiled:
    """The matrix, and the column or row of every cell of every block; -1 where a cell has none."""

    matrix: sparse.csr_array
    columns: dict[str, Ints]
    rows: dict[str, Ints]


class Blocks:
    """What a row's body is handed: each block's terms, as `v.energy` or `v["energy"]`, and 0 for one with no cells."""

    def __init__(self, draft: Draft, terms: Mapping[str, Terms]) -> None:
        self._draft, self._terms = draft, terms

    def __getitem__(self, name: str) -> Terms:
        if name in self._terms:
            return self._terms[name]
        self._draft.require_known(name)
        return 0

    __getattr__ = __getitem__


def terms_by_block(columns: Mapping[str, Ints], by_column: NDArray[Any]) -> dict[str, Terms]:
    """`by_column` ends with a zero, which the cells that have no column take."""
    return {name: by_column[index] for name, index in columns.items() if (index >= 0).any()}


def compile_draft(draft: Draft, cells: Mapping[str, Flags]) -> Compiled:
    """Give each of `cells` a column or a row, whether or not Pyomo's compiler would keep it."""
    columns, column_count = _numbered({name: cells[name] for name in draft.variables})
    rows, row_count = _numbered({name: cells[name] for name in draft.rows})
    for name, view in draft.views.items():
        source = columns[view.source]
        at = np.broadcast_to(view.at, source.shape)
        columns[name] = np.where(at >= 0, np.take_along_axis(source, at, axis=-1), -1)

    # Pyomo's objects are garbage before the collector runs again. If it saw them alive, it would leave them for long.
    with PauseGC():
        matrix = _matrix(draft, cells, columns, rows, (row_count, column_count))
    return Compiled(matrix, columns, rows)


def _matrix(
    draft: Draft, cells: Mapping[str, Flags], columns: dict[str, Ints], rows: dict[str, Ints], shape: tuple[int, int]
) -> sparse.csr_array:
    model = ConcreteModel()
    variables = np.zeros(shape[1] + 1, dtype=object)
    for name in draft.variables:
        if index := columns[name][cells[name]].tolist():
            model.add_component(name, block := Var(index))
            variables[index] = np.fromiter(block.values(), dtype=object, count=len(index))
    blocks = Blocks(draft, terms_by_block(columns, variables))
    for name in draft.rows:
        if cells[name].any():
            model.add_component(name, _constraint(draft, name, blocks, rows[name]))
    if next(model.component_data_objects(Constraint), None) is None:
        return sparse.csr_array(shape)
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    if len(offset := np.flatnonzero(form.rhs)):
        name = form.rows[offset[0]].constraint.parent_component().name
        raise ModelError(f"The body of {name!r} holds a constant, which belongs in its bounds")
    row = np.array([entry.constraint.index() for entry in form.rows], dtype=np.int32)
    column = np.array([variable.index() for variable in form.columns], dtype=np.int32)
    entries = form.A.tocoo()
    return sparse.csr_array((entries.data, (row[entries.row], column[entries.col])), shape=shape)


def _constraint(draft: Draft, name: str, blocks: Blocks, rows: Ints) -> Constraint:
    """Written as `body == 0`, so that it stays one row; its bounds are data, and are set later."""
    declared, exists = draft.rows[name], rows >= 0
    less = (_less(draft, name, block, exists, blocks[block]) for block in declared.less)
    bodies = np.broadcast_to(np.asarray(add(declared.body(blocks), *less), dtype=object), rows.shape)[exists]
    kept = present(bodies)
    by_row = dict(zip(rows[exists][kept].tolist(), bodies[kept], strict=True))
    return Constraint(list(by_row), rule=lambda _, row: (by_row[row], 0))


def _less(draft: Draft, name: str, block: str, exists: Flags, terms: Terms) -> Terms:
    factor, row = np.negative(draft.rows[name].less[block]), draft.summed_into(name, block)
    if row is None:
        return times(np.where(exists, factor, 0), terms)
    joins = sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), shape=(len(exists), len(row)))
    return total(joins, times(np.where(exists[row], factor, 0), terms))


def _numbered(cells: Mapping[str, Flags]) -> tuple[dict[str, Ints], int]:
    numbers, count = {}, 0
    for name, where in cells.items():
        numbers[name] = np.where(where, np.cumsum(where).reshape(where.shape) - 1 + count, -1)
        count += int(where.sum())
    return numbers, count
