"""Running intake as files arrive, for `dame serve` and `dame live`."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from pathlib import Path

from filelock import FileLock

from flows import events
from flows.live.notices import LiveEvent
from schemas.errors import InputError, RunError
from schemas.settings import Settings
from tasks.intake.missing_bids import date_to_warn_of, missing_bids
from tasks.intake.office import Intake
from tasks.intake.record import DROP_FOLDER, REJECTED, Verdict, as_text
from tasks.store.connection import work_folder
from tasks.store.live import read_note, write_note
from tasks.wording import printable

_POLL_S = 0.25
# A step rests this many times as long as it took, so that full folders or a large store do not take a whole core.
_REST_FACTOR, _LONGEST_REST_S = 3, 5.0


class IntakeWatch:
    """`clock` gives the market's time, or None while there is none. It runs `speed` times as fast as the wall's."""

    def __init__(
        self,
        case: Path,
        db: Path,
        clock: Callable[[], datetime | None],
        tell: Callable[[LiveEvent], None],
        speed: float = 1.0,
    ) -> None:
        self._intake, self._clock, self._tell, self._speed = Intake(case, db), clock, tell, speed
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        self._troubles: dict[str, str] = {}
        self._warned_of: date | None = None

    def begin(self) -> None:
        """Receive what is waiting, then keep watch. If the clock never waits, its owner calls `look` instead."""
        self._try(self._receive)
        self._start([self._receive, self._judge, self._announce, self._store] if self._speed else [self._store])

    def _start(self, steps: list[Callable[[], None]]) -> None:
        """Each step has a thread, so that judging never moves a time of receipt, nor does the store delay a receipt."""
        for step in steps:
            # Telling may need the caller's context, such as its Prefect flow run.
            work = partial(contextvars.copy_context().run, self._repeat, step)
            self._threads.append(threading.Thread(target=work, name=f"intake{step.__name__}", daemon=True))
            self._threads[-1].start()

    def look(self) -> None:
        """For a clock that stands still meanwhile. The store is still left to a thread, since it may be held."""
        for step in (self._receive, self._judge, self._announce):
            self._try(step)

    def close(self) -> None:
        """Receive no more, and finish with what has been."""
        self._stop.set()
        for thread in self._threads:
            thread.join()
        for step in (self._judge, self._announce, self._store):
            self._try(step)

    def abandon(self) -> None:
        """The next process goes on from wherever this one has got to."""
        self._stop.set()

    def _repeat(self, step: Callable[[], None]) -> None:
        rest_s = 0.0
        while not self._stop.wait(rest_s):
            began = time.monotonic()
            self._try(step)
            took_s = 0.0 if step == self._judge else time.monotonic() - began
            rest_s = min(max(_POLL_S, _REST_FACTOR * took_s), _LONGEST_REST_S)

    def _try(self, step: Callable[[], None]) -> None:
        """Nothing that goes wrong here may stop the market. It is told once, and tried again."""
        try:
            step()
            self._troubles.pop(step.__name__, None)
        except Exception as error:
            reason = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
            if self._troubles.get(step.__name__) != reason:
                self._troubles[step.__name__] = reason
                message = f"Intake is held up, and will try again. No file is lost. {reason}"
                try:
                    self._tell(LiveEvent(events.INTAKE_HELD_UP, None, message))
                except Exception:
                    logging.getLogger("dame").warning(message)

    def _receive(self) -> None:
        intake = self._intake
        if (intake.case / DROP_FOLDER).is_dir() and (before := self._clock()):
            if not intake.view.last_good:
                with suppress(InputError):
                    intake.view.standing()
            standing = intake.view.last_good
            quiet_s = (standing.settings if standing else Settings()).submission_quiet_s
            intake.receiver.look(lambda: self._clock() or before, quiet_s / self._speed if self._speed else 0.0)

    def _judge(self) -> None:
        self._intake.judge_queued()

    def _store(self) -> None:
        self._intake.store_verdicts(wait_s=0)

    def _announce(self) -> None:
        self._intake.tell_verdicts(lambda verdict: self._tell(event_of(verdict)))
        try:
            settings = self._intake.view.standing().settings
        except InputError:
            # The runs that read those tables say what is wrong with them.
            return
        now = self._clock()
        if now and (trade_date := date_to_warn_of(now, settings)) and trade_date != self._warned_of:
            self._warn_once(trade_date)
            self._warned_of = trade_date

    def _warn_once(self, trade_date: date) -> None:
        """Once for a store, although both `dame serve` and its live run keep watch."""
        note = work_folder(self._intake.db) / "missing-bids.json"
        with FileLock(note.with_suffix(".lock")):
            if read_note(note) != str(trade_date):
                for event in missing_bid_events(self._intake, trade_date):
                    self._tell(event)
                write_note(note, trade_date)


def event_of(verdict: Verdict) -> LiveEvent:
    row = verdict.row()
    name = events.SUBMISSION_REJECTED if verdict.status == REJECTED else events.SUBMISSION_ACCEPTED
    payload = {key: row[key] for key in ("sc", "file", "table_name", "submission_id")}
    return LiveEvent(name, None, describe(verdict), payload)


def describe(verdict: Verdict) -> str:
    path = printable(as_text(str(Path(verdict.sc or "", verdict.file))))
    status = "unchanged" if verdict.is_repeat else verdict.status
    return f"{path} is {status}. " + as_text(verdict.message).replace("\n", "\n  ")


def missing_bid_events(intake: Intake, trade_date: date) -> list[LiveEvent]:
    return [
        LiveEvent(events.BIDS_MISSING, trade_date, f"Warning: {printable(text)}", {"sc": sc})
        for sc, text in missing_bids(intake.view, trade_date).items()
    ]
