"""Watching the case for meter files and for submissions."""

import logging
from datetime import datetime

from prefect.logging import get_logger

from flows import events
from flows.live.intake import IntakeWatch
from flows.live.notices import LiveEvent
from flows.serving.market import ServedMarket
from tasks.case.files.finished import Stamps, unfinished
from tasks.live.market_time import live_now
from tasks.operating.arrivals import unsettled_files

_NAMED = 10


class MeterWatch:
    """Looks rather than listens, since a shared drive sends no notice of a change."""

    def __init__(self, market: ServedMarket) -> None:
        self.market = market
        self._told: Stamps = {}

    def look(self) -> None:
        """Emit one event for whatever has arrived, once all of it is finished."""
        files = unsettled_files(self.market.db, self.market.case)
        # A file that a lock held back returns with the stamp it had, and must be told of again.
        self._told = {file: stamp for file, stamp in self._told.items() if file in files}
        new = [file for file, stamp in files.items() if self._told.get(file) != stamp]
        if new and not unfinished(files, self.market.quiet_s):
            self._told = files
            more = f" and {len(new) - _NAMED:,} more" if len(new) > _NAMED else ""
            message = f"New or changed: {', '.join(new[:_NAMED])}{more}"
            events.emit(events.METERS_CHANGED, self.market.db, None, message, next_stage="settlement")


def watch_submissions(market: ServedMarket) -> None:
    """On threads that end with the process."""

    def clock() -> datetime | None:
        # A rehearsal has no time until its live run has set the clock. By the wall clock, every bid would be late.
        return live_now(market.db) if market.rehearsed_from else market.now()

    def tell(event: LiveEvent) -> None:
        level = logging.INFO if event.name == events.SUBMISSION_ACCEPTED else logging.WARNING
        get_logger("dame").log(level, event.message)
        event.emit(market.db)

    IntakeWatch(market.case, market.db, clock, tell).begin()
