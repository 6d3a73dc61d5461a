"""The market's time, for a process other than the one that runs it live."""

import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from tasks.store import live


@dataclass(frozen=True)
class ClockSetting:
    """The market's clock read `market_s` when the wall clock read `wall_s`. At speed 0 it stands still."""

    market_s: float
    wall_s: float
    speed: float

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.market_s + (time.time() - self.wall_s) * self.speed, UTC)

    def publish(self, db: Path) -> None:
        live.write_note(_file(db), asdict(self))


def market_now(db: Path) -> datetime:
    """The live clock while a process runs this store live, however fast it goes. Otherwise the wall clock."""
    return live_now(db) or datetime.now(UTC)


def live_now(db: Path) -> datetime | None:
    """None unless a live run has set the clock, and is still running."""
    note = live.read_note(_file(db))
    return ClockSetting(**note).now() if note and live.is_running(db) else None


def withdraw_clock(db: Path) -> None:
    _file(db).unlink(missing_ok=True)


def _file(db: Path) -> Path:
    return live.live_folder(db) / "clock.json"
