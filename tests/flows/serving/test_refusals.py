"""What `dame serve` refuses before it starts anything."""

import socket

import pytest

from flows.serving.server import server_settings
from schemas.errors import InputError
from tasks.store.live import running_alone
from tests.runs import Desk, three_units


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::", "192.0.2.1", "market.example"])
def test_beyond_loopback_needs_a_password(tmp_path, host):
    for password in ("", " "):
        with pytest.raises(InputError, match="needs a password"):
            server_settings(tmp_path, host, 4200, password)
    settings = server_settings(tmp_path, host, 4200, "desk:made-up")
    assert settings["PREFECT_SERVER_API_AUTH_STRING"] == "desk:made-up"
    assert "*" not in settings["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"]


def test_bad_usage_is_status_2_before_anything_starts(tmp_path, monkeypatch):
    desk = Desk(tmp_path, three_units())
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = desk.dame("serve", desk.case, "--port", taken.getsockname()[1])
    assert (said.status, "--port chooses another" in said.err) == (2, True)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    for arguments, fault in (([desk.case, "--host", "0.0.0.0"], "needs a password"), (["nowhere"], "does not exist")):
        said = desk.dame("serve", *arguments)
        assert (said.status, fault in said.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--speed", "10"], "add --live"),
        (["--live", "--from", "2026-06-25T10:00", "--until", "2026-06-25T09:00"], "--until is before"),
        (["--live", "--from", "2026-11-01T01:30"], "give the time with its offset"),
        (["--live", "--speed", "inf"], "finite"),
        (["--live"], "Another process is running"),
    ],
)
def test_live_options_are_checked_before_anything_starts(tmp_path, monkeypatch, options, fault):
    desk = Desk(tmp_path, three_units())
    monkeypatch.setattr("flows.serving.service.serve", lambda *_: pytest.fail("it began to serve"))
    with running_alone(desk.db):
        said = desk.dame("serve", desk.case, *options)
    assert (said.status, fault in said.err) == (2, True)
