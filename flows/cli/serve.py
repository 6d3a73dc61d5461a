"""`dame serve`."""

import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from flows.cli.options import DEFAULT_DB, CaseFolder, Db
from flows.serving.market import QUIET_S, ServedMarket, live_time
from schemas.errors import InputError
from tasks.operating import CATCH_UP_DAYS

if TYPE_CHECKING:
    from schemas.settings import Settings

app = typer.Typer()

_HOST_HELP = "Where to listen. Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must hold a password."


@app.command()
def serve(
    case: CaseFolder,
    host: Annotated[str, typer.Option(help=_HOST_HELP)] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4200,
    console_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The console's port. Unless given, 4201, or any if that is taken."),
    ] = None,
    schedules: Annotated[bool, typer.Option(help="Without them, runs start only from the UI and from events.")] = True,
    name: Annotated[str, typer.Option(help="Put before each deployment's name, so markets can share a server.")] = "",
    catch_up_days: Annotated[int, typer.Option(min=0, help="The most missed days to catch up.")] = CATCH_UP_DAYS,
    quiet_seconds: Annotated[
        float, typer.Option(min=0, max=3600, help="How long a file must lie unchanged before it is read.")
    ] = QUIET_S,
    live: Annotated[bool, typer.Option("--live", help="Run real time on the clock, in place of a replay.")] = False,
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help="With --live: rehearse from this interval.")
    ] = "",
    until: Annotated[str, typer.Option(metavar="TIME", help="With --live: stop dispatching at this time.")] = "",
    speed: Annotated[
        float, typer.Option(min=0, metavar="N", help="With --live: rehearse N times as fast as the wall clock.")
    ] = 1.0,
    db: Db = DEFAULT_DB,
) -> None:
    """Run the market daily: a Prefect server with its UI, the schedules, the events, the forms and the console.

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
    settings = read_settings(case)
    dates_with(db, "day_ahead")
    first = live_time(start)
    if live:
        _check_live(db, settings, first, live_time(until), speed)
    elif start or until or speed != 1:
        raise InputError("--from, --until and --speed are for live real time: add --live")
    rehearsed_from = _in_market_time(first, settings).date() if first else None
    market = ServedMarket(case.resolve(), db.resolve(), catch_up_days, quiet_seconds, rehearsed_from)
    parameters = {"start": start, "until": until, "speed": speed} if live else None
    serve(market, host, port, name, schedules, parameters, console_port)


def _check_live(db: Path, settings: "Settings", start: datetime | None, until: datetime | None, speed: float) -> None:
    """Refuse now what the live run would refuse at every restart."""
    from flows.live.loop import LiveOptions, span_to_run
    from tasks.store.live import running_alone

    span_to_run(settings, LiveOptions(start, until, speed))
    with running_alone(db):
        pass


def _in_market_time(moment: datetime, settings: "Settings") -> datetime:
    zone = ZoneInfo(settings.timezone)
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
