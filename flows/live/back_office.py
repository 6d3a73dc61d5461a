"""The work that needs the store, on a thread of its own so that no interval waits for it."""

import contextvars
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

from flows import events
from flows.live.clock import MarketClock
from flows.live.notices import Notices
from schemas.errors import InputError, RunError
from tasks.intake.office import await_intake
from tasks.live.closing import store_day
from tasks.live.day import LiveDay
from tasks.live.upcoming import Upcoming, run_directly
from tasks.running.run_context import RunContext
from tasks.store.live import discard_day

_POLL_S = 1.0
_RETRY_AFTER = timedelta(minutes=15)
_LISTED_FINDINGS = 12

OnStored = Callable[[date, int], None]


class BackOffice:
    """Stores each finished day, and gets the next one ready. What fails is told, and tried again."""

    def __init__(
        self, folder: Path, db: Path, clock: MarketClock, notices: Notices, on_stored: OnStored | None, grace: timedelta
    ) -> None:
        self._folder, self._db, self._clock, self._notices, self._grace = folder, db, clock, notices, grace
        self._on_stored = on_stored or self._settle
        self._finished: deque[date] = deque()
        self._upcoming: Upcoming | None = None
        self._is_awaited = False
        self._failed_at: datetime | None = None
        self._awaited_error: Exception | None = None
        """Why the next day is not ready, from a try that began when it was already needed."""
        self._errors: list[Exception] = []
        self._wake, self._closing = threading.Event(), threading.Event()
        # The callbacks may need the caller's context, such as its Prefect flow run.
        work = partial(contextvars.copy_context().run, self._work)
        self._thread = threading.Thread(target=work, name="live back office", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def store(self, trade_date: date) -> None:
        self._finished.append(trade_date)
        self._wake.set()

    def prepare(self, upcoming: Upcoming, at_once: bool = False) -> None:
        self._failed_at = self._awaited_error = None
        if at_once:
            self._tend(upcoming)
        self._upcoming = upcoming
        self._wake.set()

    def next_day(self, stop: threading.Event, patient: bool) -> LiveDay | None:
        """The day being prepared, as soon as it has a day-ahead market. Unless `patient`, a failure is raised."""
        assert self._upcoming is not None
        self._is_awaited = True
        self._wake.set()
        while not (day := self._upcoming.take()) and not stop.wait(_POLL_S / 20):
            if self._awaited_error and not patient:
                raise self._awaited_error
        self._upcoming = None
        self._is_awaited = False
        return day

    def close(self, wait: bool) -> None:
        """Waiting ends when the finished days are stored, and raises if one could not be stored or settled."""
        self._upcoming = None
        self._closing.set()
        self._wake.set()
        if wait and self._thread.ident:
            self._thread.join()
            if self._errors:
                raise RunError("\n".join(map(str, self._errors)))

    def _work(self) -> None:
        while True:
            self._wake.clear()
            is_last_round = self._closing.is_set()
            if upcoming := self._upcoming:
                self._tend(upcoming)
            while self._finished and self._store(self._finished[0], is_last_round):
                self._finished.popleft()
            if is_last_round:
                return
            self._wake.wait(_POLL_S)

    def _tend(self, upcoming: Upcoming) -> None:
        now, trade_date = self._clock.now(), upcoming.trade_date
        is_awaited = self._is_awaited
        try:
            changed = upcoming.follow(now)
            is_due = is_awaited or (not upcoming.is_cleared and upcoming.has_closed(now - self._grace))
            may_retry = changed or self._failed_at is None or now >= self._failed_at + _RETRY_AFTER
            may_retry |= is_awaited and self._awaited_error is None
            if is_due and may_retry and not upcoming.is_cleared:
                self.clear(upcoming)
        except Exception as error:
            self._failed_at = now
            self._awaited_error = error if is_awaited else None
            self._notices.tell_once(events.RUN_FAILED, trade_date, f"{trade_date}: {_reason(error)}")

    def clear(self, upcoming: Upcoming) -> None:
        # If the standing tables have a fault, the market goes on with the last good ones, and so does intake.
        with suppress(InputError):
            await_intake(self._folder, self._db, self._clock.now)
        if run_id := upcoming.clear():
            message = f"{upcoming.trade_date}: day_ahead is stored in run {run_id}"
            self._notices.tell(events.DAY_AHEAD_CLEARED, upcoming.trade_date, message, run_id=run_id)
        upcoming.follow(self._clock.now())

    def _store(self, trade_date: date, is_last_try: bool) -> bool:
        try:
            stored = store_day(self._db, self._folder, trade_date)
        except Exception as error:
            message = f"{trade_date} is over, and stays in `live.*` until it can be stored. {_reason(error)}"
            self._notices.tell_once(events.RUN_FAILED, trade_date, message)
            if is_last_try:
                self._errors.append(RunError(f"{message} The next `dame live` will store it."))
            else:
                self._closing.wait(10 * _POLL_S)
            return False
        if stored.findings:
            lines = [f"{trade_date} is stored as it was dispatched, but fails verification:", *stored.findings]
            message = "\n  ".join(lines[: _LISTED_FINDINGS + 1])
            self._notices.tell(events.LIVE_UNVERIFIED, trade_date, message, run_id=stored.run_id)
        try:
            self._on_stored(trade_date, stored.run_id)
        except Exception as error:
            message = f"{trade_date} is stored, but not settled. {_reason(error)}"
            self._notices.tell(events.RUN_FAILED, trade_date, message)
            self._errors.append(RunError(message))
        # Last, so that after a kill the next process sees to the settlement.
        discard_day(self._db, trade_date)
        return True

    def _settle(self, trade_date: date, live_run_id: int) -> None:
        message = f"{trade_date}: real_time is stored in run {live_run_id}"
        self._notices.tell(events.REAL_TIME_CLEARED, trade_date, message, run_id=live_run_id)
        context = RunContext(warn=partial(self._notices.warn, trade_date))
        fields = {"first": "settlement", "rerun": True, "skip_unchanged": True}
        run_id = run_directly(self._db, trade_date, context, "real time cleared", **fields)
        self._notices.tell(
            events.SETTLED, trade_date, f"{trade_date}: settlement is stored in run {run_id}", run_id=run_id
        )


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
