"""What a market's runs did not know, and the intervals in which no run gave a result."""

from datetime import datetime

import numpy as np
import polars as pl

from dame_models.day import MarketDay
from dame_models.market_data import spans
from dame_models.market_data.knowledge import READ_FROM, day_ahead_cut_off, real_time_cut_off
from schemas.case import touches
from schemas.inputs import INPUTS
from schemas.table import TIME

FORESEEABLE = (
    "outages",
    "exceptional_dispatch",
    "tags",
    "transfer_limits",
    "forecasts",
    "requirements",
    "demand_curves",
    "bids",
)
"""The tables whose late rows would have changed a run, roughly in order of how much."""
_NEVER_READ = {("tags", "dam"), ("exceptional_dispatch", "dam")}


def cut_off(day: MarketDay, market: str, interval_start: datetime) -> datetime:
    if market == "dam":
        return day_ahead_cut_off(day.settings, day.trade_date)
    return real_time_cut_off(day.settings, interval_start)


def unseen_rows(day: MarketDay, market: str, table: str, start: datetime, end: datetime) -> pl.DataFrame:
    """The rows that hold for some of a period as finally known, but that the market cleared that time without.

    A bid curve is given by its first step. `unseen_from` is the first time at which the row was missed.
    """
    key = INPUTS[table].key
    rows = day.case[table].filter(touches(start, end))
    if rows["known_at"].null_count() == rows.height or (table, market) in _NEVER_READ:
        return rows.clear().with_columns(unseen_from=pl.lit(None, TIME))
    rows = rows.unique(key, keep="first", maintain_order=True)
    seen = day.seen_by(market)[table]
    read_from = pl.col(READ_FROM).dt.epoch("us") if READ_FROM in seen.columns else pl.lit(None, pl.Int64)
    seen = seen.select(*key, read_us=read_from.fill_null(-spans.FOREVER_US)).unique(key)
    read_us = rows.join(seen, on=key, how="left", nulls_equal=True, maintain_order="left")["read_us"]

    edges = pl.concat([pl.Series([start], dtype=TIME), rows["start"], rows["end"]]).drop_nulls().unique().sort()
    times_us = edges.filter(edges.is_between(start, end, closed="left")).dt.epoch("us").to_numpy()
    subject = [name for name in key if name not in ("market", "start", "end", "known_at")]
    named = rows.with_columns(series=pl.struct(subject).rank("dense").cast(pl.String))
    in_force = spans.winners(named, "series", named["series"].unique().to_list(), market, times_us)
    missed = (in_force >= 0) & (read_us.fill_null(spans.FOREVER_US).to_numpy()[in_force] > times_us)
    first_us = np.full(rows.height, spans.FOREVER_US)
    np.minimum.at(first_us, in_force[missed], np.broadcast_to(times_us, missed.shape)[missed])
    was_missed = first_us < spans.FOREVER_US
    return rows.filter(was_missed).with_columns(unseen_from=pl.Series(first_us[was_missed]).cast(TIME))


def fall_backs(day: MarketDay, market: str | None = None) -> pl.DataFrame:
    """The rows of `solves` that stand for a run which gave no result."""
    return day.result("solves", market).filter(pl.col("notes").str.starts_with("fall-back"))
