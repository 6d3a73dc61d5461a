"""Prescient on one RTS-GMLC day: run_prescient.py SOURCE_DATA OUTPUT MM-DD-YYYY DISPATCHES

A 48-hour commitment and its prices, then 5-minute dispatches of 13 intervals. With fewer than 288 dispatches it stops
early, and prints the seconds that the rest would take at the same pace.
"""

import sys
import time

import highs_solver
from prescient.simulator import Prescient, config
from prescient.simulator.oracle_manager import OracleManager

source, output, day, dispatches = *sys.argv[1:4], int(sys.argv[4])
config.prescient_solvers.append(highs_solver.NAME)
began, dispatch = [], OracleManager.call_operation_oracle


def counted(*arguments):
    began.append(time.perf_counter())
    if len(began) > dispatches:
        print(f"remaining {(began[-1] - began[0]) / dispatches * (288 - dispatches):.1f}")
        sys.exit()
    return dispatch(*arguments)


OracleManager.call_operation_oracle = counted
Prescient().simulate(
    data_path=source,
    input_format="rts-gmlc",
    output_directory=output,
    start_date=day,
    num_days=1,
    simulate_out_of_sample=True,
    run_sced_with_persistent_forecast_errors=False,
    ruc_horizon=48,
    ruc_mipgap=highs_solver.GAP,
    compute_market_settlements=True,
    day_ahead_pricing="LMP",
    sced_frequency_minutes=5,
    sced_horizon=13,
    deterministic_ruc_solver=highs_solver.NAME,
    sced_solver=highs_solver.NAME,
    disable_stackgraphs=True,
)
