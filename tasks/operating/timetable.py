"""When the service does each thing, and by when each result is due. Schedules and `dame status` both follow this."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from schemas.settings import Settings
from schemas.trade_calendar import day_start

HOURLY_MINUTE = 15
"""The hourly run starts this many minutes past the hour."""

_DAY = timedelta(days=1)
_RETRY_HOURS_AFTER_CLOSE = (1, 3, 7, 13)
_LEAST_TIME_TO_CLEAR = timedelta(hours=1)


def day_ahead_times(settings: Settings) -> list[time]:
    """The market's close, and then each retry that falls before midnight."""
    close = time.fromisoformat(settings.day_ahead_close)
    hours = [close.hour + later for later in _RETRY_HOURS_AFTER_CLOSE]
    return [close, *(close.replace(hour=hour) for hour in hours if hour < 24)]


def date_at(moment: datetime, settings: Settings) -> date:
    return moment.astimezone(ZoneInfo(settings.timezone)).date()


def day_end(trade_date: date, settings: Settings) -> datetime:
    return day_start(trade_date + _DAY, settings.timezone)


def day_ahead_close(trade_date: date, settings: Settings) -> datetime:
    return _at(trade_date - _DAY, time.fromisoformat(settings.day_ahead_close), settings)


def day_ahead_due(trade_date: date, settings: Settings) -> datetime:
    due = _at(trade_date - _DAY, time.fromisoformat(settings.day_ahead_due), settings)
    close = day_ahead_close(trade_date, settings)
    return due if due > close else min(close + _LEAST_TIME_TO_CLEAR, day_start(trade_date, settings.timezone))


def next_day_ahead_run(trade_date: date, now: datetime, settings: Settings) -> datetime | None:
    """When the schedule next tries to clear the date. None once its last retry has passed."""
    starts = (_at(trade_date - _DAY, clock, settings) for clock in day_ahead_times(settings))
    return next((start for start in starts if start > now), None)


def next_hourly_run(after: datetime, settings: Settings) -> datetime:
    # Counted on the local clock, since some zones are not a whole number of hours from UTC.
    local = after.astimezone(ZoneInfo(settings.timezone))
    wait_min = (HOURLY_MINUTE - local.minute - 1) % 60 + 1
    return after.astimezone(UTC).replace(second=0, microsecond=0) + timedelta(minutes=wait_min)


def _at(day: date, clock: time, settings: Settings) -> datetime:
    return datetime.combine(day, clock, ZoneInfo(settings.timezone)).astimezone(UTC)
