"""What the markets learnt too late, the telemetry they started from, and the intervals that fell back."""

from datetime import timedelta

import polars as pl
from markupsafe import Markup

from dame_models.analysis.hindsight import FORESEEABLE, fall_backs, unseen_rows
from schemas.inputs import INPUTS
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES
from tasks.showing.pages import Cell, note, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, count, moment

_RUN_MINUTES = {"stuc": 60, "fmm": FMM_MINUTES, "rtd": RTD_MINUTES}


def surprises(view: DayView) -> list[Markup]:
    parts = [*_fall_backs(view), *_late_rows(view)]
    readings = view.day.case["telemetry"].filter(pl.col("measured_at") < view.dam.grid.end)
    if readings.height:
        resources = count(readings["resource"].n_unique(), "resource")
        parts.append(note(f"Telemetry has {count(readings.height, 'reading')} of {resources}."))
    if view.day.settings.real_time_forecast == "persistence":
        parts.append(note("Each real-time run knew only its own interval's load and VER output (persistence)."))
    return parts or [note("Every input was known in time, and every real-time run gave a result.")]


def _fall_backs(view: DayView) -> list[Markup]:
    rows: list[list[Cell]] = []
    for market, minutes in _RUN_MINUTES.items():
        start = pl.col("interval_start")
        begins = (start.diff() != timedelta(minutes=minutes)) | (pl.col("notes") != pl.col("notes").shift())
        runs = fall_backs(view.day).filter(pass_name=market).sort(start)
        episodes = runs.group_by(begins.fill_null(True).cum_sum().alias("episode"), maintain_order=True)
        for _, first, length, notes in episodes.agg(start.first(), pl.len(), pl.first("notes")).iter_rows():
            rows.append([MARKET_NAMES.get(market, "STUC"), view.period(first, length * minutes), length, notes])
    if not rows:
        return []
    warning = note("Some real-time runs gave no result. Their intervals' awards need not balance the load.", "warning")
    return [warning, table(["Market", "When", "Runs", "What held instead"], rows)]


def _late_rows(view: DayView) -> list[Markup]:
    day, grid = view.day, view.dam.grid
    rows: list[list[Cell]] = []
    for market in ("dam", "rtd"):
        # Most rows reach real time alone, so the day-ahead market has missed only those that name it.
        for name in FORESEEABLE:
            late = unseen_rows(day, market, name, grid.start, grid.end)
            if market == "dam" and late.height:
                late = late.filter(market="dam")
            summed = late.group_by(INPUTS[name].key[0]).agg(pl.len(), pl.min("unseen_from", "known_at"))
            for subject, length, first, known_at in summed.sort("unseen_from", INPUTS[name].key[0]).iter_rows():
                known = moment(known_at, day.trade_date, view.timezone)
                whose = view.links.resource(subject) if subject in day.fleet.names else subject
                rows.append([MARKET_NAMES[market], name, whose, length, view.clock(first), known])
    headings = ["Market", "Cleared without", "Of", "Rows", "First missed at", "First known at"]
    return [table(headings, rows)] if rows else []
