"""The Prefect server that a command starts for itself."""

import os

import httpx
import pytest

from flows.command.temporary_server import temporary_server
from tests.flows.processes import eventually
from tests.runs import DAY, Desk, three_units

pytestmark = pytest.mark.slow


def has_stored(desk, stage):
    return desk.db.exists() and desk.rows("FROM stage_runs WHERE stage = ?", stage)


def test_a_killed_command_leaves_no_server_behind(tmp_path):
    desk, scratch = Desk(tmp_path, three_units()), tmp_path / "scratch"
    scratch.mkdir()
    with desk.start("run", desk.case, "--date", DAY, env=os.environ | {"TMPDIR": str(scratch)}) as command:
        eventually(lambda: command.poll() is not None or has_stored(desk, "requirements"), every_s=0.2)
        assert len(list(scratch.glob("dame-prefect-*"))) == 1
        command.kill()
        assert command.communicate()[1] == ""
    # The server removes its folder as it exits.
    eventually(lambda: not any(scratch.glob("dame-prefect-*")), 30)
    assert "killed" in desk.dame("runs").out


def test_the_server_stops_mid_run(tmp_path):
    desk = Desk(tmp_path, three_units())
    with temporary_server() as (settings, wait):
        wait()
        client = {"PREFECT_CLIENT_MAX_RETRIES": "0", "PREFECT_HOME": str(tmp_path / "prefect")}
        command = desk.start("run", desk.case, "--date", DAY, env=os.environ | settings | client)
        eventually(lambda: command.poll() is not None or has_stored(desk, "requirements"), every_s=0.2)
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
