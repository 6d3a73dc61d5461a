"""Each input row's deadlines: how late it may become known and still be read, and where a late one begins to count.

`knowledge` hands a market its rows. These expressions answer the reverse question, which markets a row can reach.
"""

from datetime import date, time, timedelta

import polars as pl

from dame_models.market_data.knowledge import GATED, READ_FROM, day_ahead_cut_off, real_time_cut_off
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import TIME
from schemas.trade_calendar import RTD_MINUTES, market_grid

_KNOWN_AT = pl.col("known_at")
_TICK = timedelta(microseconds=1)
_LAST_MOMENT = pl.col("end") - _TICK
_RTD = timedelta(minutes=RTD_MINUTES)


def in_time(deadline: pl.Expr) -> pl.Expr:
    """True for the rows known by their deadline. An empty deadline never passes."""
    return _KNOWN_AT.le(deadline).fill_null(True)


def day_ahead_deadline(settings: Settings) -> pl.Expr:
    """The day-ahead close for the last trade date that the row touches."""
    return _at(_local_date(_LAST_MOMENT, settings) - timedelta(days=1), settings.day_ahead_close, settings)


def real_time_deadline(table: str, settings: Settings) -> pl.Expr:
    """The cut-off of the last RTD interval that the row touches, or the gate of its last hour if that is earlier."""
    cut_off = _LAST_MOMENT.dt.truncate(_RTD) - timedelta(seconds=settings.real_time_lead_s)
    if table not in GATED:
        return cut_off
    gate = _hour_of(_LAST_MOMENT, settings) - timedelta(minutes=settings.real_time_close_min)
    return pl.min_horizontal(cut_off, gate)


def read_day_ahead(table: str, settings: Settings, trade_date: date) -> pl.Expr:
    """True for the rows of any input table that were known when a trade date's day-ahead market closed."""
    if "known_at" not in INPUTS[table].dtypes:
        return pl.lit(True)
    return in_time(pl.lit(day_ahead_cut_off(settings, trade_date)))


def read_in_real_time(table: str, settings: Settings, trade_date: date) -> pl.Expr:
    """True for the rows of any input table that some real-time run of a trade date can read."""
    if "known_at" not in INPUTS[table].dtypes or table == "interruptions":
        return pl.lit(True)
    grid = market_grid(trade_date, settings, "rtd")
    last_cut_off = pl.lit(real_time_cut_off(settings, grid.end - _RTD))
    if table == "telemetry":
        lead, measured_at = timedelta(seconds=settings.real_time_lead_s), pl.col("measured_at")
        last_use = pl.min_horizontal((measured_at + _RTD + lead - _TICK).dt.truncate(_RTD) - lead, last_cut_off)
        return in_time(last_use) & (measured_at <= last_use) & (last_use >= real_time_cut_off(settings, grid.start))
    read = in_time(pl.min_horizontal(real_time_deadline(table, settings), last_cut_off))
    if table == "tags":
        return read & _KNOWN_AT.is_not_null()
    # Real time falls back on the day-ahead forecast as last revised, but on day-ahead bids as that market saw them.
    if "market" in INPUTS[table].dtypes and table != "forecasts":
        read &= pl.col("market").ne_missing("dam")
    return read | read_day_ahead(table, settings, trade_date)


def as_seen_day_ahead(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Rows of many dates, each holding only from the first trade date whose day-ahead market knew it."""
    if rows["known_at"].null_count() == rows.height:
        return rows
    day = _local_date(_KNOWN_AT, settings)
    days_until_read = pl.when(in_time(_at(day, settings.day_ahead_close, settings))).then(1).otherwise(2)
    return rows.with_columns(_at(day + pl.duration(days=days_until_read), "00:00", settings).alias(READ_FROM))


def as_seen_by_rtd(rows: pl.DataFrame, table: str, settings: Settings) -> pl.DataFrame:
    """Rows of many dates, each holding only from the first RTD interval whose run could read it."""
    read_from = (_KNOWN_AT + timedelta(seconds=settings.real_time_lead_s) - _TICK).dt.truncate(_RTD) + _RTD
    if table in GATED:
        last_closed = _hour_of(_KNOWN_AT + timedelta(minutes=settings.real_time_close_min) - _TICK, settings)
        read_from = pl.max_horizontal(read_from, last_closed + timedelta(hours=1))
    return rows.with_columns(read_from.alias(READ_FROM))


def _hour_of(moment: pl.Expr, settings: Settings) -> pl.Expr:
    """The start of the market's hour, which in some zones is not on the hour in UTC."""
    return moment.dt.truncate("1m") - pl.duration(minutes=moment.dt.convert_time_zone(settings.timezone).dt.minute())


def _local_date(moment: pl.Expr, settings: Settings) -> pl.Expr:
    return moment.dt.convert_time_zone(settings.timezone).dt.date()


def _at(day: pl.Expr, clock: str, settings: Settings) -> pl.Expr:
    """A time of day in market time. As in `zoneinfo`, one that the clocks skip keeps the earlier offset."""

    def in_utc(wall: pl.Expr) -> pl.Expr:
        local = wall.dt.replace_time_zone(settings.timezone, ambiguous="earliest", non_existent="null")
        return local.dt.convert_time_zone("UTC").cast(TIME)

    wall, hour = day.dt.combine(time.fromisoformat(clock), "us"), timedelta(hours=1)
    return pl.coalesce(in_utc(wall), in_utc(wall - hour) + hour)
