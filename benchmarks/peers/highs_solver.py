"""HiGHS behind the older Pyomo solver interface, which is the only one that Egret and Prescient accept."""

import time

import pyomo.environ as pyo
from pyomo.opt import OptSolver, SolverFactory

NAME = "highs_for_peers"
GAP = 0.01


@SolverFactory.register(NAME, doc="appsi_highs at a 1% gap")
class Highs(OptSolver):
    """Keeps one appsi solver, so that a model solved again is updated and not loaded afresh."""

    def __init__(self, **options):
        super().__init__(**options | {"type": NAME})
        self._appsi = pyo.SolverFactory("appsi_highs")
        self._appsi.highs_options["mip_rel_gap"] = GAP

    def available(self, exception_flag=True):
        return True

    def solve(self, model, tee=False, load_solutions=True, **_):
        # A commitment problem has no duals to read back.
        duals = model.component("dual")
        whole = (
            any(v.is_integer() and not v.fixed for v in model.component_data_objects(pyo.Var))
            if duals is not None
            else False
        )
        if whole:
            duals.direction = pyo.Suffix.LOCAL
        began = time.perf_counter()
        results = self._appsi.solve(model, tee=tee, load_solutions=load_solutions)
        results.solver.time = results.solver.wallclock_time = time.perf_counter() - began
        if whole:
            duals.direction = pyo.Suffix.IMPORT
        return results
