import os
import subprocess
import sys
import time
from datetime import timedelta

import httpx
import pytest

from flows.temporary_server import temporary_server
from tests.runs import DAY, NEXT_DAY, Desk, three_units

pytestmark = pytest.mark.slow


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def has_stored(desk, stage):
    return desk.db.exists() and desk.rows("FROM stage_runs WHERE stage = ?", stage)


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
    assert "no longer current" in said.err
    assert settled.rows("SELECT reason, requested_by, parent_run_id FROM runs WHERE run_id = 3") == [
        ("heat wave", "Operator", 2)
    ]
    assert settled.value("SELECT sum(mw) FROM awards WHERE product = 'rcu'") == pytest.approx(30)
    assert settled.dame("diff", 2, 3).out.strip() in said.out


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


def test_a_killed_command_leaves_no_server_behind(tmp_path):
    desk, scratch = Desk(tmp_path, three_units()), tmp_path / "scratch"
    scratch.mkdir()
    with desk.start("run", desk.case, "--date", DAY, env=os.environ | {"TMPDIR": str(scratch)}) as command:
        wait_until(lambda: command.poll() is not None or has_stored(desk, "requirements"))
        assert len(list(scratch.glob("dame-prefect-*"))) == 1
        command.kill()
        assert command.communicate()[1] == ""
    # The server removes its folder as it exits.
    wait_until(lambda: not any(scratch.glob("dame-prefect-*")), 30)
    assert "killed" in desk.dame("runs").out


def test_the_server_stops_mid_run(tmp_path):
    desk = Desk(tmp_path, three_units())
    with temporary_server() as (settings, wait):
        wait()
        client = {"PREFECT_CLIENT_MAX_RETRIES": "0", "PREFECT_HOME": str(tmp_path / "prefect")}
        command = desk.start("run", desk.case, "--date", DAY, env=os.environ | settings | client)
        wait_until(lambda: command.poll() is not None or has_stored(desk, "requirements"))
    _, error = command.communicate(timeout=300)
    assert command.returncode == 1
    assert "Prefect server cannot be used" in error
    assert "Traceback" not in error
    assert desk.statuses() == ["failed"]
    assert desk.run(through="day_ahead").stages["day_ahead"].reused


@pytest.mark.parametrize("route", ["flow_runs/count", "deployments/count"])
def test_the_temporary_server_answers_only_with_its_password(prefect_api, route):
    def status(auth):
        return httpx.post(f"{prefect_api}/{route}", auth=auth).status_code

    password = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    assert [status(auth) for auth in (None, ("dame", "a guess"), password)] == [401, 401, 200]


def test_a_run_loads_no_library_that_it_does_not_use(tmp_path, prefect_api):
    desk = Desk(tmp_path, three_units())
    script = (
        "import sys; from flows.cli import app\n"
        "app(sys.argv[1:], standalone_mode=False)\n"
        "print('loaded:', *({'pandas', 'hypothesis', 'scipy.stats'} & set(sys.modules)))\n"
        "import pandas, pyomo.common.dependencies as later; print(later.scipy.stats.norm.cdf(0))"
    )
    arguments = ["run", desk.case, "--date", DAY, "--through", "day_ahead", "--db", desk.db]
    said = subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)], text=True)
    assert said.endswith("loaded:\n0.5\n")


def test_help_and_query_load_nothing_heavy(settled):
    script = (
        "import sys; from flows.cli import app\n"
        "app(['query', 'FROM runs', '--db', sys.argv[1]], standalone_mode=False)\n"
        "print('loaded:', *({'polars', 'prefect', 'pandera', 'pyomo', 'scipy'} & set(sys.modules)))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, settled.db], text=True)
    assert said.endswith("loaded:\n")
