"""Handing a program's integer search to any solver that Pyomo can call."""

import math
import subprocess
import time
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverFactory, TerminationCondition

from dame_models.arrays import Ints
from dame_models.solver.highs import LinearProgram, NoSolution, Searched
from dame_models.solver.pyomo_model import write_model
from schemas.errors import InputError


class _OptionNames(NamedTuple):
    relative_gap: str
    absolute_gap: str
    time_limit_s: str


# Pyomo has no common names for the gaps. Its own time limit is ignored by some interfaces, and others enforce it by
# killing the solver, which loses the best commitment found.
_OPTION_NAMES = {
    "highs": _OptionNames("mip_rel_gap", "mip_abs_gap", "time_limit"),
    "cbc": _OptionNames("ratioGap", "allowableGap", "sec"),
    "gurobi": _OptionNames("MIPGap", "MIPGapAbs", "TimeLimit"),
    "cplex": _OptionNames("mip_tolerances_mipgap", "mip_tolerances_absmipgap", "timelimit"),
    "scip": _OptionNames("limits/gap", "limits/absgap", "limits/time"),
    "xpress": _OptionNames("miprelstop", "mipabsstop", "maxtime"),
}
# Some interfaces read the bound from the solver's log, where it has six digits.
_LOGGED_PRECISION = 1e-5


def require_installed(name: str) -> None:
    if not _is_installed(name):
        others = ", ".join(each for each in (*_OPTION_NAMES, "glpk") if _is_installed(each))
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
    try:
        results = SolverFactory(name).solve(model, load_solutions=False, **_limits(name, allowance, left_s))
    except subprocess.TimeoutExpired:
        return Searched(None, -np.inf, out_of_time=True)
    except Exception as error:
        # Each interface raises errors of its own, for example when a licence has lapsed.
        raise NoSolution(f"{name} failed: {error}") from error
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
    if _family(name) and ending == TerminationCondition.optimal:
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


def _family(name: str) -> str | None:
    """The listed solver behind a name, which may be one of its other interfaces, such as `gurobi_direct`."""
    return next((solver for solver in _OPTION_NAMES if solver in name.split("_")), None)


def _limits(name: str, allowance: float, left_s: float) -> dict[str, Any]:
    """The arguments of `solve` that say when to stop. A solver that is not listed keeps its own gap."""
    family = _family(name)
    if family is None:
        return {"timelimit": math.ceil(left_s)} if math.isfinite(left_s) else {}
    names = _OPTION_NAMES[family]
    options: dict[str, float | str] = {names.relative_gap: 0.0, names.absolute_gap: allowance}
    if math.isfinite(left_s):
        options[names.time_limit_s] = math.ceil(left_s)
    if family == "cbc":
        # CBC would otherwise count processor time.
        options["timeMode"] = "elapsed"
    return {"options": options}


def _reported_bound(results: Any) -> float:
    bound = results.problem.lower_bound
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return -np.inf
    return bound - _LOGGED_PRECISION * abs(bound)


def _numbered(count: int) -> dict[Hashable, int]:
    return {number: number for number in range(count)}
