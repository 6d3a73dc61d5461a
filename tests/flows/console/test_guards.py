"""Whom the console answers, and when it holds the store."""

import re
import shutil
import signal

import duckdb
import httpx
import pytest

from tests.flows.console.made_up import DAY
from tests.flows.console.served import console, text_of
from tests.runs import Desk

pytestmark = pytest.mark.slow


def test_it_only_reads_and_only_for_its_own_host_or_the_password(site, desk):
    assert site.post("/api/prices").status_code == 405
    for headers in ({"Host": "market.example"}, {"Origin": "http://market.example"}):
        assert site.get("/api/status", headers=headers).status_code == 403
    with console(desk.db, "desk:s3cret") as locked:
        for address in ("/", "/api/status", "/openapi.json", "/static/page.js"):
            replies = [locked.get(address, auth=auth) for auth in (None, ("desk", "wrong"), ("desk", "s3cret"))]
            assert [reply.status_code for reply in replies] == [401, 401, 200]
    said = desk.dame("console", "--host", "0.0.0.0")
    assert (said.status, "needs a password" in said.err) == (2, True)


def test_the_command_lets_go_of_the_store_between_requests_and_says_when_it_is_held(desk, tmp_path, monkeypatch):
    copy = Desk(tmp_path)
    assert "There is no store" in copy.dame("console", "--port", 0).err
    shutil.copy(desk.db, copy.db)
    monkeypatch.setenv("DAME_STORE_WAIT_S", "0.1")
    with copy.start("console", "--port", 0) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                assert "Trade day" in text_of(client.get(DAY))
                with duckdb.connect(copy.db):
                    assert "is held open by" in text_of(client.get("/"), 503)
                assert client.get("/").status_code == 200
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
