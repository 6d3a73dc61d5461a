"""Real time on the clock: at each cut-off, read what has arrived, and dispatch the next interval."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from math import ceil, isfinite
from pathlib import Path
from zoneinfo import ZoneInfo

from dame_models.market_data.knowledge import real_time_cut_off
from flows import events
from flows.live.back_office import BackOffice, OnStored
from flows.live.clock import MarketClock, in_utc
from flows.live.intake import IntakeWatch
from flows.live.notices import LiveEvent, Notices
from schemas.errors import InputError, RunError
from schemas.settings import Settings
from schemas.trade_calendar import RTD_MINUTES, day_start
from tasks.case import read_settings, require_date
from tasks.case.files.folder import require_folder
from tasks.live.arrivals import FolderWatch, wait_for_writers
from tasks.live.day import LiveDay, Opening
from tasks.live.dispatch import Dispatched
from tasks.live.episodes import Episodes
from tasks.live.market_time import withdraw_clock
from tasks.live.upcoming import Upcoming
from tasks.running.live_runs import live_run_of
from tasks.store import live
from tasks.store.locks import refuse_if_locked

_DAY, _INTERVAL = timedelta(days=1), timedelta(minutes=RTD_MINUTES)
_QUIET_S = 2.0
# Of the time from a cut-off to its interval. It is kept for working out a fall-back and storing it.
_RESERVED_SHARE = 0.1


@dataclass(frozen=True)
class LiveOptions:
    """Times with no offset are in market time."""

    start: datetime | None = None
    """The clock starts at the cut-off of the interval that begins then. None is the next by the wall clock."""
    until: datetime | None = None
    """Intervals that start before this are dispatched. None runs until `stop` is set."""
    speed: float = 1.0
    """Market seconds to a second of the wall clock. At 0 the market never waits and is never late."""
    quiet_s: float | None = None
    """How long a file must lie unchanged before it is read. None is two seconds of market time."""
    day_ahead_grace: timedelta = timedelta(0)
    """How long after the close a schedule has to clear tomorrow's day-ahead market, before the loop does."""
    on_event: Callable[[LiveEvent], None] = lambda event: None
    """Called from more than one thread. Whatever it raises is logged."""
    on_stored: OnStored | None = None
    """Called with a trade date and the run that it became, off the dispatching thread. None settles the day here."""
    on_interval: Callable[[datetime], None] = lambda start: None
    """Called with an interval's start once it is readable, unless it was missed."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Set it to end the loop between two intervals."""


def run_live(folder: Path, db: Path, options: LiveOptions) -> None:
    """Run a case's real time live. Started again, it goes on from what it has stored."""
    folder, db = folder.resolve(), db.resolve()
    require_folder(folder)
    settings = _settings(folder, db)
    first, until = span_to_run(settings, options)
    with live.running_alone(db):
        withdraw_clock(db)
        _Loop(folder, db, options, until).run(first, settings)


def span_to_run(settings: Settings, options: LiveOptions) -> tuple[datetime, datetime | None]:
    """The first interval's start and the end, in UTC. Raises InputError if the market cannot run live like that."""
    zone = ZoneInfo(settings.timezone)
    first = _next_interval(in_utc(options.start, settings) or datetime.now(UTC))
    until = in_utc(options.until, settings)
    if until and until < first:
        raise InputError(f"--until is before the first interval, {first.astimezone(zone)}")
    if not isfinite(options.speed):
        raise InputError(f"--speed takes a finite number, not {options.speed}")
    if options.speed and not settings.real_time_lead_s:
        raise InputError("The setting real_time_lead_s is 0, which leaves a live run no time. Give it some seconds.")
    require_date(first.astimezone(zone).date(), settings)
    return first, until


