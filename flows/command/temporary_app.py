"""The temporary server's process: Prefect's own routes and orchestration on SQLite, with no UI and no services.

Prefect's `create_app` takes over a second to build every route and start a task queue. So the routes that a flow run
calls are served at once, and that app is built only if some other is asked for.
"""

import base64
import gc
import hmac
import os
import shutil
import socket
import sqlite3
import sys
import threading
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

_FLOW_ROUTERS = ("flows", "flow_runs", "task_runs", "admin", "events")


def _leave_with_parent(home: Path) -> None:
    """Standard input closes when the command ends, however it ends."""
    os.read(0, 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def _create_tables(file: Path) -> None:
    """From the finished schema, since migrating to it step by step takes seconds."""
    from prefect.server.database import orm_models
    from sqlalchemy.dialects import sqlite
    from sqlalchemy.schema import CreateIndex, CreateTable, ExecutableDDLElement

    statements: list[ExecutableDDLElement] = []
    for table in orm_models.Base.metadata.tables.values():
        # Some indexes are declared twice, which `create_all` trips over.
        statements += [CreateTable(table), *(CreateIndex(index, if_not_exists=True) for index in table.indexes)]
    dialect = sqlite.dialect()
    script = "".join(f"{statement.compile(dialect=dialect)};" for statement in statements)
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(f"PRAGMA synchronous = OFF; BEGIN; {script} COMMIT;")


def _app(password: str) -> "ASGIApp":
    from fastapi import FastAPI
    from fastapi.exceptions import RequestValidationError
    from prefect.server import api
    from prefect.server.api import server
    from prefect.server.exceptions import ObjectNotFoundError
    from sqlalchemy.exc import IntegrityError

    flow_app = FastAPI(
        routes=[route for name in _FLOW_ROUTERS for route in getattr(api, name).router.routes],
        exception_handlers={
            Exception: server.custom_internal_exception_handler,
            RequestValidationError: server.validation_exception_handler,
            IntegrityError: server.integrity_exception_handler,
            ObjectNotFoundError: server.prefect_object_not_found_exception_handler,
        },
    )
    whole_app = cache(lambda: server.create_app(ephemeral=True, webserver_only=True))
    credentials = b"Basic " + base64.b64encode(password.encode())

    async def app(scope: "Scope", receive: "Receive", send: "Send") -> None:
        given = dict(scope["headers"]).get(b"authorization", b"")
        # The whole app refuses a request without the password. A websocket must give it in its first message.
        admitted = scope["type"] == "websocket" or hmac.compare_digest(given, credentials)
        if admitted and scope["path"].removeprefix("/api/").partition("/")[0] in _FLOW_ROUTERS:
            await flow_app({**scope, "root_path": "/api"}, receive, send)
        else:
            await whole_app()(scope, receive, send)

    return app


def _serve(listener: socket.socket, home: Path) -> None:
    threading.Thread(target=_leave_with_parent, args=[home], daemon=True).start()
    # Loading the server makes much and frees little, so collecting garbage meanwhile only slows it.
    gc.disable()
    import uvicorn
    from sqlalchemy.orm import configure_mappers

    _create_tables(home / "prefect.db")
    app = _app(os.environ["PREFECT_SERVER_API_AUTH_STRING"])
    config = uvicorn.Config(app, lifespan="off", log_level="error", timeout_keep_alive=3600)
    config.load()
    configure_mappers()
    gc.freeze()
    gc.enable()
    print("up", flush=True)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), Path(os.environ["PREFECT_HOME"]))
