"""Telling, once, that a day-ahead market was not published in time."""

from datetime import date, datetime, timedelta

from filelock import FileLock

from flows import events
from flows.serving.market import ServedMarket
from tasks.operating import timetable
from tasks.operating.status import late_day_ahead
from tasks.store.connection import work_folder
from tasks.store.live import write_whole


class LateWatch:
    """It opens the store only when another market has fallen due."""

    def __init__(self, market: ServedMarket) -> None:
        self._market = market
        self._looked_for: date | None = None

    def look(self, now: datetime) -> None:
        settings = self._market.settings()
        today = timetable.date_at(now, settings)
        tomorrow = today + timedelta(days=1)
        last_due = tomorrow if now >= timetable.day_ahead_due(tomorrow, settings) else today
        if last_due != self._looked_for:
            self._tell_if_late(now)
            self._looked_for = last_due

    def _tell_if_late(self, now: datetime) -> None:
        db = self._market.db
        late = late_day_ahead(db, now)
        if late is None:
            return
        # In a file, so that neither a restart nor a work pool's next hourly run tells of it again.
        told = work_folder(db) / "late-day-ahead.txt"
        with FileLock(told.with_suffix(".lock")):
            if not told.exists() or told.read_bytes() != str(late.last_date).encode():
                events.emit(events.DAY_AHEAD_LATE, db, late.last_date, f"{late.message} {late.remedy}")
                write_whole(told, str(late.last_date).encode())
