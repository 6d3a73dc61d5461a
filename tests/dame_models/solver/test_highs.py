"""What HiGHS reports, and what is made of it. The programs and markets are made up."""

import highspy
import numpy as np
import pytest
from scipy import sparse

from dame_models.clearing import run
from dame_models.solver.highs import LinearProgram, NoSolution
from schemas.errors import RunError
from tests.dame_models.hourly import clear, hourly, two_buses

STATUS = highspy.HighsModelStatus


def at_least_one():
    program = LinearProgram(sparse.csr_array([[1.0, 1.0]]))
    program.upper[:], program.cost[:], program.row_lower[:], program.row_upper[:] = 5, (2, 3), 1, np.inf
    return program


def report_as_unknown(monkeypatch, real):
    class Unsure(highspy.Highs):
        def getModelStatus(self):
            status = super().getModelStatus()
            return STATUS.kUnknown if status == real else status

    monkeypatch.setattr(highspy, "Highs", Unsure)


def test_an_unknown_status_with_both_solutions_feasible_is_an_optimum(monkeypatch):
    report_as_unknown(monkeypatch, STATUS.kOptimal)
    out = clear(two_buses())
    assert (out.award("GA"), out.price(location="B")) == (60, 50)


def test_an_unknown_status_without_a_feasible_solution_is_none(monkeypatch):
    report_as_unknown(monkeypatch, STATUS.kInfeasible)
    program = at_least_one()
    program.row_lower[:] = 11
    with pytest.raises(NoSolution, match="status Unknown"):
        program.solve()


@pytest.mark.parametrize(
    ("array", "value", "said"),
    [
        ("lower", np.inf, "refused a variable's limits"),
        ("row_lower", np.inf, "refused a constraint's limits"),
        ("cost", np.nan, "not a number"),
    ],
)
def test_a_change_that_the_solver_cannot_take_is_not_passed_over(array, value, said):
    program = at_least_one()
    program.solve()
    getattr(program, array)[0] = value
    with pytest.raises(NoSolution, match=said):
        program.solve()


def test_a_row_or_an_option_that_the_solver_refuses_is_an_error():
    with pytest.raises(NoSolution, match="refused the option mip_max_nods"):
        at_least_one().search(np.array([0]), None, mip_max_nods=1)
    with pytest.raises(NoSolution, match="refused new rows"):
        at_least_one().add_rows(sparse.csr_array([[1e30, 1.0]]))


@pytest.mark.parametrize(
    ("step", "said"), [("next_mw_duals", "pricing run"), ("share_ties", "run"), ("formulate", "run")]
)
def test_every_failure_names_its_market_and_time(monkeypatch, step, said):
    def fail(*_):
        raise NoSolution("it broke")

    monkeypatch.setattr(run, step, fail)
    with pytest.raises(RunError, match=f"^The dam {said} for 2026-06-25T\\d\\d:00\\S* failed: it broke.$"):
        clear(hourly().unit("G", 200, 30).load(100))
