"""What a run may know: the rows of a case whose `known_at` is at or before the run's cut-off.

No market filters rows by itself. It is handed a case from here, and `spans` resolves what is left.
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import TIME
from schemas.trade_calendar import Grid, market_grid

READ_FROM = "read_from"
"""A column that `seen_by` adds. The row does not hold before this time, whatever its `start` says."""

GATED = ("bids", "base_schedules", "base_transfers")
"""The tables that close for each hour of real time, `real_time_close_min` before it begins."""

# Those that were in time for the day-ahead market stand in real time, even where an hour's gate closed first.
_PUBLISHED_DAY_AHEAD = ("base_schedules", "base_transfers")


def day_ahead_cut_off(settings: Settings, trade_date: date) -> datetime:
    close = time.fromisoformat(settings.day_ahead_close)
    return datetime.combine(trade_date - timedelta(days=1), close, ZoneInfo(settings.timezone)).astimezone(UTC)


def real_time_cut_off(settings: Settings, interval_start: datetime) -> datetime:
    """For every real-time run, and the hourly tests, whose binding interval starts then."""
    return interval_start - timedelta(seconds=settings.real_time_lead_s)


def known_by(case: Case, cut_off: datetime) -> Case:
    """The rows known at a moment. It is the same object if that is all of them."""
    late = [name for name in _dated(case) if case.last_known_at[name] > cut_off]
    if not late:
        return case
    known = (pl.col("known_at") <= cut_off).fill_null(True)
    return Case(case.settings, {**case.tables, **{name: case[name].filter(known) for name in late}})


def seen_by(case: Case, trade_date: date, market: str, ahead: int = 0) -> Case:
    """The case as a market saw it, each interval through the eyes of the run in which that interval was binding.

    With `ahead`, it is through the eyes of the run so many intervals earlier, in which it was advisory.
    """
    settings = case.settings
    if market == "dam":
        return known_by(case, day_ahead_cut_off(settings, trade_date))
    if not (dated := [name for name in _dated(case) if INPUTS[name].timed]):
        return case
    grid = market_grid(trade_date, settings, market)
    first_run = _next_start(pl.col("known_at") + timedelta(seconds=settings.real_time_lead_s), grid)
    first_seen = first_run + timedelta(minutes=ahead * grid.minutes)
    hours = Grid(grid.start, 60, 1)
    first_open_hour = _next_start(pl.col("known_at") + timedelta(minutes=settings.real_time_close_min), hours)
    after_close = pl.col("known_at") > day_ahead_cut_off(settings, trade_date)
    tables = dict(case.tables)
    for name in dated:
        gate = pl.when(after_close).then(first_open_hour) if name in _PUBLISHED_DAY_AHEAD else first_open_hour
        read_from = pl.max_horizontal(first_seen, gate) if name in GATED else first_seen
        ever_read = (pl.col(READ_FROM) < pl.col("end")).fill_null(True)
        tables[name] = case[name].with_columns(read_from.alias(READ_FROM)).filter(ever_read)
    return Case(settings, tables)


def _dated(case: Case) -> list[str]:
    # The record of live running is written after the fact, and says what each run did rather than what it knew.
    return [name for name in case.dated if name != "interruptions"]


def _next_start(moment: pl.Expr, grid: Grid) -> pl.Expr:
    """The first boundary of a grid, continued both ways, that is at or after each moment."""
    origin_us, step_us = int(grid.edges_us[0]), grid.minutes * 60_000_000
    return (origin_us - (origin_us - moment.dt.epoch("us")) // step_us * step_us).cast(TIME)
