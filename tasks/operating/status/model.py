"""A market's status as plain data. Times carry the market's time zone."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

DayState = Literal["settled", "dispatched", "live", "cleared", "prepared", "running", "failed"]
ConcernKind = Literal["overdue", "failed", "stale", "waiting"]


@dataclass(frozen=True)
class Failure:
    """A date's latest run, if that did not complete."""

    run_id: int
    status: str
    """failed, cancelled, paused or killed."""
    stage: str
    """The stage that it was working on."""
    started_at: datetime
    error: str


@dataclass(frozen=True)
class DayStatus:
    trade_date: date
    state: DayState
    """How far its current run has got. `running` and `failed` are for a date that has none."""
    run_id: int | None
    last_stage: str | None
    stale: bool
    locked: bool
    metered: bool
    """Whether the current run has meter readings. A day settled without them is settled on estimates."""
    running_run_id: int | None
    failure: Failure | None


@dataclass(frozen=True)
class Concern:
    """Something that needs attention. The dates are None if it concerns the whole market."""

    kind: ConcernKind
    stage: str | None
    first_date: date | None
    last_date: date | None
    message: str
    remedy: str


@dataclass(frozen=True)
class DueNext:
    at: datetime
    trade_date: date
    what: str


@dataclass(frozen=True)
class ServiceStatus:
    case: Path
    running: bool | None
    """None if that cannot be told, as with a work pool."""
    scheduled: bool
    live: bool
    ui: str | None


@dataclass(frozen=True)
class Status:
    store: Path
    now: datetime
    timezone: str
    overdue: bool
    follows_clock: bool
    """Whether anything falls due. Nothing does in a store that only replays history."""
    service: ServiceStatus | None
    summary: str
    """One sentence on how the store is run."""
    concerns: list[Concern]
    """The most urgent first."""
    upcoming: list[DueNext]
    days: list[DayStatus]
    """Every trade date that has been run or tried, oldest first."""

    def as_json(self) -> dict[str, Any]:
        """With only the types that JSON has."""
        return TypeAdapter(Status).dump_python(self, mode="json")
