"""What the store says of each trade date."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from schemas.errors import RunError
from schemas.stages import STAGE_NAMES
from tasks.operating.status.model import DayState, DayStatus, Failure
from tasks.store import live
from tasks.store.connection import reading
from tasks.store.liveness import cause_of_death, dead_runs
from tasks.store.locks import lock_in_force
from tasks.store.runs import Run, select_runs

_STATES: dict[str, DayState] = {
    "day_ahead": "cleared",
    "sufficiency": "cleared",
    "real_time": "dispatched",
    "settlement": "settled",
}
_CURRENT_AND_LATER = """
    study IS NULL
    AND run_id >= coalesce((SELECT c.run_id FROM current_runs c WHERE c.trade_date = runs.trade_date), 0)"""
_METERED = """
    SELECT c.trade_date FROM current_runs c JOIN stored.stage_parts p USING (run_id)
    WHERE p.table_name = 'stored_inputs.meters' AND p.history_date IS NULL"""
_CLEARED_ALONE = """
    SELECT trade_date, started_at FROM runs
    WHERE study IS NULL AND status IN ('completed', 'stale') AND last_stage IN ('day_ahead', 'sufficiency')"""


@dataclass(frozen=True)
class StoredDays:
    """All that status needs from the store, read in one go so that it is of one moment."""

    runs: list[Run] = field(default_factory=list)
    """Each date's current run, and the runs that came after it."""
    dead: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The status and error of runs whose process is gone, though the store has not been told."""
    locked_through: date | None = None
    metered: set[date] = field(default_factory=set)
    cleared_alone: list[tuple[date, datetime]] = field(default_factory=list)
    """The trade date and start of each run that went no further than the day-ahead market."""
    under_way: list[date] = field(default_factory=list)

    @staticmethod
    def read(db: Path) -> "StoredDays":
        # First, because a live day is stored before it ceases to be under way.
        under_way = live.dates_under_way(db)
        with reading(db) as connection:
            runs = select_runs(connection, _CURRENT_AND_LATER)
            dead = {}
            # Someone who may only read the folder cannot try the locks, and sees what is recorded.
            with suppress(OSError, RunError):
                dead = {run_id: cause_of_death(db, run_id) for run_id in dead_runs(connection, db)}
            lock = lock_in_force(connection)
            return StoredDays(
                runs,
                dead,
                locked_through=lock.locked_through if lock else None,
                metered={day for (day,) in connection.execute(_METERED).fetchall()},
                cleared_alone=connection.execute(_CLEARED_ALONE).fetchall(),
                under_way=under_way,
            )

    def is_locked(self, trade_date: date) -> bool:
        return self.locked_through is not None and trade_date <= self.locked_through

    def latest_settings(self) -> dict[str, Any]:
        stated = [run for run in self.runs if run.settings]
        return dict(stated[-1].given_settings) if stated else {}

    def statuses(self, zone: ZoneInfo) -> list[DayStatus]:
        by_date = groupby(sorted(self.runs, key=lambda run: run.trade_date), lambda run: run.trade_date)
        return [self._status(trade_date, list(runs), zone) for trade_date, runs in by_date]

    def _status(self, trade_date: date, runs: list[Run], zone: ZoneInfo) -> DayStatus:
        current = next((run for run in runs if run.is_current), None)
        last_stage = list(current.stages)[-1] if current else None
        latest = runs[-1]
        is_running = latest.status == "running" and latest.run_id not in self.dead
        state: DayState = _STATES.get(last_stage, "prepared") if last_stage else "running" if is_running else "failed"
        return DayStatus(
            trade_date,
            "live" if state == "cleared" and trade_date in self.under_way else state,
            run_id=current.run_id if current else None,
            last_stage=last_stage,
            stale=bool(current and current.stale),
            locked=self.is_locked(trade_date),
            metered=trade_date in self.metered,
            running_run_id=latest.run_id if is_running else None,
            failure=None if is_running or latest is current else self._failure(latest, zone),
        )

    def _failure(self, run: Run, zone: ZoneInfo) -> Failure:
        status, error = self.dead.get(run.run_id, (run.status, run.error or ""))
        stage = next((name for name in STAGE_NAMES if name not in run.stages), run.last_stage)
        return Failure(run.run_id, status, stage, run.started_at.astimezone(zone), error)
