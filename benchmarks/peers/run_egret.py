"""Egret's tight model on one pglib-uc instance: run_egret.py INSTANCE.json"""

import sys

import highs_solver
from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers.pglib_uc_parser import create_ModelData

solved = solve_unit_commitment(
    create_ModelData(sys.argv[1]), highs_solver.NAME, solver_tee=False, network_constraints="copperplate_power_flow"
)
print(f"cost {solved.data['system']['total_cost']:.2f}")
