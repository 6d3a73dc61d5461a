"""Looking runs up."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from schemas.errors import InputError
from schemas.settings import Settings
from schemas.stages import STAGE_NAMES
from tasks.store.connection import Connection, reading


@dataclass(frozen=True)
class StageRun:
    """A row of `stage_runs`."""

    input_hash: str
    output_hash: str
    reused: bool
    source_run_id: int


@dataclass(frozen=True)
class Run:
    """A row of `runs`, with the stages it has stored, in order."""

    run_id: int
    trade_date: date
    parent_run_id: int | None
    reason: str
    requested_by: str
    status: str
    is_current: bool
    stale: bool
    first_stage: str
    last_stage: str
    study: str | None
    case_folder: str | None
    scenario_name: str | None
    scenario_folder: str | None
    started_at: datetime
    finished_at: datetime | None
    error: str | None
    reverted_to: int | None
    settings: Mapping[str, Any]
    given_settings: Mapping[str, Any]
    overrides: Mapping[str, Any]
    versions: Mapping[str, str]
    stages: Mapping[str, StageRun]

    def stated_settings(self) -> dict[str, Any]:
        """What must be stated today to get this run's settings: those it stated, and any whose default has moved."""
        today = Settings(**self.given_settings).model_dump(mode="json")
        moved = {key: value for key, value in self.settings.items() if today.get(key, value) != value}
        return {**self.given_settings, **moved}


def select_runs(connection: Connection, where: str = "true", parameters: Sequence[object] = ()) -> list[Run]:
    """The runs that meet a condition on `runs`, oldest first."""
    names = [field.name for field in fields(Run)][:-1]
    found = connection.execute(f"SELECT {', '.join(names)} FROM runs WHERE {where} ORDER BY run_id", parameters)
    rows = [dict(zip(names, row, strict=True)) for row in found.fetchall()]
    stages: dict[int, dict[str, StageRun]] = {row["run_id"]: {} for row in rows}
    if rows:
        for run_id, stage, *record in connection.execute(
            "SELECT run_id, stage, input_hash, output_hash, reused, source_run_id FROM stored.stage_runs "
            "WHERE run_id IN (SELECT unnest(?)) ORDER BY list_position(?, stage)",
            [list(stages), list(STAGE_NAMES)],
        ).fetchall():
            stages[run_id][stage] = StageRun(*record)
    for row in rows:
        row |= {name: json.loads(row[name]) for name in ("settings", "given_settings", "overrides", "versions")}
        row["settings"] = _with_later_settings(row["settings"], row["given_settings"])
    return [Run(**row, stages=stages[row["run_id"]]) for row in rows]


def _with_later_settings(recorded: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A setting that was added after a run counts as having had its default in that run."""
    if recorded and Settings.model_fields.keys() - recorded.keys():
        # A run whose settings this release refuses must still be listed.
        with suppress(ValidationError):
            return dict(sorted((Settings(**given).model_dump(mode="json") | recorded).items()))
    return recorded


def select_run(connection: Connection, trade_date: date | None, run_id: int | None = None) -> Run:
    if run_id is None:
        found = select_runs(connection, "is_current AND trade_date = ?", [trade_date])
        if not found:
            where = "study IS NOT NULL AND status = 'completed' AND trade_date = ?"
            if select_runs(connection, where, [trade_date]):
                raise InputError(
                    f"The store has no current run of {trade_date}, and a comparison's runs are never current. "
                    f"`dame runs --date {trade_date}` lists them. Open one with --run, or run the day with `dame run`."
                )
            raise InputError(f"The store has no completed run of {trade_date}. `dame runs` lists what it has.")
        return found[0]
    found = select_runs(connection, "run_id = ?", [run_id])
    if not found:
        raise InputError(f"The store has no run {run_id}. `dame runs` lists what it has.")
    if trade_date not in (None, found[0].trade_date):
        raise InputError(f"Run {run_id} is of {found[0].trade_date}, not of {trade_date}")
    return found[0]


def find_run(db: Path | str, trade_date: date | None, run_id: int | None = None) -> Run:
    """The date's current run, or the run with that number. InputError if there is none."""
    with reading(db) as connection:
        return select_run(connection, trade_date, run_id)


def current_runs(db: Path | str) -> list[Run]:
    """The current run of every stored trade date, by date."""
    with reading(db) as connection:
        return sorted(select_runs(connection, "is_current"), key=lambda run: run.trade_date)


def previous_settled_run(db: Path | str, trade_date: date, run_id: int | None = None) -> Run | None:
    """The last run published before the current (or given) one whose settlement is not that same stored result."""
    with reading(db) as connection:
        run = select_run(connection, trade_date, run_id)
        where = "trade_date = ? AND run_id < ? AND status = 'completed' AND study IS NULL"
        earlier = select_runs(connection, where, [trade_date, run.run_id])
    own = run.stages["settlement"].source_run_id if "settlement" in run.stages else None
    settled = [r for r in earlier if "settlement" in r.stages and r.stages["settlement"].source_run_id != own]
    return settled[-1] if settled else None
