"""The lasting Prefect server, with its UI, schedules and triggers. `dame serve` runs this module as a process."""

import ipaddress
import os
import signal
import socket
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from flows.command.loading import loading
from flows.command.web_server import serve_app
from schemas.errors import InputError

PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def address(host: str, port: int) -> str:
    """Where this machine reaches a server that listens on `host`."""
    host = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def ui_address(environment: Mapping[str, str]) -> str:
    return environment.get("PREFECT_UI_URL") or environment["PREFECT_API_URL"].rstrip("/").removesuffix("/api")


def form_address(environment: Mapping[str, str], deployment_id: object) -> str:
    """A deployment's form in the UI. A server keeps its current UI under /v2, unless we are told where that is."""
    version = "" if environment.get("PREFECT_UI_URL") else "/v2"
    return f"{ui_address(environment)}{version}/deployments/deployment/{deployment_id}/run"


def require_password(host: str, password: str) -> None:
    if not password.strip() and not is_loopback(host):
        raise InputError(
            f"Listening on {host!r} needs a password, since whoever reaches Prefect can run programs as you. "
            f"Set {PASSWORD} to NAME:PASSWORD, or leave --host out."
        )


def server_settings(home: Path, host: str, port: int, password: str) -> dict[str, str]:
    """For the server, and for the processes that talk to it."""
    require_password(host, password)
    url = address(host, port)
    return {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"{url}/api",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": url,
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true",
        "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "true",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "DO_NOT_TRACK": "1",
        **_no_proxy_for(urlsplit(url).hostname),
    } | ({PASSWORD: password, "PREFECT_API_AUTH_STRING": password} if password else {})


def _no_proxy_for(host: str | None) -> dict[str, str]:
    """The server reaches itself directly, and keeps the user's proxy for the notifications that it sends."""
    hosts = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), host]))
    return {"no_proxy": hosts, "NO_PROXY": hosts}


class OwnPagesOnly:
    """With no password, keeps out other sites open in the operator's browser.

    CORS covers neither a websocket nor a site that points its own name at loopback.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_own(Headers(scope=scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Without a password, only this server's own pages may use it.", 403)(
                scope, receive, send
            )


def _is_own(headers: Headers) -> bool:
    own = f"http://{headers.get('host', '')}"
    try:
        return is_loopback(urlsplit(own).hostname or "") and headers.get("origin", own) == own
    except ValueError:
        return False


def stop_with_parent(grace_s: float) -> None:
    """Standard input closes when `dame serve` ends, however it ends. Then this process's whole group ends."""

    def stop() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)
        threading.Event().wait(grace_s)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=stop, daemon=True).start()


def _serve(listener: socket.socket) -> None:
    with loading():
        from prefect.server.api.server import create_app

        app: ASGIApp = create_app(final=True)
    app = app if os.environ.get(PASSWORD) else OwnPagesOnly(app)
    serve_app(app, listener, log_level="warning", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    stop_with_parent(grace_s=10)
    _serve(socket.socket(fileno=int(sys.argv[1])))
