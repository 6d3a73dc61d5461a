"""`dame console`."""

import os
import signal
from contextlib import suppress
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db

app = typer.Typer()

_HOST_HELP = "Where to listen. Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must hold a password."


@app.command()
def console(
    host: Annotated[str, typer.Option(help=_HOST_HELP)] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4201,
    db: Db = DEFAULT_DB,
) -> None:
    """Serve a read-only web site over the store: its days, prices, resources and money, with a JSON and CSV API."""
    from flows.console.server import serve_console
    from flows.serving.console_port import console_listener
    from flows.serving.server import PASSWORD, address
    from tasks.operating.status import read_status

    with console_listener(host, port, os.environ.get(PASSWORD, ""), "--port") as listener:
        # A store that no page could read is better refused now.
        read_status(db)
        # The server raises the signal again once it has shut down, and being told to stop is no failure.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            print(f"The console of {db} is at {address(host, listener.getsockname()[1])}\nCtrl-C stops it.", flush=True)
            serve_console(db.resolve(), listener)
