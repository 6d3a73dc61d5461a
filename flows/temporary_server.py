"""A Prefect server for the length of one command: on loopback, behind a random password, and gone afterwards.

Prefect's own temporary server starts only when a flow does, and migrates its database step by step. This one starts
while the command is still loading, from the finished schema.
"""

import asyncio
import gc
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import RunError

_QUIET = {"PREFECT_LOGGING_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}
_LEAN = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
    "PREFECT_CLIENT_MAX_RETRIES": "2",
    # The address is plain HTTP, and every flow run would otherwise load the certificate bundle for it.
    "PREFECT_API_TLS_INSECURE_SKIP_VERIFY": "true",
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
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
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
    no_proxy = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    return {
        **_QUIET,
        **_LEAN,
        "PREFECT_HOME": home,
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_API_AUTH_STRING": password,
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home}/prefect.db",
        "no_proxy": no_proxy,
        "NO_PROXY": no_proxy,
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


def _leave_with_parent(home: str) -> None:
    """Standard input closes when the command ends, however it ends."""
    os.read(0, 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


async def _serve(listener: socket.socket) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            # Some indexes are declared twice, which `create_all` trips over.
            for index in table.indexes:
                await connection.execute(CreateIndex(index, if_not_exists=True))
    app = create_app(ephemeral=True, webserver_only=True)
    gc.freeze()
    gc.enable()
    print("up", flush=True)
    await uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_keep_alive=3600)).serve([listener])


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, args=[os.environ["PREFECT_HOME"]], daemon=True).start()
    # Loading the server makes much and frees little, so collecting garbage meanwhile only slows it.
    gc.disable()
    asyncio.run(_serve(socket.socket(fileno=int(sys.argv[1]))))
