"""Warnings about rows whose `known_at` gives them another effect than their author seems to expect."""

from zoneinfo import ZoneInfo

import polars as pl

from dame_models.market_data import deadlines
from dame_models.market_data.knowledge import GATED
from schemas.inputs import INPUTS
from schemas.vocabulary import FMM_PRODUCTS
from tasks.case.checks.review import Review
from tasks.case.faults import FILE, ROW, Row, show

_c = pl.col


def warn_of_lateness(review: Review) -> None:
    # Warnings are shown only for a case with no faults.
    if review.faults:
        return
    for name, table in INPUTS.items():
        if table.timed and review[name]["known_at"].null_count() < review[name].height:
            _warn_of_endless_revisions(review, name)
            if name in GATED:
                _warn_of_missed_gates(review, name)
    if review["telemetry"].height:
        early = review["telemetry"].filter(_c("known_at") < _c("measured_at"))
        message = "{resource}'s reading is known before it was taken; check the time zones of the two columns"
        review.faults.add_rows(early, "known_at", message, warning=True)


def _warn_of_missed_gates(review: Review, name: str) -> None:
    settings, zone = review.settings, ZoneInfo(review.settings.timezone)
    day_ahead, real_time = deadlines.day_ahead_deadline(settings), deadlines.real_time_deadline(name, settings)
    deadline, rows = pl.max_horizontal(day_ahead, real_time), review[name]
    if name == "bids":
        sold_in_real_time = _c("product").is_in(["energy", "ghg", *FMM_PRODUCTS])
        deadline = (
            pl.when(_c("market").eq_missing("dam") | ~sold_in_real_time)
            .then(day_ahead)
            .when(_c("market").is_null())
            .then(deadline)
            .otherwise(real_time)
        )
    late = rows.with_columns(deadline=deadline).filter(~deadlines.in_time(_c("deadline")))

    def message(row: Row) -> str:
        known, closed = (row[column].astimezone(zone).isoformat(" ", "seconds") for column in ("known_at", "deadline"))
        return (
            f"{show(row[INPUTS[name].key[0]])}: known at {known}, but the last market that it could reach closed at "
            f"{closed}; this row is ignored"
        )

    review.faults.add_rows(late.unique(INPUTS[name].key, keep="first"), "known_at", message, warning=True)


def _warn_of_endless_revisions(review: Review, name: str) -> None:
    """In a series with no `end`, each row holds until the next. A row known later does not stop there."""
    series = [column for column in INPUTS[name].key if column not in ("start", "end", "known_at")]
    endless = review[name].filter(_c("end").is_null(), _c("start").is_not_null())
    # Rows known together are one revision, and only its last row runs on.
    last = endless.unique([*series, "known_at"], keep="last", maintain_order=True).sort(*series, "known_at")
    latest_earlier_start = _c("start").cum_max().shift().over(series)
    hiding = last.filter(latest_earlier_start > _c("start")).select(FILE, ROW, series[0])
    message = (
        f"{{{series[0]}}}: with no end, this row also replaces the rows that start after it but were known before it; "
        "give it an end if they should still hold"
    )
    review.faults.add_rows(hiding, "end", message, warning=True)
