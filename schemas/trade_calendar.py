"""Trade days and their market intervals."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.settings import Settings
from schemas.table import TIME

FMM_MINUTES = 15
RTD_MINUTES = 5


@dataclass(frozen=True)
class Grid:
    """`count` consecutive intervals of equal length, from `start` in UTC."""

    start: datetime
    minutes: int
    count: int

    @property
    def hours(self) -> float:
        """The length of one interval."""
        return self.minutes / 60

    @property
    def end(self) -> datetime:
        return self.at(self.count)

    @property
    def edges_us(self) -> NDArray[np.int64]:
        """The `count + 1` boundaries, in microseconds since the epoch."""
        seconds = int(self.start.timestamp()) + 60 * self.minutes * np.arange(self.count + 1, dtype=np.int64)
        return seconds * 1_000_000

    @property
    def starts(self) -> pl.Series:
        return pl.Series("interval_start", self.edges_us[:-1]).cast(TIME)

    def at(self, index: int) -> datetime:
        return self.start + timedelta(minutes=self.minutes * index)

    def index(self, times: pl.Series) -> NDArray[np.int64]:
        """The interval each time falls in; times off the grid give an index outside it."""
        return (times.dt.epoch("us").to_numpy() - self.edges_us[0]) // (self.minutes * 60_000_000)

    def extended(self, intervals: int) -> "Grid":
        return replace(self, count=self.count + intervals)


def day_start(trade_date: date, timezone: str) -> datetime:
    return datetime.combine(trade_date, time(), ZoneInfo(timezone)).astimezone(UTC)


def day_grid(trade_date: date, timezone: str, minutes: int) -> Grid:
    """The local day: 23, 24 or 25 hours."""
    start, end = day_start(trade_date, timezone), day_start(trade_date + timedelta(days=1), timezone)
    return Grid(start, minutes, (end - start) // timedelta(minutes=minutes))


def market_grid(trade_date: date, settings: Settings, market: str) -> Grid:
    """A market's binding intervals."""
    minutes = {"dam": settings.interval_minutes, "stuc": FMM_MINUTES, "fmm": FMM_MINUTES, "rtd": RTD_MINUTES}[market]
    return day_grid(trade_date, settings.timezone, minutes)


def input_window(trade_date: date, settings: Settings) -> tuple[datetime, datetime]:
    """The period whose inputs a trade day's markets can see: the day, advisory days and every look-ahead."""
    day_ahead_end = day_start(trade_date + timedelta(days=1 + settings.advisory_days), settings.timezone)
    real_time_min = max(
        FMM_MINUTES * max(settings.stuc_intervals, settings.fmm_intervals), RTD_MINUTES * settings.rtd_intervals
    )
    reach = timedelta(minutes=max(60 * settings.lookahead_hours, real_time_min + 60))
    return day_start(trade_date, settings.timezone), day_ahead_end + reach
