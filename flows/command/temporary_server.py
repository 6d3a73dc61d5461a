"""A Prefect server for the length of one command: on loopback, behind a random password, and gone afterwards.

Prefect's own temporary server starts only when a flow does. This one starts while the command is still loading.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.watched import TEMPORARY_API
from schemas.errors import RunError

# For processes that talk only to a server of our own. Exempting just its host is not enough: httpx would still set up
# the proxy, and fails on a SOCKS one unless an extra package is installed.
NO_PROXY = {"no_proxy": "*", "NO_PROXY": "*"}

_QUIET = {"PREFECT_LOGGING_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}
_LEAN = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
    "PREFECT_CLIENT_MAX_RETRIES": "2",
}


@contextmanager
def prefect_server() -> Iterator[Callable[[], None]]:
    """Point Prefect at a server, and give a function that waits for it. Enter this before Prefect is imported.

    With PREFECT_API_URL set, that server is used and none is started.
    """
    if os.environ.get("PREFECT_API_URL"):
        with _environment({"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}):
            yield lambda: None
        return
    with temporary_server() as (settings, wait), _environment(settings):
        yield wait


@contextmanager
def temporary_server() -> Iterator[tuple[dict[str, str], Callable[[], None]]]:
    """The environment variables that point Prefect at a new server, and a function that waits for it."""
    with tempfile.TemporaryDirectory(prefix="dame-prefect-", ignore_cleanup_errors=True) as home:
        with socket.create_server(("127.0.0.1", 0)) as listener, (Path(home) / "server.log").open("w") as log:
            settings = _settings(home, listener.getsockname()[1])
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.command.temporary_app", str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                pass_fds=[listener.fileno()],
                env={key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")} | settings,
                cwd=home,
                start_new_session=True,
            )
        with server:
            try:
                yield settings, lambda: _wait_until_up(server, Path(log.name))
            finally:
                server.kill()


def _settings(home: str, port: int) -> dict[str, str]:
    password = f"dame:{secrets.token_urlsafe()}"
    url = f"http://127.0.0.1:{port}/api"
    return {
        TEMPORARY_API: url,
        **_QUIET,
        **_LEAN,
        "PREFECT_HOME": home,
        "PREFECT_API_URL": url,
        "PREFECT_API_AUTH_STRING": password,
        "PREFECT_SERVER_API_AUTH_STRING": password,
        **NO_PROXY,
    }


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {key: os.environ[key] for key in values if key in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for key in values:
            os.environ.pop(key, None)
        os.environ.update(before)


def _wait_until_up(server: subprocess.Popen[bytes], log: Path) -> None:
    assert server.stdout is not None
    if not server.stdout.closed:
        if not server.stdout.readline():
            raise RunError(f"Prefect's temporary server did not start:\n{log.read_text()[-2000:]}")
        server.stdout.close()
