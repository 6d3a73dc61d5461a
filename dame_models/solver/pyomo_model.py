"""A loaded program written back as a Pyomo model, with its objective, bounds and binaries.

It is made from the program's own arrays, so it cannot differ from what HiGHS solves.
"""

from collections.abc import Hashable, Mapping

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression

from dame_models.arrays import Floats, Ints
from dame_models.solver.highs import LinearProgram

Layout = Mapping[str, Mapping[Hashable, int]]
"""For each component's name, the column or row of each of its indices."""


def write_model(
    program: LinearProgram, integers: Ints, columns: Layout, rows: Layout, cost: Floats, fixed_cost: float = 0.0
) -> tuple[ConcreteModel, dict[int, VarData]]:
    """The model, and the variable of each column. A column that `columns` leaves out is taken as zero.

    Rows that have no bound or no variable are left out. The objective is named `cost`.
    """
    with PauseGC():
        model = ConcreteModel()
        variables = _add_variables(model, program, set(integers.tolist()), columns)
        _add_constraints(model, program, variables, rows)
        priced = [column for column in np.flatnonzero(cost).tolist() if column in variables]
        total = LinearExpression(linear_coefs=cost[priced].tolist(), linear_vars=[variables[each] for each in priced])
        model.cost = Objective(expr=total + fixed_cost)
    return model, variables


def _add_variables(
    model: ConcreteModel, program: LinearProgram, integers: set[int], columns: Layout
) -> dict[int, VarData]:
    variables, lower, upper = {}, _or_none(program.lower), _or_none(program.upper)
    for name, at in columns.items():
        if not at:
            continue
        model.add_component(name, block := Var(list(at)))
        for column, variable in zip(at.values(), block.values(), strict=True):
            if column in integers:
                variable.domain = Binary
            variable.bounds = lower[column], upper[column]
            variables[column] = variable
    return variables


def _add_constraints(model: ConcreteModel, program: LinearProgram, variables: dict[int, VarData], rows: Layout) -> None:
    matrix = program.matrix().tocsr()
    matrix.data[~np.isin(matrix.indices, list(variables))] = 0
    matrix.eliminate_zeros()
    lower, upper = _or_none(program.row_lower), _or_none(program.row_upper)
    counts = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & (np.diff(matrix.indptr) > 0)

    def relation(row: int) -> tuple[object, ...]:
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = [variables[column] for column in matrix.indices[span].tolist()]
        body = LinearExpression(linear_coefs=matrix.data[span].tolist(), linear_vars=terms)
        return (body, lower[row]) if lower[row] == upper[row] else (lower[row], body, upper[row])

    for name, at in rows.items():
        if relations := {index: relation(row) for index, row in at.items() if counts[row]}:
            model.add_component(name, Constraint(list(relations), rule=relations))


def _or_none(bounds: Floats) -> list[float | None]:
    return np.where(np.isfinite(bounds), bounds, np.array(None)).tolist()
