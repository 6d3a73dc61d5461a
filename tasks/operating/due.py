"""Which trade dates still need a stage. The store alone says so, which is why no event has to be remembered."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from tasks.store.connection import EmptyStore, work_folder
from tasks.store.locks import locked_through
from tasks.store.runs import current_runs


class TurnTaken(Exception):
    """Another run has been at a stage for longer than this one would wait."""

    def __init__(self, stage: str) -> None:
        super().__init__(stage)
        self.stage = stage


@contextmanager
def turn_at(db: Path, stage: str, patience_s: float | None = None) -> Iterator[None]:
    """Held while a stage's due dates are listed and run, so that a duplicate finds nothing left to do."""
    try:
        lock = FileLock(work_folder(db) / f"{stage}.turn.lock").acquire(timeout=patience_s)
    except Timeout:
        raise TurnTaken(stage) from None
    with lock:
        yield


def dates_with(db: Path, stage: str) -> list[date]:
    try:
        return [run.trade_date for run in current_runs(db) if stage in run.stages]
    except EmptyStore:
        return []


def dates_ready_for(db: Path, stage: str) -> list[date]:
    """Unlocked dates that lack the stage and have the market before it. Real time does not wait for sufficiency."""
    market = "real_time" if stage == "settlement" else "day_ahead"
    locked = locked_through(db) or date.min
    return sorted(day for day in set(dates_with(db, market)) - set(dates_with(db, stage)) if day > locked)


def missed_dates(cleared: list[date], last: date) -> list[date]:
    """The dates up to `last` that come after the latest cleared one before it. None if there is no such date."""
    latest = max((day for day in cleared if day <= last), default=last)
    return [latest + timedelta(days=ahead + 1) for ahead in range((last - latest).days)]
