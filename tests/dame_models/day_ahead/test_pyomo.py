"""The exported Pyomo model, and commitment by other solvers. Every input is made up."""

import shutil
import subprocess

import highspy
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.errors import InputError, RunError
from tasks.api import build_model
from tests.dame_models.hourly import clear, demand, hourly, hours_on, objective
from tests.markets import TRADE_DATE
from tests.random_markets import random_market

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc on the PATH")
SOLVERS = ["highs", pytest.param("cbc", marks=needs_cbc)]

# 20 hours of 50 MW at $20, then four of 100 MW: 60 over the line, and 40 from GB, which costs $500 to start.
COST = 20 * 50 * 20 + 4 * (60 * 20 + 1500 + 10 * 50) + 500


def congested(**settings):
    market = hourly(mitigation=False, **settings).node("A").node("B").line("A", "B", 60).load(50, node="B")
    market.unit("GA", 200, 20, node="A").unit("PEAK", 200, 300, node="B")
    market.unit("GB", 100, 50, node="B", pmin_mw=30, min_load_cost_per_h=1500, startup_cost=500)
    return demand(market, 100, "17:00", "21:00")


def least_cost(model):
    results = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    pyo.assert_optimal_termination(results)
    return pyo.value(model.cost)


def test_the_model_of_a_congested_commitment_costs_what_solves_says():
    model = build_model(congested().case(), TRADE_DATE)

    assert least_cost(model) == pytest.approx(COST)
    assert objective(clear(congested())) == COST
    assert [t for t in model.intervals if pyo.value(model.online["GB", t]) > 0.5] == [17, 18, 19, 20]
    assert model.on["GB", 17].is_binary()
    assert model.energy["GA", 17].value == pytest.approx(60)
    assert f"{model.interval_start[17]:%H:%M}" == "17:00"


def test_an_added_constraint_changes_the_answer():
    model = build_model(congested().case(), TRADE_DATE)
    model.stays_off = pyo.Constraint(expr=sum(model.started["GB", t] for t in model.intervals) == 0)

    assert least_cost(model) == pytest.approx(20 * 50 * 20 + 4 * (60 * 20 + 40 * 300))


def test_a_small_grid_keeps_limits_that_only_a_change_would_reach():
    """Nothing flows from B to A until GB is made to export, and then the line must stop it."""
    model = build_model(congested().unit("SINK", 200, 5, "export", node="A").case(), TRADE_DATE)
    model.flat_out = pyo.Constraint(expr=model.energy["GB", 3] + model.energy["PEAK", 3] == 120)

    least_cost(model)

    assert model.overload["energy", "line", "AB", "", "min", 3].value == pytest.approx(10)


def test_a_large_grid_keeps_the_limits_that_the_search_met(monkeypatch):
    monkeypatch.setattr("dame_models.day_ahead.export._MOST_LIMIT_ENTRIES", 1)

    model = build_model(congested().case(), TRADE_DATE)

    assert list(model.line_limit) and set(model.line_limit) == {
        ("energy", "line", "AB", "", "max", t) for t in range(24)
    }
    assert least_cost(model) == pytest.approx(COST)


