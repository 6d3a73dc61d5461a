"""Telling a Prefect server how a run went."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect.settings import get_current_settings

from dame_models.day import MarketDay
from flows import events
from tasks.running.day_run import DayRun, open_run
from tasks.running.request import RunRequest
from tasks.running.run_context import current_context
from tasks.store.runs import Run, current_runs, find_run


@contextmanager
def announced_run(request: RunRequest, flow_run_id: str | None) -> Iterator[DayRun]:
    """`open_run`, followed by events and artifacts. A command's temporary server has no UI, and gets none."""
    watched = get_current_settings().server.ui.enabled
    try:
        with open_run(request, flow_run_id) as run:
            yield run
    except Exception as error:
        if watched:
            announce_failure(error, request)
        raise
    if watched and not run.skipped:
        try:
            _announce(request, run.day, find_run(request.db, None, run.run_id), run.parent)
        except Exception as error:
            current_context().warn(f"Run {run.run_id} is stored, but Prefect could not be told all about it: {error}")


def announce_failure(error: Exception, request: RunRequest) -> None:
    events.emit(events.RUN_FAILED, request.db, request.trade_date, f"{request.trade_date}: {error}")
    vars(error)["announced"] = True


def is_announced(error: Exception) -> bool:
    return "announced" in vars(error)


def _announce(request: RunRequest, day: MarketDay, run: Run, before: Run | None) -> None:
    # Not loaded until now, since a command with a temporary server never needs them.
    from flows import artifacts

    db, stale = request.db, []
    before = before if before and before.is_current else None
    if not run.study:
        events.emit_results(db, day, run, before)
        stale = [other.trade_date for other in current_runs(db) if other.stale and other.trade_date > run.trade_date]
    if stale:
        message = f"Stale after run {run.run_id} of {run.trade_date}: {', '.join(map(str, stale))}"
        events.emit(events.DAYS_STALE, db, run.trade_date, message, run_id=run.run_id)
    artifacts.leave_summary(db, day, run, stale)
    if before and request.first in before.stages:
        artifacts.leave_changes(db, before, run)
