"""The console as an ASGI app: its routes, its files, and how it answers a request that it cannot meet."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

from anyio import to_thread
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from flows.console.api import ABOUT, api_routes
from flows.console.guards import guarded
from flows.console.pages import page_routes
from schemas.errors import InputError, RunError
from tasks.live.so_far import day_so_far
from tasks.showing.console.library import Library
from tasks.showing.console.page import ASSETS, console_asset, problem_page

_MOST_AT_ONCE = 4
_TITLES = {404: "Not found", 405: "The console only reads", 503: "The store cannot be read"}


def console_app(db: Path, password: str = "") -> ASGIApp:
    # FastAPI's own pages of documentation load their scripts from the network.
    app = FastAPI(
        title="dame-market",
        version=version("dame-market"),
        description=ABOUT,
        docs_url=None,
        redoc_url=None,
        lifespan=_few_at_a_time,
    )
    library = Library(db, day_so_far)
    app.include_router(api_routes(library))
    app.include_router(page_routes(library))
    app.add_api_route("/static/{name}", _static, include_in_schema=False)

    def refuse(request: Request, error: Exception) -> Response:
        status, message = _refusal(request, error)
        if request.url.path.startswith("/api/"):
            return JSONResponse({"detail": message}, status)
        page = problem_page(_TITLES.get(status, "That address has a fault"), message)
        return HTMLResponse(page.html(db.name, request.url.path), status)

    for kind in (InputError, RunError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, refuse)
    return guarded(app, password)


@asynccontextmanager
async def _few_at_a_time(app: FastAPI) -> AsyncIterator[None]:
    """A request can hold a whole day in memory, so a crowd of them must queue rather than starve the market."""
    to_thread.current_default_thread_limiter().total_tokens = _MOST_AT_ONCE
    yield


def _refusal(request: Request, error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        return 422, " ".join(
            f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Value error, ')}." for fault in error.errors()
        )
    if isinstance(error, HTTPException):
        return (
            error.status_code,
            f"There is nothing at {request.url.path}." if error.status_code == 404 else error.detail,
        )
    return 404 if isinstance(error, InputError) else 503, str(error)


def _static(request: Request, name: str) -> Response:
    if name not in ASSETS:
        raise HTTPException(404)
    content, tag = _tagged(name)
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"ETag": tag})
    return Response(
        content, media_type="text/css" if name.endswith(".css") else "text/javascript", headers={"ETag": tag}
    )


@cache
def _tagged(name: str) -> tuple[bytes, str]:
    content = console_asset(name).encode()
    return content, f'"{hashlib.sha256(content).hexdigest()[:16]}"'
