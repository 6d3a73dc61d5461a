"""An operator's conformance entry, laid over a case."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dame_models.market_data import spans
from schemas.case import Case, touches
from schemas.errors import InputError
from schemas.inputs import CONFORMANCE
from schemas.table import TIME
from tasks.case import limits
from tasks.running.request import ConformanceEntry


def with_conformance(case: Case, entry: ConformanceEntry, trade_date: date) -> Case:
    """The entry has no `known_at`, so every run sees it. Rows that have one would outrank it, and make way."""
    areas = case["areas"]["area"].to_list()
    area = entry.area or (areas[0] if len(areas) == 1 else None)
    if area not in areas:
        raise InputError(f"A conformance entry needs one of the areas {', '.join(areas)}, as in area={areas[0]}")
    zone = case.settings.timezone
    start, end = time_on(entry.start or "00:00", trade_date, zone), time_on(entry.end or "24:00", trade_date, zone)
    if start >= time_on("24:00", trade_date, zone) or end <= time_on("00:00", trade_date, zone):
        raise InputError(f"The conformance entry from {entry.start} to {entry.end} lies outside {trade_date}")
    row = {"area": area, "mw": entry.mw, "reason": entry.reason, "market": entry.market, "start": start, "end": end}
    added = pl.DataFrame([row], schema=CONFORMANCE.dtypes)
    others = case["conformance"].join(added, on=list(CONFORMANCE.key), how="anti", nulls_equal=True)
    rival = (pl.col("area") == area) & pl.col("market").eq_missing(entry.market) & pl.col("known_at").is_not_null()
    outranks = rival & (rival & touches(start, end)).any().over("known_at")
    cut = [_outside(rows, start, end) for rows in others.filter(outranks).partition_by("known_at")]
    rows = pl.concat([others.filter(~outranks), *cut, added])
    return Case(case.settings, {**case.tables, "conformance": CONFORMANCE.canonical(rows)})


def _outside(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """What rows of one area, market and `known_at` say outside a span.

    The result has no overlaps, because shortening a row could change which of two is the shorter.
    """
    cuts = pl.concat([rows["start"], rows["end"], pl.Series([start, end], dtype=TIME)]).drop_nulls().unique().sort()
    starts_us = np.append(-spans.FOREVER_US, cuts.dt.epoch("us").to_numpy())
    in_force = spans.winners(rows, "area", [rows["area"][0]], None, starts_us)[0]
    ends = cuts.extend_constant(None, 1)
    pieces = rows[np.maximum(in_force, 0)].with_columns(start=ends.shift(), end=ends)
    return pieces.filter(pl.Series(in_force >= 0) & ~touches(start, end))


def time_on(text: str, trade_date: date, timezone: str) -> datetime:
    """HH:MM in market time on a trade date, or an ISO 8601 time."""
    try:
        if clock := re.fullmatch(r"(\d\d?):([0-5]\d)", text):
            moment = datetime.combine(trade_date, time()) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
        else:
            moment = datetime.fromisoformat(text)
            if not limits.FIRST_DATE <= moment.date() <= limits.LAST_DATE:
                raise ValueError(text)
    except ValueError:
        raise InputError(f"{text!r} is not a time such as 18:30 or 2020-07-06T18:30") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(timezone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"The clocks change at {text}: give the whole time with its offset")
    return moment.astimezone(UTC)
