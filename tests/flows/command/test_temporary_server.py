"""The Prefect server that a command starts for itself."""

import os
import socket
import sqlite3
from contextlib import closing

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


def test_a_first_run_with_a_socks_proxy_and_an_odd_temporary_folder(tmp_path):
    desk = Desk(tmp_path, three_units())
    scratch = tmp_path / "my%20files"
    scratch.mkdir()
    cache = tmp_path / "cache"
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
        environment["ALL_PROXY"] = f"socks5://127.0.0.1:{proxy.getsockname()[1]}"
        environment |= {"TMPDIR": str(scratch), "XDG_CACHE_HOME": str(cache)}
        command = desk.start("run", desk.case, "--date", DAY, env=environment)
        _, error = command.communicate(timeout=300)
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert (command.returncode, error) == (0, "")
    assert desk.load_pays() == 38_400
    assert not any(scratch.glob("dame-prefect-*"))
    [blank] = (cache / "dame-market").iterdir()
    with closing(sqlite3.connect(blank)) as connection:
        assert connection.execute("SELECT count(*) FROM flow_run").fetchone() == (0,)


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
