"""A program solved through its core, held against the optimality conditions of the whole. Every input is made up."""

import numpy as np
import pytest
from scipy import optimize, sparse

from dame_models.solver.core import ReducibleProgram
from dame_models.solver.highs import OutOfTime

OWN, SHARED = 40, 6


def drawn(seed):
    """Short rows over the first columns, tight at a whole point so that many force or bound them, and a few long."""
    rng = np.random.default_rng(seed)
    matrix = np.zeros((56, OWN + SHARED))
    for row in matrix[:50]:
        count = rng.integers(1, 4)
        row[rng.choice(OWN, count, replace=False)] = rng.choice([-2, -1, 1, 3], count)
    matrix[50:] = np.hstack([rng.integers(0, 3, (SHARED, OWN)), np.eye(SHARED)])
    program, point = ReducibleProgram(sparse.csr_array(matrix)), rng.choice([0, 0, 1, 2], OWN + SHARED)
    fixed = (rng.random(len(point)) < 0.3) & (np.arange(len(point)) < OWN)
    program.lower[:], program.upper[:] = np.where(fixed, point, 0), np.where(fixed, point, 2)
    program.cost[:] = rng.normal(size=len(point))
    program.row_lower[:] = matrix @ point - rng.choice([0, 1, np.inf, np.inf], len(matrix))
    program.row_upper[:] = matrix @ point + rng.choice([0, 0, 1, np.inf], len(matrix))
    program.reduce(np.arange(len(point)) < OWN, np.where(np.arange(len(point)) < OWN, np.arange(len(point)) % 2, -1))
    return program, point, rng


def assert_optimal(program):
    """Feasible, as cheap as SciPy's answer, and with every dual on a limit that holds."""
    program.solve()
    matrix, x = program.matrix(), program.x
    rows = optimize.LinearConstraint(matrix, program.row_lower, program.row_upper)
    least = optimize.milp(program.cost, constraints=rows, bounds=optimize.Bounds(program.lower, program.upper)).fun
    assert program.objective == pytest.approx(least, abs=1e-6)
    assert program.reduced_costs() == pytest.approx(program.cost - matrix.T @ program.row_duals(), abs=1e-7)
    for value, lower, upper, dual in (
        (x, program.lower, program.upper, program.reduced_costs()),
        (matrix @ x, program.row_lower, program.row_upper, program.row_duals()),
    ):
        assert ((value >= lower - 1e-6) & (value <= upper + 1e-6)).all()
        assert value[dual > 1e-6] == pytest.approx(lower[dual > 1e-6], abs=1e-6)
        assert value[dual < -1e-6] == pytest.approx(upper[dual < -1e-6], abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_the_core_gives_the_whole_programs_optimum_through_every_kind_of_change(seed):
    program, point, rng = drawn(seed)
    assert_optimal(program)

    program.cost[:] = rng.normal(size=len(point))
    assert_optimal(program)

    held = rng.choice(OWN, 5)
    program.lower[held] = program.upper[held] = point[held]
    assert_optimal(program)

    added = 10 * rng.normal(size=(4, len(point)))
    rows = program.add_rows(sparse.csr_array(added))
    program.row_upper[rows] = added @ point + 1
    assert_optimal(program)

    # Wider bounds need a new core, which leaves out the added rows that are slack. New costs may then break them.
    program.lower[:10], program.upper[:10] = 0, 2
    program.cost[:] = -added.sum(axis=0)
    assert_optimal(program)

    program.row_upper[:50] += 0.5
    assert_optimal(program)

    program.release()
    assert_optimal(program)


@pytest.mark.parametrize("least", [1.5, 3.0], ids=["bounds that cross", "an empty row"])
def test_a_contradiction_among_the_rows_taken_out_is_infeasible(least):
    """With x fixed at 1, x + y <= 2 leaves y at most 1, which is less than the second row asks."""
    program = ReducibleProgram(sparse.csr_array([[1.0, 1, 0], [0, 1, 0], [0, 1, 1]]))
    program.lower[:], program.upper[:] = [1, 1 if least > 2 else 0, 0], [1, 1 if least > 2 else 5, 5]
    program.row_lower[:], program.row_upper[:] = [-np.inf, least, 0], [2, np.inf, 9]
    program.reduce(np.array([True, True, False]), np.zeros(3, dtype=int))

    assert not program.try_solve()


def test_a_cores_solution_does_not_pass_for_the_whole_programs_when_time_runs_out():
    program, _, _ = drawn(0)
    program.release()
    program.solve()
    program.reduce(np.arange(OWN + SHARED) < OWN, np.zeros(OWN + SHARED, dtype=int))
    program.solve()
    program.release()
    program.deadline = 0

    with pytest.raises(OutOfTime):
        program.solve()

    assert not program.is_solved()
