"""Which markets a file came too late for. The rows' `known_at` alone keeps them out; this only tells the sender."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.market_data import deadlines
from dame_models.market_data.knowledge import GATED, READ_FROM, day_ahead_cut_off
from schemas.settings import Settings
from schemas.table import TIME
from schemas.trade_calendar import day_start
from schemas.vocabulary import FMM_PRODUCTS
from tasks.stages import STAGES

_DAY = timedelta(days=1)
_c = pl.col


def market_time(moment: datetime, settings: Settings) -> str:
    return moment.astimezone(ZoneInfo(settings.timezone)).isoformat(" ", "seconds")


def next_day_ahead(moment: datetime, settings: Settings) -> date:
    """The first trade date whose day-ahead market is still open."""
    tomorrow = moment.astimezone(ZoneInfo(settings.timezone)).date() + _DAY
    return tomorrow if moment <= day_ahead_cut_off(settings, tomorrow) else tomorrow + _DAY


def wholly_late(rows: pl.DataFrame, table: str, settings: Settings) -> str | None:
    """Why a file of bids or base schedules is of no use, if every market that it could reach has closed."""
    if table not in GATED or rows.is_empty():
        return None
    day_ahead, real_time = deadlines.day_ahead_deadline(settings), deadlines.real_time_deadline(table, settings)
    last = pl.max_horizontal(pl.when(_for_day_ahead(table)).then(day_ahead), pl.when(_for_rt(table)).then(real_time))
    closes = rows.select("known_at", deadline=last)
    if closes.select(deadlines.in_time(_c("deadline")).any()).item():
        return None
    closed = market_time(closes.select(pl.max("deadline")).item(), settings)
    return f"is late: every market that it could reach has closed, the last at {closed}"


def partly_late(
    rows: pl.DataFrame, table: str, received_at: datetime, known_at: datetime, settings: Settings
) -> list[str]:
    """A sentence for the day-ahead market and one for real time, if any row came too late for it."""
    notes: list[str] = []
    if rows.is_empty() or table not in STAGES["day_ahead"].inputs:
        return notes
    first_open, zone = next_day_ahead(known_at, settings), ZoneInfo(settings.timezone)
    # A row with no start is meant for what is to come. It is not called late for days and hours that had begun.
    has_start = _c("start") != received_at
    tomorrow = day_start(received_at.astimezone(zone).date() + _DAY, settings.timezone)
    dated = rows.with_columns(start=pl.when(has_start).then("start").otherwise(pl.lit(tomorrow, TIME)))
    dated = dated.with_columns(
        start=pl.when(_c("end") <= _c("start")).then(pl.lit(received_at, TIME)).otherwise("start")
    )
    missed = _starting_before(dated.filter(_for_day_ahead(table)), day_start(first_open, settings.timezone))
    if missed.height:
        last = first_open - _DAY
        if not missed["end"].has_nulls():
            last = min(last, (missed.select(pl.max("end")).item() - timedelta(microseconds=1)).astimezone(zone).date())
        first = missed.select(pl.min("start")).item().astimezone(zone).date()
        earlier = "" if first == last else f", and those before it from {first}"
        closed = market_time(day_ahead_cut_off(settings, last), settings)
        notes.append(f"It is late for the day-ahead market of {last}, which closed at {closed}{earlier}.")
    if table in GATED:
        in_real_time = rows.filter(_for_rt(table))
        if table != "bids":
            # A base schedule that was in time for the day-ahead market stands in real time.
            in_real_time = _starting_before(in_real_time, day_start(first_open, settings.timezone))
        opens = deadlines.as_seen_by_rtd(rows.head(1), table, settings)[READ_FROM].item()
        if _starting_before(in_real_time.drop_nulls("start"), opens).height:
            notes.append(f"It is late for real time before {market_time(opens, settings)}, whose gates have closed.")
        elif in_real_time["start"].has_nulls():
            notes.append(f"It counts in real time from {market_time(opens, settings)}.")
        elif notes and in_real_time.height:
            notes.append("It is in time for real time.")
    return notes


def _starting_before(rows: pl.DataFrame, moment: datetime) -> pl.DataFrame:
    return rows.filter((_c("start") < moment).fill_null(True))


def _is_sold_in_real_time() -> pl.Expr:
    return _c("product").is_in(["energy", *FMM_PRODUCTS])


def _for_day_ahead(table: str) -> pl.Expr:
    if table == "base_schedules":
        return _c("known_at").is_not_null()
    for_it = _c("market").fill_null("dam") == "dam"
    return for_it | ~_is_sold_in_real_time() if table == "bids" else for_it


def _for_rt(table: str) -> pl.Expr:
    if table == "base_schedules":
        return _c("known_at").is_not_null()
    return _c("market").ne_missing("dam") & _is_sold_in_real_time()
