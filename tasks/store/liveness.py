"""One run of a trade date at a time. The lock that ensures it also tells a live run from a dead one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from tasks.store.connection import Connection, work_folder
from tasks.store.journal import end_run

_NOTE_SUFFIXES = {"failed": "error", "cancelled": "cancelled", "paused": "paused"}


@contextmanager
def holding_date(db: Path, trade_date: date, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Wait for any other run of the date to end. The system frees the lock if its holder dies."""
    lock = _lock(db, trade_date)
    try:
        lock.acquire(timeout=0.2)
    except Timeout:
        on_wait()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def dead_runs(connection: Connection, db: Path, held: date | None = None) -> list[int]:
    """Runs with no recorded end whose process is gone. `held` is a date locked by a run that is yet to start."""
    unended = connection.execute(
        "SELECT run_id, trade_date FROM stored.run_starts ANTI JOIN stored.run_ends USING (run_id) ORDER BY run_id"
    ).fetchall()
    return [run_id for run_id, trade_date in unended if trade_date == held or not _is_locked(db, trade_date)]


def close_dead_runs(connection: Connection, db: Path, held: date | None = None) -> None:
    for run_id in dead_runs(connection, db, held):
        end_run(connection, run_id, *cause_of_death(db, run_id))
        for status in _NOTE_SUFFIXES:
            _note(db, run_id, status).unlink(missing_ok=True)


def note_failure(db: Path, run_id: int, status: str, error: str) -> None:
    """Leave word of a failure or cancellation that could not be written to the store, for the next run to record."""
    with suppress(OSError):
        _note(db, run_id, status).write_text(error, encoding="utf-8")


def cause_of_death(db: Path, run_id: int) -> tuple[str, str]:
    """A dead run's status and error."""
    for status in _NOTE_SUFFIXES:
        if (note := _note(db, run_id, status)).exists():
            return status, note.read_text(encoding="utf-8") or "It could not write to the store"
    return "killed", "Its process ended before it did"


def _note(db: Path, run_id: int, status: str) -> Path:
    return work_folder(db) / f"run-{run_id}.{_NOTE_SUFFIXES[status]}"


def _lock(db: Path, trade_date: date) -> FileLock:
    return FileLock(work_folder(db) / f"{trade_date}.lock")


def _is_locked(db: Path, trade_date: date) -> bool:
    try:
        with _lock(db, trade_date).acquire(blocking=False):
            return False
    except Timeout:
        return True