def test_a_contingency_that_an_outage_makes_meaningless_is_left_out():
    """While its twin is out, losing AB would split the grid, so that is not studied."""
    market = congested().line("A", "B", 60, branch="TWIN").add("outages", name="TWIN", start="17:00", end="19:00")
    market.add("contingencies", contingency="lose_AB", branch="AB")

    assert least_cost(build_model(market.case(), TRADE_DATE)) == pytest.approx(objective(clear(market)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_model_of_a_random_market_costs_what_solves_says(seed):
    market = random_market(seed, interval_minutes=60)
    solve = clear(market).table("solves", pass_name="ifm").row(0, named=True)

    cost = least_cost(build_model(market.case(), market.trade_date))

    assert solve["bound"] - 1 <= cost <= solve["objective"] + 0.01


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_file_solves_to_the_same_cost_whatever_the_names(suffix, tmp_path, caplog):
    market = congested().unit("G A", 1, 900, node="A").unit("G-A", 1, 900, node="A").unit("Gé\\A", 1, 900, node="A")
    file = tmp_path / f"model.{suffix}"
    arguments = [str(market.write(tmp_path / "case")), "--date", str(TRADE_DATE), "--db", str(tmp_path / "none.duckdb")]

    result = CliRunner().invoke(app, ["export-model", *arguments, "--out", str(file)])

    assert result.exit_code == 0, result.exception
    assert not [record for record in caplog.records if record.name.startswith("pyomo")]
    assert "Units start from the case's initial_ columns" in result.output
    assert "energy(GB,17)" in file.read_text()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(COST)


def test_a_file_of_another_kind_is_refused():
    result = CliRunner().invoke(app, ["export-model", "case", "--date", str(TRADE_DATE), "--out", "model.xlsx"])

    assert "must end in .lp or .mps" in str(result.exception)


@pytest.mark.parametrize("solver", SOLVERS)
def test_another_solver_commits_and_highs_prices(solver):
    day = clear(congested(commitment_solver=solver))

    assert (objective(day), hours_on(day, "GB")) == (COST, [17, 18, 19, 20])
    assert [day.price(location=node, at="17:00") for node in "AB"] == [20, 50]
    assert day.table("search_steps", pass_name="ifm")["step"].to_list() == ["relax", "pyomo_solver"]
    assert set(day.table("solves")["status"]) == {"optimal"}


@pytest.mark.parametrize("solver", SOLVERS)
def test_another_solver_runs_again_when_its_answer_overloads_a_line(solver):
    """The relaxation runs half of BIG and sends nothing over the line. Without BIG, FAR would send 50 MW over it."""
    market = hourly("integrated", commitment_solver=solver, mitigation=False).node("A").node("B").line("A", "B", 20)
    market.load(50, node="B").unit("FAR", 100, 30, node="A").unit("PEAK", 100, 300, node="B")
    market.unit("BIG", 100, 1, node="B", pmin_mw=10, min_load_cost_per_h=2000)

    day = clear(market)

    assert objective(day) == 24 * (2000 + 40)
    assert day.table("search_steps")["step"].to_list() == ["relax", "pyomo_solver", "pyomo_solver"]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_another_solver_agrees_with_the_built_in_search(solver):
    ours, theirs = (
        clear(random_market(1, interval_minutes=60, commitment_solver=name)).table("solves", pass_name="ifm")
        for name in ("built_in", solver)
    )

    assert theirs["status"].item() == "optimal"
    assert theirs["bound"].item() <= ours["objective"].item() + 1
    assert ours["bound"].item() <= theirs["objective"].item() + 1


@pytest.mark.parametrize(("name", "problem"), [("xpress", "is not installed"), ("ls", "is not a solver that Pyomo")])
def test_a_solver_that_is_missing_is_named_with_those_that_are_there(name, problem):
    with pytest.raises(InputError, match=f"commitment_solver is '{name}', which {problem}.*built_in, highs"):
        clear(congested(commitment_solver=name))


def test_a_solver_that_fails_names_the_run(monkeypatch):
    def refuse(*arguments, **options):
        raise RuntimeError("licence expired")

    monkeypatch.setattr(type(pyo.SolverFactory("highs")), "solve", refuse)
    with pytest.raises(RunError, match=r"dam run for 2026-06-25.*highs failed: licence expired"):
        clear(congested(commitment_solver="highs"))


@needs_cbc
def test_cbc_keeps_the_time_limit_itself_and_is_not_killed(monkeypatch):
    """CBC looks at its clock seldom. Killing it a second after the limit would lose its best commitment."""
    calls, run = [], subprocess.run

    def noting(command, **options):
        calls.append((" ".join(command), options.get("timeout")))
        return run(command, **options)

    monkeypatch.setattr(subprocess, "run", noting)
    clear(congested(commitment_solver="cbc", time_limit_s=500))

    solves = [(command, timeout) for command, timeout in calls if "-solve" in command]
    assert solves
    assert all("-sec " in command and timeout is None for command, timeout in solves)


def test_a_solver_that_is_killed_at_the_time_limit_is_reported_as_out_of_time(monkeypatch):
    def overrun(*arguments, **options):
        raise subprocess.TimeoutExpired("solver", 1)

    monkeypatch.setattr(type(pyo.SolverFactory("highs")), "solve", overrun)
    with pytest.raises(RunError, match="no solution within time_limit_s"):
        clear(congested(commitment_solver="highs"))
