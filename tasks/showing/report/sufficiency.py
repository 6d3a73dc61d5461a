"""The sufficiency tests: each failure with its size, reason and consequence, and a grid of areas and quarter-hours."""

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.arrays import to_array
from schemas.results.sufficiency import ADVISORY_TESTS, TESTS
from schemas.trade_calendar import FMM_MINUTES
from tasks.showing.explain.sufficiency import consequence, reason
from tasks.showing.pages import Cell, FrameRows, fold, heading, note, table
from tasks.showing.report.view import DayView
from tasks.wording import count, mw

_KEY = {"passed": "passed", "up": "failed upward", "down": "failed downward", "both": "failed both ways"}
_SAME_TEST = ("area", "test", "direction")
_HEADINGS = ["When", "Area", "Test", "Short by up to, MW", "Why, at the worst", "What followed"]
_MOST_UNFOLDED = 20


def sufficiency(view: DayView) -> list[Markup]:
    tests = view.day.result("sufficiency").with_columns(
        failed=~pl.col("passed"), short_mw=(pl.col("required_mw") - pl.col("available_mw")).clip(0)
    )
    by_row, rows = tests.partition_by("area", "test", as_dict=True), []
    for area in view.day.footprint.areas:
        rows.append(heading(f"Area {area}"))
        rows += [_strip(view, test, by_row[area, test]) for test in TESTS if (area, test) in by_row]
    said = "A cell is a quarter-hour. Failing capacity or ramping freezes the area's transfers for that quarter-hour."
    return [note(said), view.strips(rows, _KEY), *_failures(view, _stretches(tests.filter("failed")))]


def _stretches(failed: pl.DataFrame) -> pl.DataFrame:
    """The worst row of each unbroken stretch of one test's failures, with the stretch's `first` start and `length`."""
    start = pl.col("interval_start")
    begins = (start.diff().over(_SAME_TEST) != timedelta(minutes=FMM_MINUTES)).fill_null(True)
    return (
        failed.sort(*_SAME_TEST, start)
        .with_columns(stretch=begins.cum_sum())
        .with_columns(first=start.min().over("stretch"), length=pl.len().over("stretch"))
        .sort(-pl.col("short_mw").round(4), start)
        .unique("stretch", keep="first")
        .sort("first", *_SAME_TEST)
    )


def _failures(view: DayView, stretches: pl.DataFrame) -> list[Markup]:
    if stretches.is_empty():
        return [note("Every test passed.")]
    advisory = pl.col("test").is_in(ADVISORY_TESTS)
    parts = []
    if (binding := stretches.filter(~advisory)).height:
        listing = table(_HEADINGS, FrameRows(binding, lambda row: _failure(view, row)))
        title = count(int(binding["length"].sum()), "failed test")
        parts += [heading(title), listing] if binding.height <= _MOST_UNFOLDED else [fold(title, listing)]
    if (advice := stretches.filter(advisory)).height:
        listing = table(_HEADINGS, FrameRows(advice, lambda row: _failure(view, row)))
        parts.append(fold(count(int(advice["length"].sum()), "failed advisory test"), listing))
    return parts


def _failure(view: DayView, row: dict[str, Any]) -> list[Cell]:
    minutes, at = row["length"] * FMM_MINUTES, view.clock(row["interval_start"])
    return [
        view.period(row["first"], minutes),
        row["area"],
        view.links.why(f"{row['test']} {row['direction']}", "test", test=row["test"], area=row["area"], at=at),
        f"{row['short_mw']:,.2f}",
        reason(view.day, row),
        consequence(view.day, row, row["first"], minutes),
    ]


def _strip(view: DayView, test: str, rows: pl.DataFrame) -> Markup:
    grid = view.day.grid("fmm")
    failed, short_mw = (to_array(rows, "direction", ["up", "down"], grid, name) for name in ("failed", "short_mw"))
    states = np.array(list(_KEY))[(failed[0] + 2 * failed[1]).astype(int)].tolist()

    def says(stretch: slice) -> str:
        worst_mw = (short_mw * failed)[:, stretch].max()
        because = ", because the capacity test failed" if test == "ramping" and failed[:, stretch].any() else ""
        return _KEY[states[stretch.start]] + (f", by up to {mw(worst_mw)}" if worst_mw else because)

    name = test + (" (advisory)" if test in ADVISORY_TESTS else "")
    tally = view.links.why(f"{failed.sum():.0f} failed", "test", test=test, area=rows["area"][0])
    return view.strip(name, states, grid, says, tally if failed.any() else "")
