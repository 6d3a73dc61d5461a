"""`dame run` and `dame rerun`, as a user runs them."""

import logging
from datetime import timedelta

import pytest

from tests.runs import DAY, NEXT_DAY, Desk, three_units
from tests.slow_solves import held_in_pricing

pytestmark = pytest.mark.slow


def test_a_day_is_a_flow_of_market_subflows(settled, prefect_api):
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter

    said = settled.dame("run", settled.case, "--date", DAY)
    assert said.status == 0
    for line in ("$20.00/MWh", "$38,400.00 of accepted supply", "coordinators owe $38,400.00", str(settled.db)):
        assert line in said.out
    parent = settled.value("SELECT flow_run_id FROM runs WHERE run_id = 3")
    with get_client(sync_client=True) as client:
        day = client.read_flow_run(parent)
        later = client.read_flow_runs(flow_run_filter=FlowRunFilter(start_time={"after_": day.start_time}))
    markets = [run.name for run in sorted(later, key=lambda run: run.start_time) if run.parent_task_run_id]
    assert markets == [f"{market} {DAY}" for market in ("day-ahead", "sufficiency", "real-time", "settlement")]
    assert all(run.state.is_completed() for run in later)


def test_a_rerun_records_who_and_why_and_shows_what_changed(settled, prefect_api):
    entry = "market=dam,mw=10,reason=weather,start=17:00,end=20:00"
    options = ["--conformance", entry, "--set", "mip_gap=0.001", "--through", "day_ahead", "--by", "Operator"]
    said = settled.dame("rerun", "--date", NEXT_DAY, "--reason", "heat wave", "--from", "day_ahead", *options)
    assert said.status == 0
    assert "mip_gap" in said.out
    assert "mw=10.0, reason=weather" in said.out
    assert "Overrides mip_gap=0.001 Conformance entries +10 MW in ISO for dam, 17:00" in " ".join(said.out.split())
    assert "no longer current" in said.err
    assert settled.rows("SELECT reason, requested_by, parent_run_id FROM runs WHERE run_id = 3") == [
        ("heat wave", "Operator", 2)
    ]
    assert settled.value("SELECT sum(mw) FROM awards WHERE product = 'rcu'") == pytest.approx(30)
    assert settled.dame("diff", 2, 3).out.strip() in said.out

    options = ["--unset", "mip_gap", "--clear-conformance", "--to", NEXT_DAY + timedelta(days=3)]
    said = settled.dame("rerun", "--date", NEXT_DAY, "--reason", "a mistake", *options)
    assert (said.status, f"stops at {NEXT_DAY}" in said.err, "Overrides" in said.out) == (0, True, False)
    assert settled.rows("SELECT overrides FROM runs WHERE run_id = 4") == [("{}",)]
    assert settled.rows("FROM inputs.conformance") == []


def test_a_range_stops_at_a_bad_day_and_resumes_there(tmp_path, prefect_api):
    def market(hours):
        market = three_units()
        market.rows["forecasts"].clear()
        return market.forecast("ISO", 80, start="00:00", end=f"{hours}:00")

    desk = Desk(tmp_path, market(54))
    command = ["run", desk.case, "--date", DAY, "--to", DAY + timedelta(days=2), "--through", "day_ahead"]
    said = desk.dame(*command)
    assert said.status == 2
    assert "gap" in said.err
    assert desk.statuses() == ["completed", "completed", "failed"]

    desk.write(market(54).forecast("ISO", 80, start="54:00"))
    said = desk.dame(*command)
    assert (said.status, said.out.count("already stored")) == (0, 2)
    assert desk.rows("SELECT run_id FROM current_runs ORDER BY trade_date") == [(1,), (2,), (4,)]


def test_bad_usage_is_status_2_and_makes_no_store(tmp_path, prefect_api):
    desk = Desk(tmp_path, three_units())
    for arguments in (
        ["run", tmp_path / "nowhere", "--date", DAY],
        ["run", desk.case, "--date", NEXT_DAY, "--to", DAY],
        ["run", desk.case, "--date", DAY, "--to", "2199-01-01"],
        ["run", desk.case, "--date", DAY, "--through", "lunch"],
        ["run", desk.case, "--date", DAY, "--set", "desing=edam"],
        ["rerun", "--date", DAY, "--reason", "there is no store"],
        ["rerun", "--date", DAY, "--reason", " "],
        ["rerun", "--date", DAY, "--reason", "x", "--from", "settlement", "--through", "day_ahead"],
        ["rerun", "--date", DAY, "--reason", "x", "--conformance", "200"],
    ):
        said = desk.dame(*arguments)
        assert said.status == 2, arguments
        assert said.err
    assert not desk.db.exists()


def test_one_date_started_twice_at_once(tmp_path, prefect_api):
    desk = Desk(tmp_path, three_units())
    both = [desk.start("run", desk.case, "--date", DAY) for _ in range(2)]
    errors = [process.communicate()[1] for process in both]
    assert [process.returncode for process in both] == [0, 0], errors
    assert desk.load_pays() == 38400
    assert desk.rows("SELECT status, is_current FROM runs ORDER BY run_id") == [
        ("completed", False),
        ("completed", True),
    ]
    assert desk.value("SELECT count(*) FROM stage_runs WHERE NOT reused") == 6


def test_a_long_solve_shows_its_progress_in_the_terminal_and_the_runs_log(tmp_path, prefect_api, caplog, request):
    # Prefect sets logging up anew when it is first imported.
    import flows.trade_day  # noqa: F401

    logging.getLogger("prefect.flow_runs").addHandler(caplog.handler)
    request.addfinalizer(lambda: logging.getLogger("prefect.flow_runs").removeHandler(caplog.handler))
    desk = Desk(tmp_path, three_units())
    with held_in_pricing(), caplog.at_level("INFO", "prefect.flow_runs"):
        said = desk.dame("run", desk.case, "--date", DAY, "--through", "day_ahead")
    assert said.status == 0
    assert "pricing; cost $38,400, gap 0.00%" in said.err
    assert "pricing" not in said.out
    logged = [record for record in caplog.records if record.name == "prefect.flow_runs" and "pricing;" in record.msg]
    assert {str(record.flow_run_id) for record in logged} == {str(desk.value("SELECT flow_run_id FROM runs"))}
