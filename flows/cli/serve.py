"""`dame serve`."""

import re
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, CaseFolder, Db
from flows.serving.market import CATCH_UP_DAYS, QUIET_S, ServedMarket
from schemas.errors import InputError

app = typer.Typer()

_HOST_HELP = "Where to listen. Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must hold a password."


@app.command()
def serve(
    case: CaseFolder,
    host: Annotated[str, typer.Option(help=_HOST_HELP)] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4200,
    schedules: Annotated[bool, typer.Option(help="Without them, runs start only from the UI and from events.")] = True,
    name: Annotated[str, typer.Option(help="Put before each deployment's name, so markets can share a server.")] = "",
    catch_up_days: Annotated[int, typer.Option(min=0, help="The most missed days to catch up.")] = CATCH_UP_DAYS,
    quiet_seconds: Annotated[
        float, typer.Option(min=0, max=3600, help="How long a file must lie unchanged before it is read.")
    ] = QUIET_S,
    db: Db = DEFAULT_DB,
) -> None:
    """Run the market daily: a Prefect server with its UI, the schedules, the events and the rerun form.

    With PREFECT_API_URL set, that server is used and none is started.
    """
    from flows.serving.service import serve
    from tasks.case import read_settings
    from tasks.case.files.folder import require_folder
    from tasks.operating.due import dates_with

    if not re.fullmatch(r"[\w-]*", name):
        raise InputError(f"--name takes letters, digits and dashes, not {name!r}")
    # Faults that every scheduled run would meet are better met now.
    require_folder(case)
    read_settings(case)
    dates_with(db, "day_ahead")
    serve(ServedMarket(case.resolve(), db.resolve(), catch_up_days, quiet_seconds), host, port, name, schedules)
