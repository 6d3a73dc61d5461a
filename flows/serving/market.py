"""The market that a deployment runs. It comes from the environment, so that no form can point a run at other files."""

import os
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from tasks.operating import CATCH_UP_DAYS

if TYPE_CHECKING:
    from schemas.settings import Settings

QUIET_S = 20.0


@dataclass(frozen=True)
class ServedMarket:
    case: Path
    db: Path
    catch_up_days: int = CATCH_UP_DAYS
    quiet_s: float = QUIET_S
    rehearsed_from: date | None = None
    """From this date on, real time belongs to a live rehearsal, even though the wall clock says the days are over."""

    @classmethod
    def from_environment(cls) -> "ServedMarket":
        return cls(
            _path("DAME_CASE"),
            _path("DAME_DB"),
            int(_number("DAME_CATCH_UP_DAYS", CATCH_UP_DAYS)),
            _number("DAME_QUIET_S", QUIET_S),
            date.fromisoformat(first) if (first := os.environ.get("DAME_REHEARSED_FROM")) else None,
        )

    def environment(self) -> dict[str, str]:
        return {f"DAME_{name.upper()}": "" if value is None else str(value) for name, value in vars(self).items()}

    def settings(self) -> "Settings":
        """The case's settings. While they cannot be read, the defaults in the time zone that the service began with.

        A run then still knows its date, and fails on the record.
        """
        from schemas.settings import Settings
        from tasks.case import read_settings
        from tasks.operating.service_note import read_service_note

        try:
            return read_settings(self.case)
        except InputError:
            if note := read_service_note(self.db):
                return Settings(timezone=note.timezone)
            raise

    def timezone(self) -> str:
        return self.settings().timezone

    def note_service(
        self,
        scheduled: bool,
        live: bool = False,
        work_pool: bool = False,
        ui: str | None = None,
        forms: dict[str, str] | None = None,
    ) -> None:
        """Leave word beside the store, for `dame status` and the console."""
        from tasks.operating.service_note import ServiceNote, write_service_note

        now = datetime.now(UTC)
        note = ServiceNote(
            self.case, self.timezone(), scheduled, live, self.catch_up_days, now, work_pool, ui, forms or {}
        )
        write_service_note(self.db, note)

    def now(self) -> datetime:
        from tasks.live.market_time import market_now

        return market_now(self.db)

    def date_at(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone())).date()


def live_time(typed: str) -> datetime | None:
    """A bound of a live run. One with no offset is in market time."""
    try:
        return datetime.fromisoformat(typed.strip()) if typed.strip() else None
    except ValueError:
        raise InputError(f"{typed!r} is not a time such as 2026-06-25 18:30") from None


def _path(name: str) -> Path:
    path = Path(os.environ.get(name, ""))
    if not path.is_absolute():
        raise InputError(f"Set {name} to an absolute path: a worker runs flows in a folder of its own")
    return path.resolve()


def _number(name: str, default: float) -> float:
    try:
        if 0 <= (number := float(os.environ.get(name) or default)) < float("inf"):
            return number
    except ValueError:
        pass
    raise InputError(f"{name} must be a number that is not negative, not {os.environ[name]!r}")
