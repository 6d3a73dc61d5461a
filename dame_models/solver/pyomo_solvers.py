"""Handing a program's integer search to any solver that Pyomo can call."""

import math
import time
from collections.abc import Hashable
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverFactory, TerminationCondition

from dame_models.arrays import Ints
from dame_models.solver.highs import LinearProgram, NoSolution, Searched
from dame_models.solver.pyomo_model import write_model
from schemas.errors import InputError

# Each solver's names for its relative and its absolute gap. Pyomo has no common ones for all its interfaces.
_GAP_OPTIONS = {
    "highs": ("mip_rel_gap", "mip_abs_gap"),
    "cbc": ("ratioGap", "allowableGap"),
    "gurobi": ("MIPGap", "MIPGapAbs"),
    "cplex": ("mip_tolerances_mipgap", "mip_tolerances_absmipgap"),
    "scip": ("limits/gap", "limits/absgap"),
    "xpress": ("miprelstop", "mipabsstop"),
}
# Some interfaces read the bound from the solver's log, where it has six digits.
_LOGGED_PRECISION = 1e-5


def require_installed(name: str) -> None:
    if not _is_installed(name):
        others = ", ".join(each for each in (*_GAP_OPTIONS, "glpk") if _is_installed(each))
        problem = "is not installed" if name in SolverFactory else "is not a solver that Pyomo knows"
        raise InputError(
            f"commitment_solver is {name!r}, which {problem}. Install it where Pyomo can find it, "
            f"or choose one of: built_in, {others}."
        )


def search(name: str, program: LinearProgram, integers: Ints, allowance: float) -> Searched:
    """Stops once the solver proves its answer to be within `allowance` of the least cost."""
    columns, rows = _numbered(len(program.lower)), _numbered(len(program.row_lower))
    model, variables = write_model(program, integers, {"x": columns}, {"row": rows}, program.cost)
    left_s = program.deadline - time.monotonic()
    if left_s <= 0:
        return Searched(None, -np.inf, out_of_time=True)
    options = _gap_options(name, allowance)
    results = _solve(name, model, options, left_s)
    ending = results.solver.termination_condition
    out_of_time = ending == TerminationCondition.maxTimeLimit or time.monotonic() >= program.deadline
    if not len(results.solution) or ending == TerminationCondition.intermediateNonInteger:
        if not out_of_time:
            raise NoSolution(f"{name} found no commitment, and ended as {ending}")
        return Searched(None, -np.inf, out_of_time)

    with LoggingIntercept(module="pyomo"):
        model.solutions.load_from(results)
    # A variable that is in no row and has no cost comes back without a value.
    x = np.clip([variable.value or 0.0 for variable in variables.values()], program.lower, program.upper)
    cost, bound = float(program.cost @ x), _reported_bound(results)
    if options and ending == TerminationCondition.optimal:
        bound = max(bound, cost - allowance)
    return Searched(x, min(bound, cost), out_of_time)


def _is_installed(name: str) -> bool:
    # Importing this registers the solvers. It is slow, and the built-in search has no use for it.
    import pyomo.environ  # noqa: F401

    # Pyomo would take a name that it does not know for a program to run.
    if name not in SolverFactory:
        return False
    with LoggingIntercept(module="pyomo"):
        return bool(SolverFactory(name).available(exception_flag=False))


def _gap_options(name: str, allowance: float) -> dict[str, float]:
    """`name` may be one of a solver's other interfaces, such as `gurobi_direct`. Unlisted solvers keep their gaps."""
    for solver, (relative, absolute) in _GAP_OPTIONS.items():
        if solver in name.split("_"):
            return {relative: 0.0, absolute: allowance}
    return {}


def _solve(name: str, model: Any, options: dict[str, float], left_s: float) -> Any:
    limit = {"timelimit": math.ceil(left_s)} if math.isfinite(left_s) else {}
    try:
        return SolverFactory(name).solve(model, load_solutions=False, options=options, **limit)
    except Exception as error:
        # Each interface raises errors of its own, for a lapsed licence for one.
        raise NoSolution(f"{name} failed: {error}") from error


def _reported_bound(results: Any) -> float:
    bound = results.problem.lower_bound
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return -np.inf
    return bound - _LOGGED_PRECISION * abs(bound)


def _numbered(count: int) -> dict[Hashable, int]:
    return {number: number for number in range(count)}
