"""Serving the console. `dame serve` runs this module as a process."""

import os
import select
import socket
import sys
from pathlib import Path

import uvicorn

from flows.serving.server import PASSWORD, stop_with_parent


def serve_console(db: Path, listener: socket.socket) -> None:
    """Serve until stopped."""
    from flows.console.app import console_app

    app = console_app(db, os.environ.get(PASSWORD, ""))
    config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    stop_with_parent(grace_s=5)
    # The market comes first: the pages are not loaded until someone asks for one, and they yield the processor to runs.
    os.nice(5)
    handed = socket.socket(fileno=int(sys.argv[2]))
    select.select([handed], [], [])
    serve_console(Path(sys.argv[1]), handed)
