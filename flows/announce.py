"""Telling a Prefect server how a run went."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from dame_models.day import MarketDay
from flows import events
from flows.watched import is_watched
from schemas.errors import InputError, RequestError
from tasks.running.day_run import DayRun, open_run
from tasks.running.request import RunRequest
from tasks.running.run_context import current_context
from tasks.store.days import load_day
from tasks.store.runs import Run, current_runs, find_run


@contextmanager
def announced_run(request: RunRequest, flow_run_id: str | None) -> Iterator[DayRun]:
    """`open_run`, followed by events and artifacts. A command's temporary server gets none."""
    run = None
    try:
        with open_run(request, flow_run_id) as run:
            yield run
    except Exception as error:
        is_refusal = isinstance(error, RequestError) or (run is None and isinstance(error, InputError))
        if is_watched() and not is_refusal:
            announce_failure(error, request)
        raise
    if is_watched() and not run.skipped:
        with _already_stored(run.run_id):
            stored = find_run(request.db, None, run.run_id)
            _announce(request.db, run.day, stored, run.parent, request.followed_through)


def announce_revert(db: Path, run: Run, undone: Run) -> None:
    with _already_stored(run.run_id):
        _announce(db, load_day(db, None, run.run_id), run, undone)


@contextmanager
def _already_stored(run_id: int | None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        current_context().warn(f"Run {run_id} is stored, but Prefect could not be told all about it: {error}")


def announce_failure(error: Exception, request: RunRequest) -> None:
    events.emit(events.RUN_FAILED, request.db, request.trade_date, f"{request.trade_date}: {error}")
    vars(error)["announced"] = True


def is_announced(error: Exception) -> bool:
    return "announced" in vars(error)


def announce_stale(db: Path, run: Run, followed_through: date | None = None) -> list[date]:
    """Tell of the later days that are stale, and return them. Those up to `followed_through` are about to be run."""
    after = followed_through or run.trade_date
    stale = [other.trade_date for other in current_runs(db) if other.stale and other.trade_date > after]
    if stale:
        dates = list(map(str, stale))
        message = f"{', '.join(dates)}: stale after run {run.run_id} of {run.trade_date}"
        details: dict[str, Any] = {"run_id": run.run_id, "stale_dates": dates, "changed_date": str(run.trade_date)}
        events.emit(events.DAYS_STALE, db, stale[0], message, **details)
    return stale


def _announce(db: Path, day: MarketDay, run: Run, before: Run | None, followed_through: date | None = None) -> None:
    # Not loaded until now, since a command with a temporary server never needs them.
    from flows import artifacts

    stale = []
    before = before if before and before.is_current else None
    if not run.study:
        events.emit_results(db, day, run, before)
        stale = announce_stale(db, run, followed_through)
    artifacts.leave_summary(db, day, run, stale)
    if before and run.first_stage in before.stages:
        artifacts.leave_changes(db, before, run)
