"""Serving an app from a child process, on a socket that its parent has opened."""

import os
import socket
import sys
from collections.abc import Callable
from typing import Any

import uvicorn
from starlette.types import ASGIApp


def serve_app(
    app: ASGIApp, listener: socket.socket, once_started: Callable[[], None] | None = None, **config: Any
) -> None:
    """Serve until stopped. One line on standard output tells the parent that the app has started."""

    class AnnouncingServer(uvicorn.Server):
        async def startup(self, *args: Any, **kwargs: Any) -> None:
            await super().startup(*args, **kwargs)
            if not self.started:
                return
            if once_started:
                once_started()
            print("up", flush=True)
            # The parent reads no further.
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    AnnouncingServer(uvicorn.Config(app, lifespan="on", **config)).run([listener])
