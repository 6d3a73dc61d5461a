"""`dame serve`: a server, a runner and the console, each a process group of its own, which start and stop together."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from flows.command.temporary_server import NO_PROXY
from flows.console_links import CONSOLE_URL
from flows.serving import server
from flows.serving.console_port import CONSOLE_PORT, console_listener
from flows.serving.market import ServedMarket
from flows.serving.runner import GRACE_S, REFUSED
from schemas.errors import InputError, RunError
from tasks.operating.service_note import only_service_of
from tasks.store.connection import work_folder

Process = subprocess.Popen[bytes]
# Enough for a run to record its end in the store. The runner would spend any longer on calls to the dead server.
_GRACE_WITHOUT_SERVER_S = 5.0


def serve(
    market: ServedMarket,
    host: str,
    port: int,
    name: str,
    scheduled: bool,
    live: Mapping[str, object] | None = None,
    console_port: int | None = None,
) -> None:
    """Serve until a signal says to stop. If either process ends by itself, so does the other, with an error.

    With `live`, a run of the `live` deployment is kept going with those parameters. The console only reads, so
    the market goes on if that ends.
    """
    environment = {"PREFECT_LOGGING_LEVEL": "INFO", **os.environ, **market.environment()}
    with _until_told_to_stop(), ExitStack() as stack:
        stack.enter_context(only_service_of(market.db))
        processes: dict[str, Process] = {}
        if not os.environ.get("PREFECT_API_URL"):
            processes["Prefect's server"], environment = stack.enter_context(
                _server(market.db, host, port, environment)
            )
        console = stack.enter_context(_console(market.db, host, console_port, own_server=bool(processes)))
        environment = {CONSOLE_URL: console} | environment
        arguments = ["flows.serving.runner", f"{name}-" if name else "", "scheduled" if scheduled else "unscheduled"]
        arguments += [json.dumps(live), "own-server" if processes else "shared-server"]
        runner = processes["The runner"] = stack.enter_context(_process(arguments, environment, work_folder(market.db)))
        rerun_id = _first_line(runner, "The deployments could not be served")
        if rerun_id.startswith(REFUSED):
            raise InputError(rerun_id.removeprefix(REFUSED).strip())
        ui = server.ui_address(environment)
        form = server.form_address(environment, rerun_id) if len(processes) > 1 else "Deployments, rerun, Custom run"
        print(
            f"Serving {market.case} into {market.db}, with schedules {'on' if scheduled else 'off'}"
            f"{'' if live is None else ' and real time live'}.\n"
            f"  Console      {console}\n  Prefect UI   {ui}\n  Rerun a day  {form}\nCtrl-C stops it all.",
            flush=True,
        )
        while not (ended := [what for what, process in processes.items() if process.poll() is not None]):
            time.sleep(0.5)
        _stop(runner, _GRACE_WITHOUT_SERVER_S)
        raise RunError(f"{ended[0]} has stopped. Nothing stored is lost: start `dame serve` again, and it catches up.")
    print("Stopped.")


@contextmanager
def _until_told_to_stop() -> Iterator[None]:
    """A shell's `&` ignores SIGINT, which must still stop us. `nohup` ignores SIGHUP, and means it."""
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    before = {
        stop: signal.signal(stop, signal.default_int_handler) for stop in (signal.SIGINT, signal.SIGTERM, *hangup)
    }
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


@contextmanager
def _server(db: Path, host: str, port: int, outer: Mapping[str, str]) -> Iterator[tuple[Process, dict[str, str]]]:
    """The server once it is up, and the environment in which to reach it."""
    password = outer.get(server.PASSWORD, "")
    server.require_password(host, password)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. --port chooses another.") from None
    home = db.with_name(f"{db.name}.prefect")
    home.mkdir(mode=0o700, exist_ok=True)
    # The user's profiles and keys belong to another server.
    foreign = (server.PASSWORD, "PREFECT_PROFILE", "PREFECT_PROFILES_PATH", "PREFECT_API_KEY", "PREFECT_UI_URL")
    environment = {key: value for key, value in outer.items() if key not in foreign}
    environment |= server.server_settings(home, host, listener.getsockname()[1], password)
    print("Starting Prefect's server...", flush=True)
    with listener, _process(["flows.serving.server", str(listener.fileno())], environment, home, listener) as process:
        listener.close()
        _first_line(process, "Prefect's server did not start")
        yield process, environment | NO_PROXY


@contextmanager
def _console(db: Path, host: str, port: int | None, own_server: bool) -> Iterator[str]:
    """The console's address. Unless a port is asked for, it takes its usual one, or any if that is taken."""
    password = os.environ.get(server.PASSWORD, "")
    # With another's Prefect server, --host has never needed a password.
    host = host if own_server or password.strip() else "127.0.0.1"
    try:
        listener = console_listener(host, CONSOLE_PORT if port is None else port, password, "--console-port")
    except InputError:
        if port is not None:
            raise
        listener = console_listener(host, 0, password, "--console-port")
    arguments = ["flows.console.server", str(db), str(listener.fileno())]
    with listener, _process(arguments, os.environ, work_folder(db), listener):
        address = server.address(host, listener.getsockname()[1])
        listener.close()
        yield address


@contextmanager
def _process(arguments: Sequence[str], env: Mapping[str, str], cwd: Path, *handed: socket.socket) -> Iterator[Process]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        pass_fds=[listener.fileno() for listener in handed],
        env=env,
        cwd=cwd,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            _stop(process, GRACE_S)


def _stop(process: Process, grace_s: float) -> None:
    assert process.stdin is not None
    if process.stdin.closed:
        return
    process.stdin.close()
    # A second Ctrl-C cuts the wait short.
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(grace_s)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


def _first_line(process: Process, failure: str) -> str:
    assert process.stdout is not None
    if not (line := process.stdout.readline()):
        raise RunError(f"{failure}; the lines above say why.")
    return line.decode().strip()
