"""Backtesting the methods on a case folder's history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dame_models.arrays import Flags
from dame_models.day import Progress
from dame_models.market_data.footprint import Footprint
from dame_models.uncertainty import condense_history
from dame_models.uncertainty.backtest import Backtest, backtest
from dame_models.uncertainty.dates import window
from dame_models.uncertainty.estimate import METHODS
from dame_models.uncertainty.samples import NetLoadHistory
from schemas.case import Case
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.trade_calendar import day_start, input_window
from tasks.case import file_span, read_case, read_history, read_settings, table_files

_DATES_AT_ONCE = 64
_LONGEST_DAYS = 3660


@dataclass(frozen=True)
class CaseBacktest:
    title: str
    notes: list[str]
    result: Backtest
    settings: Settings


def backtest_case(
    folder: Path,
    first: date | None = None,
    last: date | None = None,
    methods: Sequence[str] = (),
    ramp: bool = False,
    area: str | None = None,
    overrides: Mapping[str, object] | None = None,
    progress: Progress = lambda what, done, total: None,
) -> CaseBacktest:
    """By default every method, on every date that has enough history, for the footprint's imbalance reserve."""
    for method in methods:
        if method not in METHODS:
            raise InputError(f"--method {method}: the methods are {', '.join(METHODS)}")
    settings = read_settings(folder, overrides)
    dates = _dates(folder, settings, first, last)
    # Only the areas and resources are wanted here, so one day's timed rows will do.
    case = read_case(folder, overrides, input_window(dates[len(dates) // 2], settings))
    footprint = Footprint(case)
    areas = _areas(footprint, area, ramp)
    rows = _read_history(folder, case, _span(window(settings, dates[0])[0], dates[-1]), progress)
    history = NetLoadHistory(rows, footprint.areas, settings)
    chosen = list(dict.fromkeys(methods or METHODS))
    result = backtest(history, areas, "fmm" if ramp else "dam", dates, chosen, settings, progress)
    unscored = [f"{method} was not tested: {reason}." for method, reason in result.skipped.items()]
    if result.quarters.is_empty() or (methods and unscored):
        raise InputError(f"The case {folder}, {dates[0]} to {dates[-1]}:\n" + "\n".join(unscored))
    scored = result.quarters["date"].unique().sort().to_list()
    what = "Flexible ramp (FMM to RTD)" if ramp else "Imbalance reserve (day-ahead to RTD)"
    title = f"{what} for {'the footprint' if area is None else f'area {area}'}, {scored[0]} to {scored[-1]}"
    return CaseBacktest(title, [*unscored, *_notes(case, len(dates) - len(scored))], result, settings)


def _dates(folder: Path, settings: Settings, first: date | None, last: date | None) -> list[date]:
    if first is None or last is None:
        spans = [file_span(file, "forecasts", settings) for file in table_files(folder, "forecasts")]
        zone = ZoneInfo(settings.timezone)
        starts = [start.astimezone(zone).date() for start, _ in spans if start]
        ends = [(end - timedelta(microseconds=1)).astimezone(zone).date() for _, end in spans if end]
        first, last = first or min(starts, default=None), last or max(ends, default=None)
    if first is None or last is None:
        raise InputError(f"The forecasts of {folder} do not all have a start and an end, so give --from and --to")
    if last < first:
        raise InputError(f"The period to test ends ({last}) before it begins ({first}): check --from and --to")
    if (last - first).days > _LONGEST_DAYS or first.year < 1900 or last.year > 2200:
        raise InputError(f"The period to test, {first} to {last}, must be at most ten years, between 1900 and 2200")
    return _span(first, last)


def _span(first: date, last: date) -> list[date]:
    return [first + timedelta(days=ahead) for ahead in range((last - first).days + 1)]


def _areas(footprint: Footprint, area: str | None, ramp: bool) -> Flags:
    eligible = ~footprint.eim | ramp
    if area is None:
        return eligible
    names = [name for name, kept in zip(footprint.areas, eligible, strict=True) if kept]
    if area not in names:
        raise InputError(f"--area {area}: the areas that buy this reserve are {', '.join(names)}")
    return np.array([name == area for name in footprint.areas])


def _read_history(folder: Path, case: Case, dates: list[date], progress: Progress) -> pl.DataFrame:
    frames, zone = [], case.settings.timezone
    for at in range(0, len(dates), _DATES_AT_ONCE):
        progress("reading history", at, len(dates))
        some = dates[at : at + _DATES_AT_ONCE]
        period = day_start(some[0], zone), day_start(some[-1] + timedelta(days=1), zone)
        rows = read_history(folder, case.settings, ("forecasts", "ensembles"), *period)
        frames.append(condense_history(Case(case.settings, {**case.tables, **rows}), some))
    return pl.concat(frames)


def _notes(case: Case, unscored_days: int) -> list[str]:
    settings = case.settings
    vers = case["resources"].filter(kind="ver")
    others = vers.filter(~pl.col("technology").str.to_lowercase().is_in(["solar", "wind"]).fill_null(False)).height
    notes = [
        f"The tails should be missed {100 - settings.upper_percentile:g}% (up) and {settings.lower_percentile:g}% "
        "(down) of the time. Pinball loss is summed over both; lower is better."
    ]
    if unscored_days:
        notes.append(f"{unscored_days} days had too little history, or no real-time rows, and were left out.")
    if others:
        counted = "counted" if settings.count_other_vers else "left out"
        notes.append(f"{others} VERs that are neither solar nor wind were {counted} (setting count_other_vers).")
    if vers.height:
        notes.append(
            "Where real-time rows are measured output, as CAISO's solar actuals are, they include curtailment, which "
            "then counts as forecast error."
        )
    return notes
