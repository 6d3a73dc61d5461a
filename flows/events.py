"""The events that join the flows, and those that users attach notifications to."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from prefect.events import emit_event

from dame_models.day import MarketDay
from flows.console_links import console_link
from schemas.results.sufficiency import ADVISORY_TESTS
from tasks.stages import STAGES
from tasks.store.runs import Run

DAY_AHEAD_CLEARED = "dame.day-ahead.cleared"
SUFFICIENCY_TESTED = "dame.sufficiency.tested"
REAL_TIME_CLEARED = "dame.real-time.cleared"
SETTLED = "dame.settlement.completed"
METERS_CHANGED = "dame.meters.changed"
SUFFICIENCY_FAILED = "dame.sufficiency.failed"
LIMITER_TRIGGERED = "dame.limiter.triggered"
SHORTFALL = "dame.shortfall.found"
DAY_AHEAD_LATE = "dame.day-ahead.late"
RUN_FAILED = "dame.run.failed"
REAL_TIME_WAITING = "dame.real-time.waiting"
DAYS_STALE = "dame.days.stale"
DAYS_SKIPPED = "dame.days.skipped"
DATE_LOCKED = "dame.date.locked"
SUBMISSION_ACCEPTED = "dame.submission.accepted"
SUBMISSION_REJECTED = "dame.submission.rejected"
BIDS_MISSING = "dame.bids.missing"
INTAKE_HELD_UP = "dame.intake.held-up"
FILE_SET_ASIDE = "dame.file.set-aside"
LIVE_UNVERIFIED = "dame.live.unverified"
LIVE_WARNING = "dame.live.warning"

EPISODES = {
    "shortfall": (SHORTFALL, "dame.shortfall.ended"),
    "limiter": (LIMITER_TRIGGERED, "dame.limiter.ended"),
    "test": (SUFFICIENCY_FAILED, "dame.sufficiency.restored"),
    "fall_back": ("dame.fall-back.began", "dame.fall-back.ended"),
}
"""For each kind of trouble in live real time, the events of an episode's beginning and of its end."""

NEXT_STAGE = "dame.next-stage"
"""The label that triggers match. An event of a run that went on to that stage itself does not have it."""

STORE = "dame.store"
"""The label that names the store, so that markets which share a server start only their own runs."""

_FINISHED = {
    "day_ahead": DAY_AHEAD_CLEARED,
    "sufficiency": SUFFICIENCY_TESTED,
    "real_time": REAL_TIME_CLEARED,
    "settlement": SETTLED,
}
_DAY_AHEAD_TESTS = ("offers", "reliability_capacity", "next_day_flows")
_LONGEST_MESSAGE = 4000


def emit(event: str, db: Path, trade_date: date | None, message: str, next_stage: str = "", **payload: Any) -> None:
    resource = {
        "prefect.resource.id": f"dame.trade-date.{trade_date}" if trade_date else "dame.market",
        "prefect.resource.name": str(trade_date or db.name),
        STORE: str(db),
    } | ({NEXT_STAGE: next_stage} if next_stage else {})
    payload |= {"message": message[:_LONGEST_MESSAGE], "trade_date": trade_date and str(trade_date)}
    # The home page says how to mend a failure, and a failed run may have left no page of its own.
    page = f"/days/{trade_date}" if trade_date and event != RUN_FAILED else "/"
    if url := console_link(page + (f"?run={payload['run_id']}" if page != "/" and payload.get("run_id") else "")):
        payload["url"] = url
    emit_event(event, resource, payload=payload)


def emit_results(db: Path, day: MarketDay, run: Run, before: Run | None) -> None:
    """Tell of each stage whose result is new to the date, and of what went wrong in it."""
    had = {name: stage.output_hash for name, stage in before.stages.items()} if before else {}
    new = [name for name, stage in run.stages.items() if had.get(name) != stage.output_hash]
    lacking = next((name for name in STAGES if name not in run.stages), "")
    for stage in (name for name in new if name in _FINISHED):
        message = f"{run.trade_date}: {stage} is stored in run {run.run_id}"
        emit(_FINISHED[stage], db, run.trade_date, message, lacking, run_id=run.run_id)
    for event, what, rows in _troubles(day, new):
        if rows.is_empty():
            continue
        advice = rows.filter(pl.col("test").is_in(ADVISORY_TESTS)) if event == SUFFICIENCY_FAILED else rows.clear()
        parts = {what: rows.join(advice, on=rows.columns, how="anti"), "advice only": advice}
        message = "; ".join(f"{label}: {_tally(part)}" for label, part in parts.items() if part.height)
        more: dict[str, Any] = {"advisory_count": advice.height} if event == SUFFICIENCY_FAILED else {}
        emit(event, db, run.trade_date, f"{run.trade_date}: {message}", run_id=run.run_id, count=rows.height, **more)


def _tally(rows: pl.DataFrame) -> str:
    counts = rows.group_by(pl.all()).len("count").sort(pl.all())
    return ", ".join(f"{' '.join(filter(None, key))} x{count}" for *key, count in counts.rows())


def _troubles(day: MarketDay, new: list[str]) -> list[tuple[str, str, pl.DataFrame]]:
    def of_new(table: str, is_day_ahead: pl.Expr, day_ahead_stage: str) -> pl.DataFrame:
        return day.result(table).filter(
            pl.when(is_day_ahead).then(day_ahead_stage in new).otherwise("real_time" in new)
        )

    in_dam = pl.col("market") == "dam"
    tests = of_new("sufficiency", pl.col("test").is_in(_DAY_AHEAD_TESTS), "sufficiency").filter(~pl.col("passed"))
    triggers = of_new("limiter", in_dam, "day_ahead").filter("triggered")
    return [
        (SUFFICIENCY_FAILED, "failed tests", tests.select("area", "test", "direction")),
        (LIMITER_TRIGGERED, "limiter triggers", triggers.select("area", "market")),
        (SHORTFALL, "shortfalls", of_new("shortfalls", in_dam, "day_ahead").select("market", "constraint_name")),
    ]
