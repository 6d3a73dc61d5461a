"""A signal in the middle of a solve that would take minutes. The programs are random."""

import os
import signal
import threading
import time
from concurrent.futures import CancelledError
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse

from dame_models.solver import pyomo_solvers
from dame_models.solver.highs import LinearProgram
from dame_models.solver.interruption import SolverThreads, insisting_on_ctrl_c


def long_program():
    random, size = np.random.default_rng(0), 16_000
    cells = np.repeat(np.arange(size), 12), random.integers(size, size=12 * size)
    program = LinearProgram(sparse.csr_array((random.uniform(0.1, 1, 12 * size), cells), shape=(size, size)))
    program.upper[:], program.cost[:] = np.inf, random.uniform(1, 2, size)
    program.row_lower[:], program.row_upper[:] = 1, np.inf
    program.deadline = time.monotonic() + 120
    return program


def market_split():
    """Binaries whose weighted sums must hit six totals exactly, which defeats branching."""
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).astype(float)
    program = LinearProgram(sparse.csr_array(weights))
    program.upper[:], program.cost[:] = 1, 1
    program.row_lower[:] = program.row_upper[:] = weights.sum(axis=1) // 2
    program.deadline = time.monotonic() + 120
    return program


@contextmanager
def ended_by_ctrl_c(program):
    """The solver has to be stopped well before its own time limit, and must not run on unseen."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    press = threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT])
    press.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        press.cancel()
        signal.signal(signal.SIGINT, before)
    for thread in threading.enumerate():
        if thread.name == "highs":
            thread.join()
    assert time.monotonic() < program.deadline - 60


def test_ctrl_c_ends_a_long_linear_program():
    with ended_by_ctrl_c(program := long_program()):
        program.solve()


def test_ctrl_c_ends_branch_and_cut():
    with ended_by_ctrl_c(program := market_split()):
        program.search(np.arange(50), None)


def test_ctrl_c_ends_a_solve_on_another_thread():
    with ended_by_ctrl_c(program := long_program()), SolverThreads(1) as threads:
        beside = threads.submit(program.solve)
        beside.result()
    assert isinstance(beside.exception(), CancelledError)


def test_ctrl_c_ends_a_solve_on_a_thread_that_another_started():
    def solve_on_inner_thread():
        with SolverThreads(1) as inner:
            inner.submit(program.solve).result()

    with ended_by_ctrl_c(program := long_program()), SolverThreads(1) as threads:
        threads.submit(solve_on_inner_thread).result()


def test_ctrl_c_ends_a_solver_that_pyomo_calls():
    pyomo_solvers.require_installed("highs")
    with ended_by_ctrl_c(program := market_split()), insisting_on_ctrl_c():
        pyomo_solvers.search("highs", program, np.arange(50), 0.0)
