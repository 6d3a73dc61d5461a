"""What the live loop has to tell, as events with the names in `flows/events.py`."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from flows import events
from tasks.case.inbox import Arrived
from tasks.live.episodes import EpisodeChange

_EPISODE_WORDS = {
    "shortfall": ("shortfall of {}", "the shortfall of {} has ended"),
    "limiter": ("the limiter triggered in {}", "the limiter no longer triggers in {}"),
    "test": ("the hourly test failed: {}", "the hourly test passes again: {}"),
    "fall_back": ("{} fell back", "{} is solved again"),
}


@dataclass(frozen=True)
class LiveEvent:
    name: str
    trade_date: date | None
    message: str
    payload: dict[str, Any] = field(default_factory=dict)

    def emit(self, db: Path) -> None:
        """Send it to the Prefect server."""
        events.emit(self.name, db, self.trade_date, self.message, **self.payload)


class Notices:
    """Any thread may use it. A fault that two days or two looks both find is told once."""

    def __init__(self, folder: Path, on_event: Callable[[LiveEvent], None]) -> None:
        self._folder, self._on_event = folder, on_event
        self._told: set[object] = set()
        self._lock = threading.Lock()

    def tell(self, name: str, trade_date: date | None, message: str, **payload: Any) -> None:
        try:
            self._on_event(LiveEvent(name, trade_date, message, payload))
        except Exception as error:
            # The market goes on whether or not anybody hears of it.
            logging.getLogger("dame").warning(f"The event {name} was not delivered ({error}): {message}")

    def relay(self, event: LiveEvent) -> None:
        self.tell(event.name, event.trade_date, event.message, **event.payload)

    def tell_once(self, name: str, trade_date: date, message: str, mark: object = None, **payload: Any) -> None:
        with self._lock:
            if (message, mark) in self._told:
                return
            self._told.add((message, mark))
        self.tell(name, trade_date, message, **payload)

    def new_day(self) -> None:
        """What is still wrong is told again, once a day."""
        with self._lock:
            self._told.clear()

    def warn(self, trade_date: date, message: str, mark: object = None) -> None:
        self.tell_once(events.LIVE_WARNING, trade_date, f"Warning: {message}", mark)

    def delivered(self, trade_date: date, delivery: Arrived) -> None:
        for source, faults in delivery.set_aside.items():
            message = f"{source} is set aside until it changes, and the market keeps its last good rows:\n  {faults}"
            changed_ns = None
            with suppress(OSError):
                changed_ns = (self._folder / source).stat().st_mtime_ns
            self.tell_once(events.FILE_SET_ASIDE, trade_date, message, changed_ns, file=source)
        for warning in delivery.warnings:
            self.warn(trade_date, warning)

    def episode(self, change: EpisodeChange, start: datetime, timezone: str) -> None:
        local, side = start.astimezone(ZoneInfo(timezone)), 0 if change.began else 1
        words = _EPISODE_WORDS[change.kind][side].format(change.subject)
        message = f"{local:%Y-%m-%d %H:%M}: {words}" + (f" ({change.detail})" if change.detail else "")
        name = events.EPISODES[change.kind][side]
        self.tell(name, local.date(), message, subject=change.subject, interval_start=start.isoformat())
