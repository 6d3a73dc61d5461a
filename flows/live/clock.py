"""The market's clock."""

import threading
import time
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.live.market_time import ClockSetting

# How often the case's files are looked at between runs.
_POLL_S = 1.0


class MarketClock:
    """It follows the wall clock, or else stands where it was set until it is started. Other processes can read it."""

    def __init__(self, db: Path, speed: float, stop: threading.Event) -> None:
        self.speed, self._db, self._stop = speed, db, stop
        self._setting = ClockSetting(0.0, 0.0, 1.0)

    def now(self) -> datetime:
        return self._setting.now()

    def set(self, moment: datetime, running: bool = False) -> None:
        self._setting = ClockSetting(moment.timestamp(), time.time(), self.speed if running else 0.0)
        self._setting.publish(self._db)

    def has_reached(self, moment: datetime) -> bool:
        """Wait a little for a moment. At speed 0 the clock goes straight there."""
        if not self.speed:
            self.set(max(moment, self.now()))
            return True
        self._stop.wait(min(max(self._seconds_until(moment), 0), _POLL_S))
        return self.now() >= moment

    def deadline(self, moment: datetime) -> float:
        """A moment as a reading of `time.monotonic`."""
        return time.monotonic() + self._seconds_until(moment) if self.speed else inf

    def _seconds_until(self, moment: datetime) -> float:
        return (moment - self.now()).total_seconds() / self.speed


def in_utc(moment: datetime | None, settings: Settings) -> datetime | None:
    if moment is None or moment.tzinfo:
        return moment and moment.astimezone(UTC)
    local = moment.replace(tzinfo=ZoneInfo(settings.timezone))
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise InputError(f"The clocks change at {moment.isoformat()}: give the time with its offset")
    return local.astimezone(UTC)