class _Loop:
    def __init__(self, folder: Path, db: Path, options: LiveOptions, until: datetime | None) -> None:
        self._folder, self._db, self._options, self._until = folder, db, options, until
        market_quiet_s = _QUIET_S / options.speed if options.speed else 0.0
        self._quiet_s = market_quiet_s if options.quiet_s is None else options.quiet_s
        self._follows_wall = options.start is None and options.speed == 1
        self._clock = MarketClock(db, options.speed, options.stop)
        self._notices = Notices(folder, options.on_event)
        self._office = BackOffice(folder, db, self._clock, self._notices, options.on_stored, options.day_ahead_grace)
        self._episodes = Episodes(db)
        self._watch = FolderWatch(folder)
        self._intake = IntakeWatch(folder, db, self._clock.now, self._notices.relay, options.speed)

    def run(self, first: datetime, settings: Settings) -> None:
        try:
            day = self._set_out(first, settings)
            self._office.start()
            while day:
                day = self._run_day(day)
        except BaseException as error:
            self._intake.abandon()
            self._office.close(wait=isinstance(error, Exception))
            raise
        self._intake.close()
        self._office.close(wait=True)

    def _set_out(self, first: datetime, settings: Settings) -> LiveDay | None:
        """Finish what an earlier process left, get the first day ready, and only then start the clock."""
        self._set_clock(real_time_cut_off(settings, first))
        trade_date = first.astimezone(ZoneInfo(settings.timezone)).date()
        while live_run_of(self._db, trade_date):
            trade_date += _DAY
        under_way, yesterday = live.dates_under_way(self._db), None
        for earlier in (each for each in under_way if each < trade_date):
            yesterday = LiveDay.resumed(self._folder, self._db, earlier, self._quiet_s)
            self._miss(yesterday, yesterday.grid.count, "the market was not running")
            self._office.store(earlier)
        midnight = day_start(trade_date, settings.timezone)
        first = max(first, midnight)
        if not self._reaches(midnight):
            return None
        self._set_clock(real_time_cut_off(settings, first))
        wait_for_writers(self._folder, self._quiet_s)
        self._intake.begin()
        day = self._open(trade_date, yesterday)
        self._miss(day, (first - day.grid.start) // _INTERVAL, "the market was not running")
        self._set_clock(day.cut_off(day.interval))
        self._take_in(day)
        self._look_ahead(day, at_once=not self._follows_wall)
        self._set_clock(day.cut_off(day.interval), running=True)
        return day

    def _open(self, trade_date: date, yesterday: LiveDay | None) -> LiveDay:
        if live.step_files(self._db, trade_date):
            return LiveDay.resumed(self._folder, self._db, trade_date, self._quiet_s)
        refuse_if_locked(self._db, trade_date)
        upcoming = self._upcoming(trade_date, yesterday)
        self._office.clear(upcoming)
        day = upcoming.take()
        assert day is not None
        day.begin(yesterday)
        return day

    def _run_day(self, day: LiveDay) -> LiveDay | None:
        """Returns the next day, if it is to be run."""
        stop = self._options.stop
        while not day.is_over and self._reaches(day.grid.at(day.interval)) and not stop.is_set():
            is_due = self._clock.has_reached(day.cut_off(day.interval))
            started = (min(self._clock.now(), self._until or day.grid.end) - day.grid.start) / _INTERVAL
            if started > day.interval:
                self._miss(day, min(ceil(started), day.grid.count), "the market was late")
                continue
            self._take_in(day)
            if is_due:
                self._dispatch(day)
        if not day.is_over:
            return None
        self._office.store(day.trade_date)
        if not self._reaches(day.grid.end):
            return None
        following = self._office.next_day(stop, patient=bool(self._options.speed) and self._until is None)
        if following is None:
            return None
        if following.has_begun:
            raise RunError(f"{following.trade_date} has been run live already. Give --from to go on from there.")
        following.begin(day)
        self._notices.new_day()
        self._look_ahead(following)
        return following

    def _dispatch(self, day: LiveDay) -> None:
        start = day.grid.at(day.interval)
        done = day.dispatch(self._clock.deadline(start - _lead(day.settings) * _RESERVED_SHARE))
        self._tell(day, start, done)
        self._options.on_interval(start)

    def _miss(self, day: LiveDay, until: int, reason: str) -> None:
        while day.interval < until:
            start = day.grid.at(day.interval)
            self._tell(day, start, day.miss(until, reason))

    def _tell(self, day: LiveDay, start: datetime, done: Dispatched) -> None:
        for change in self._episodes.after(done.tables):
            self._notices.episode(change, start, day.settings.timezone)
        if done.findings:
            message = f"{day.trade_date}: a fall-back fails verification, and binds all the same"
            self._notices.tell_once(events.LIVE_UNVERIFIED, day.trade_date, message, finding=str(done.findings[0]))

    def _take_in(self, day: LiveDay) -> None:
        """What is found at a cut-off was there by then, although looking takes a moment."""
        if not self._options.speed:
            self._intake.look()
        self._notices.delivered(day.trade_date, day.take_in(min(self._clock.now(), day.cut_off(day.interval))))
        for warning, mark in self._watch.warnings(day.arrivals.inbox.case, day.trade_date):
            self._notices.warn(day.trade_date, warning, mark)

    def _look_ahead(self, day: LiveDay, at_once: bool = False) -> None:
        if self._reaches(day.grid.end):
            self._office.prepare(self._upcoming(day.trade_date + _DAY, day), at_once)

    def _upcoming(self, trade_date: date, yesterday: LiveDay | None) -> Upcoming:
        before = yesterday.arrivals.inbox if yesterday else None
        return Upcoming(self._folder, self._db, trade_date, before, self._quiet_s, self._notices.delivered)

    def _reaches(self, interval_start: datetime) -> bool:
        return self._until is None or interval_start < self._until

    def _set_clock(self, moment: datetime, running: bool = False) -> None:
        if not self._follows_wall:
            self._clock.set(moment, running)


def _settings(folder: Path, db: Path) -> Settings:
    """A fault in `market.toml` does not keep a day that has begun from going on."""
    try:
        return read_settings(folder)
    except InputError:
        if dates := live.dates_under_way(db):
            return Opening.read(db, dates[-1]).day_ahead.day().settings
        raise


def _lead(settings: Settings) -> timedelta:
    return timedelta(seconds=settings.real_time_lead_s)


def _next_interval(moment: datetime) -> datetime:
    return moment + (datetime.fromtimestamp(0, UTC) - moment) % _INTERVAL
