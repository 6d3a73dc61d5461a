"""The list of runs, for people."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from schemas.errors import RunError
from tasks.store.connection import reading
from tasks.store.liveness import cause_of_death, dead_runs
from tasks.store.runs import Run, select_runs

_NAMES = ["run_id", "trade_date", "status", "current", "through", "reused", "started_utc", "seconds", "by", "reason"]


def list_runs(db: Path, trade_date: date | None = None) -> tuple[list[str], list[list[Any]]]:
    """Column names and rows. A run whose process is gone shows as dead even before the store has been told."""
    with reading(db) as connection:
        runs = select_runs(connection, "trade_date = coalesce(?, trade_date)", [trade_date])
        dead = {}
        # Someone who may only read the folder cannot try the locks, and sees what is recorded.
        with suppress(OSError, RunError):
            dead = {run_id: cause_of_death(db, run_id) for run_id in dead_runs(connection, db)}
    return [*_NAMES, "error"], [_row(run, *dead.get(run.run_id, (run.status, run.error))) for run in runs]


def _row(run: Run, status: str, error: str | None) -> list[Any]:
    return [
        run.run_id,
        run.trade_date,
        status,
        run.is_current,
        [None, *run.stages][-1],
        f"{sum(stage.reused for stage in run.stages.values())}/{len(run.stages)}",
        f"{run.started_at:%Y-%m-%d %H:%M:%S}",
        round((run.finished_at - run.started_at).total_seconds()) if run.finished_at and status != "killed" else None,
        run.requested_by,
        _reason(run),
        error and error.splitlines()[0],
    ]


def _reason(run: Run) -> str:
    if run.reverted_to:
        return f"{run.reason} (reverted to run {run.reverted_to})"
    return f"{run.reason} (study {run.study})" if run.study else run.reason
