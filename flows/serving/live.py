"""Live real time as a deployment."""

from datetime import date, timedelta
from typing import Annotated

from prefect import flow, get_run_logger
from pydantic import Field

from flows import events
from flows.serving.deployed import after_crash
from flows.serving.market import ServedMarket, live_time
from flows.serving.plain_failures import failing_plainly

# Tomorrow's market is left to the `day-ahead` schedule for this long after the close.
_DAY_AHEAD_GRACE = timedelta(minutes=15)


@flow(name="live-real-time", on_crashed=[after_crash])
@failing_plainly
def live(
    start: Annotated[str, Field(description="For a rehearsal: the first interval, as YYYY-MM-DD HH:MM.")] = "",
    until: Annotated[str, Field(description="Stop before the interval that starts then. Empty never stops.")] = "",
    speed: Annotated[float, Field(ge=0, description="For a rehearsal: times as fast as the wall clock.")] = 1.0,
) -> None:
    """Run real time on the clock, going on from what is stored. At midnight, settlement follows by event."""
    from flows.live.loop import LiveOptions, run_live
    from flows.live.notices import LiveEvent

    market, log = ServedMarket.from_environment(), get_run_logger()

    def tell(event: LiveEvent) -> None:
        log.info(event.message)
        event.emit(market.db)

    def hand_over(trade_date: date, run_id: int) -> None:
        message = f"{trade_date}: real_time is stored in run {run_id}"
        log.info(message)
        events.emit(events.REAL_TIME_CLEARED, market.db, trade_date, message, "settlement", run_id=run_id)

    try:
        grace = _DAY_AHEAD_GRACE if speed == 1 and not start.strip() else timedelta(0)
        options = LiveOptions(
            live_time(start), live_time(until), speed, day_ahead_grace=grace, on_event=tell, on_stored=hand_over
        )
        run_live(market.case, market.db, options)
    except Exception as error:
        events.emit(events.RUN_FAILED, market.db, None, f"Live real time has stopped: {error}")
        raise
