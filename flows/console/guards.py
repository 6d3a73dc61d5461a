"""Who may read the console, and what a browser may do with its pages."""

import secrets
from base64 import b64encode

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flows.serving.server import OwnPagesOnly

# Plotly styles its charts inline, and draws a picture of one through a blob.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}


def guarded(app: ASGIApp, password: str) -> ASGIApp:
    """The Prefect server's rule: everyone gives the password, or if there is none only loopback's own pages get in."""
    app = _WithPolicy(app)
    return _PasswordOnly(app, password) if password.strip() else OwnPagesOnly(app)


class _PasswordOnly:
    """HTTP basic authentication against NAME:PASSWORD."""

    def __init__(self, app: ASGIApp, password: str) -> None:
        self.app = app
        self._expected = b64encode(password.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._admits(Headers(scope=scope)):
            await self.app(scope, receive, send)
            return
        challenge = {"WWW-Authenticate": 'Basic realm="dame console", charset="UTF-8"'}
        await PlainTextResponse("Give the Prefect server's name and password.", 401, challenge)(scope, receive, send)

    def _admits(self, headers: Headers) -> bool:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "basic" and secrets.compare_digest(given.strip().encode(), self._expected)


class _WithPolicy:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        await self.app(scope, receive, sending)
