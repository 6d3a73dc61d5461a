"""An operator's price correction: checked against the prices, stored with the inputs, and kept by later runs."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.inputs.corrections import FOOTPRINT, PRICE_CORRECTIONS
from schemas.results import RESULTS
from schemas.settings import Settings
from schemas.trade_calendar import Grid, market_grid
from schemas.vocabulary import RELIABILITY_CAPACITY
from tasks.case.faults import suggestion
from tasks.running.conformance_entries import end_on, time_on
from tasks.running.request import PriceCorrection, RunRequest
from tasks.store.connection import reading
from tasks.store.locks import refuse_if_locked
from tasks.store.parts import list_parts, with_rows
from tasks.store.runs import Run, find_run
from tasks.wording import MARKET_NAMES, clock, listed

_TICK = timedelta(microseconds=1)


def correction_request(db: Path, trade_date: date, correction: PriceCorrection, requested_by: str) -> RunRequest:
    """The run that makes a correction. A mistake is refused here, so that it leaves no failed run in the store."""
    refuse_if_locked(db, trade_date)
    _checked_span(db, find_run(db, trade_date), correction)
    return RunRequest.checked(
        db=db,
        trade_date=trade_date,
        first="settlement",
        through=None,
        reason=f"price correction: {correction.reason}",
        requested_by=requested_by,
        rerun=True,
        price_corrections=[correction],
    )


def with_correction(case: Case, correction: PriceCorrection, request: RunRequest, parent: Run | None) -> Case:
    """The case with the entry as its latest correction, whatever times the case's own rows claim."""
    if parent is None:
        raise InputError(f"{request.trade_date} has not been run, so it has no price to correct.")
    start, end = _checked_span(request.db, parent, correction)
    rows, now = case["price_corrections"], datetime.now(UTC)
    row = correction.model_dump(exclude={"at", "until"}) | {
        "start": start,
        "end": end,
        "known_at": max([now, *(known_at + _TICK for known_at in rows["known_at"].drop_nulls())]),
        "entered_by": request.requested_by,
        "entered_at": now,
    }
    return _with_rows(case, pl.DataFrame([row], schema=PRICE_CORRECTIONS.dtypes))


def with_earlier_entries(case: Case, db: Path, run: Run) -> Case:
    """A case read from its folder, with the corrections that were entered for a run. No file holds those."""
    entered = _stored(db, run, "validate", "price_corrections", PRICE_CORRECTIONS.empty()).drop_nulls("entered_at")
    return _with_rows(case, entered) if entered.height else case


def keeping_entries(case: Case, request: RunRequest, parent: Run | None, warn: Callable[[str], None]) -> Case:
    """A study asks what the files would give, so it leaves the operator's corrections out."""
    if parent is None or request.study:
        return case
    try:
        kept = with_earlier_entries(case, request.db, parent)
    except RunError:
        if not request.force:
            raise
        warn(f"The price corrections of run {parent.run_id} were edited in the store, and are left out")
        return case
    footprint = {*case["nodes"]["node"], *case["nodes"]["lap"], *case["nodes"]["zone"], *case["areas"]["area"]}
    rows = kept["price_corrections"]
    placed = pl.col("location").is_in(list({*footprint, FOOTPRINT} - {None})).fill_null(True)
    if gone := rows.filter(~placed)["location"].unique().sort().to_list():
        warn(f"The case no longer has {listed(gone)}, so the price corrections there are left out")
        return Case(case.settings, {**case.tables, "price_corrections": rows.filter(placed)})
    return kept


def _with_rows(case: Case, added: pl.DataFrame) -> Case:
    rows = pl.concat([case["price_corrections"], added]).unique(PRICE_CORRECTIONS.key, keep="last")
    return Case(case.settings, {**case.tables, "price_corrections": PRICE_CORRECTIONS.canonical(rows)})


def _stored(db: Path, run: Run, stage: str, table: str, absent: pl.DataFrame) -> pl.DataFrame:
    with reading(db) as connection:
        parts = [p for p in list_parts(connection, run.run_id, stage) if p.name == table and p.history_date is None]
        return with_rows(connection, parts)[0].rows if parts else absent


def _checked_span(db: Path, run: Run, correction: PriceCorrection) -> tuple[datetime, datetime]:
    """When the correction holds. Each of those intervals must have the price that it names."""
    market, product, location = correction.market, correction.product, correction.location
    whose = f"The {MARKET_NAMES[market]} market of {run.trade_date}"
    stage = "day_ahead" if market == "dam" else "real_time"
    prices = _stored(db, run, stage, "prices", RESULTS["prices"].empty()).filter(market=market)
    if prices.is_empty():
        raise InputError(f"{whose} has no stored prices to correct.")
    if product in RELIABILITY_CAPACITY:
        raise InputError(f"{product} is paid by the price of ren, which is the product to correct.")
    if product not in prices["product"]:
        raise InputError(f"{whose} has no {product!r} price. It priced {listed(sorted(set(prices['product'])))}.")
    prices = prices.filter(product=product).with_columns(pl.col("location").fill_null(FOOTPRINT))
    if location is not None:
        if location not in prices["location"]:
            nearest = suggestion(location, prices["location"].unique().sort())
            raise InputError(f"{whose} has no {product} price at {location!r}{nearest}.")
        prices = prices.filter(location=location)
    settings = Settings(**run.stated_settings())
    grid = market_grid(run.trade_date, settings, market)
    start, end = _span(correction, grid, run.trade_date, settings.timezone)
    wanted = grid.starts.filter(grid.starts.is_between(start, end, closed="left"))
    if unpriced := sorted(set(wanted) - set(prices["interval_start"].unique())):
        raise InputError(f"{whose} has no {product} price at {clock(unpriced[0], settings.timezone)}.")
    return start, end


def _span(correction: PriceCorrection, grid: Grid, trade_date: date, timezone: str) -> tuple[datetime, datetime]:
    """One time names the interval that it lies in. Two must be edges of intervals, or too much would change."""
    at, until, step = correction.at, correction.until, timedelta(minutes=grid.minutes)
    start = time_on(at, trade_date, timezone)
    if not grid.start <= start < grid.end:
        raise InputError(f"{at} lies outside the trade day {trade_date}.")
    if until is None:
        start -= (start - grid.start) % step
        return start, start + step
    end = end_on(until, trade_date, timezone)
    if not start < end <= grid.end:
        raise InputError(f"The end, {until}, must come after {at} and no later than 24:00 on {trade_date}.")
    for text, moment in ((at, start), (until, end)):
        if (moment - grid.start) % step:
            raise InputError(
                f"{text} falls inside an interval. The market's intervals are {grid.minutes} minutes long."
            )
    return start, end
