"""A store, its service and the time, from which everything that is due follows."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from shlex import quote
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.case import make_settings, read_settings
from tasks.operating import CATCH_UP_DAYS, timetable
from tasks.operating.due import missed_dates
from tasks.operating.service_note import ServiceNote, is_served, read_service_note
from tasks.operating.status.days import StoredDays
from tasks.operating.status.model import DayStatus
from tasks.store.connection import EmptyStore
from tasks.wording import moment

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Situation:
    db: Path
    now: datetime
    note: ServiceNote | None
    stored: StoredDays
    settings: Settings
    settings_fault: str | None
    """Why the served case's settings cannot be read. `settings` are then those of the latest run."""

    @staticmethod
    def read(db: Path, now: datetime) -> "Situation":
        note = read_service_note(db)
        try:
            stored = StoredDays.read(db)
        except EmptyStore:
            if note is None:
                raise
            stored = StoredDays()
        fault = None
        if note:
            try:
                return Situation(db, now, note, stored, read_settings(note.case), None)
            except InputError as error:
                fault = str(error)
        settings = Settings(timezone=note.timezone) if note else Settings()
        with suppress(InputError):
            settings = make_settings(settings.given() | stored.latest_settings())
        return Situation(db, now, note, stored, settings, fault)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def today(self) -> date:
        return timetable.date_at(self.now, self.settings)

    @cached_property
    def days(self) -> list[DayStatus]:
        return self.stored.statuses(self.zone)

    @cached_property
    def cleared(self) -> list[date]:
        return [run.trade_date for run in self.stored.runs if run.is_current and "day_ahead" in run.stages]

    @cached_property
    def since(self) -> datetime | None:
        """From when results have been due. None for a store that only replays history.

        With no service, a store follows the clock once a day-ahead market has been cleared by itself on the eve of its
        date, or on the day. A run that goes on to settle a day that is not over is a simulation.
        """
        if self.note:
            return self.note.since if self.note.follows_clock else None
        timely = [
            started_at
            for trade_date, started_at in self.stored.cleared_alone
            if timetable.date_at(started_at, self.settings) in (trade_date - DAY, trade_date)
        ]
        return min(timely, default=None)

    @cached_property
    def service_is_running(self) -> bool | None:
        return is_served(self.db) if self.note and not self.note.work_pool else None

    @property
    def is_scheduled(self) -> bool:
        """Whether schedules are at work, as far as can be told."""
        return bool(self.note and self.note.scheduled and self.service_is_running is not False)

    def late_day_ahead_dates(self) -> list[date]:
        """The dates whose day-ahead market is past due, less those that the market has given up on."""
        tomorrow = self.today + DAY
        if self.since is None or tomorrow in self.cleared:
            return []
        last = tomorrow if self.now >= timetable.day_ahead_due(tomorrow, self.settings) else self.today
        if last in self.cleared:
            return []
        missed = missed_dates(self.cleared, last)
        if missed and len(missed) <= (self.note.catch_up_days if self.note else CATCH_UP_DAYS) + 1:
            return missed
        # With nothing recent to follow, a service starts from the day after its own first.
        first = timetable.date_at(self.since, self.settings) + DAY
        first = max(first, missed[0]) if missed else first
        return [first + DAY * ahead for ahead in range((last - first).days + 1)]

    def settlement_due(self, trade_date: date) -> datetime:
        """A service that finds old days to run has as long for them as it would for yesterday."""
        end = timetable.day_end(trade_date, self.settings)
        return max(end, self.since or end) + timedelta(hours=self.settings.settlement_due_h)

    def say(self, time: datetime) -> str:
        return moment(time.replace(second=0, microsecond=0), self.today, self.settings.timezone)

    def command(self, words: str) -> str:
        """A `dame` command that can be pasted, with the case's folder for CASE where that is known."""
        folders = [run.case_folder for run in self.stored.runs if run.case_folder]
        case = str(self.note.case) if self.note else folders[-1] if folders else "CASE"
        return f"`dame {words.replace('CASE', quote(case))} --db {quote(str(self.db))}`"
