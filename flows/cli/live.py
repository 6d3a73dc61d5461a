"""`dame live`."""

import os
import signal
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.options import DEFAULT_DB, CaseFolder, Db

if TYPE_CHECKING:
    from flows.live.notices import LiveEvent

app = typer.Typer()


def time_option(flag: str, description: str) -> Any:
    return typer.Option(flag, help=description, parser=_parse_time, metavar="TIME")


def _parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time such as 2020-07-06T18:30") from None


@app.command()
def live(
    case: CaseFolder,
    start: Annotated[
        datetime | None, time_option("--from", "When the first interval begins; the next one unless given.")
    ] = None,
    until: Annotated[datetime | None, time_option("--until", "Dispatch the intervals that start before this.")] = None,
    speed: Annotated[
        float, typer.Option(min=0, metavar="N", help="Run N times as fast as the wall clock. 0 never waits.")
    ] = 1.0,
    db: Db = DEFAULT_DB,
) -> None:
    """Run real time on the clock, knowing only what has arrived. Started again, it goes on where it stopped.

    A TIME is ISO 8601, in market time unless it has an offset.
    """
    from flows.live.loop import LiveOptions, run_live

    dispatched = 0

    def tell(event: "LiveEvent") -> None:
        print(f"{event.message} [{event.name}]", flush=True)
        if os.environ.get("PREFECT_API_URL"):
            event.emit(db.resolve())

    def count(start: datetime) -> None:
        nonlocal dispatched
        dispatched += 1

    options = LiveOptions(start, until, speed, on_event=tell, on_interval=count)
    before = signal.signal(signal.SIGTERM, lambda *_: options.stop.set())
    try:
        run_live(case, db, options)
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"Intervals dispatched: {dispatched}. `dame query` reads a day under way in live.prices and live.awards.")
