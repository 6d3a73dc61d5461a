"""The forecasts of earlier dates, condensed to a few figures for each area."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, positions, regrid, to_frame
from dame_models.market_data import deadlines, knowledge, series, spans
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from schemas.case import Case
from schemas.results.requirements import COMPONENTS, NET_LOAD_HISTORY
from schemas.table import DATE
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES, Grid, day_start

_DATES_AT_ONCE = 16


def condense_history(case: Case, dates: Sequence[date]) -> pl.DataFrame:
    """`net_load_history` rows for those of the dates that have real-time forecasts of their own.

    The day-ahead and FMM forecasts are as they stood at their own cut-offs. RTD's, which stands for the actual, is
    the last that the case knows. A date's rows depend on nothing but the input rows that touch it, so they can be
    stored once and reused.
    """
    frames = [NET_LOAD_HISTORY.empty()]
    if dates:
        sources = Sources(case)
        frames += [_condense(case, sources, run) for run in _runs(dates)]
    return NET_LOAD_HISTORY.canonical(pl.concat(frames))


class Sources:
    """The names that have forecasts, each with its area and its component of net load."""

    def __init__(self, case: Case) -> None:
        footprint = Footprint(case)
        fleet = Fleet(case, footprint)
        ver = np.flatnonzero(fleet.of_kind("ver"))
        technology = positions(fleet.frame["technology"].str.to_lowercase(), ["solar", "wind"])[ver]
        self.areas = footprint.areas
        self.names = [*self.areas, *(fleet.names[index] for index in ver)]
        self._area = np.concatenate([np.arange(len(self.areas)), fleet.area[ver]])
        self._component = np.concatenate([np.zeros(len(self.areas), int), np.where(technology < 0, 3, 1 + technology)])

    def day_ahead_mw(self, case: Case, grid: Grid) -> Floats:
        """[name, interval]; NaN with none. A later market's forecast never stands in, since it was not yet known."""
        rows = deadlines.as_seen_day_ahead(case["forecasts"], case.settings)
        return spans.mean(rows, "name", self.names, "dam", grid)

    def total(self, mw: Floats) -> Floats:
        """[name, interval] summed to [area, component, interval]."""
        total = np.zeros((len(self.areas), len(COMPONENTS), mw.shape[1]))
        for area, component, row in zip(self._area, self._component, mw, strict=True):
            total[area, component] += row
        return total

    def spread_mw(self, case: Case, grid: Grid) -> Floats:
        """The standard deviation of each name's day-ahead ensemble, totalled. NaN where an area has none at all."""
        rows = deadlines.as_seen_day_ahead(case["ensembles"], case.settings)
        if rows.is_empty():
            return np.full((len(self.areas), len(COMPONENTS), grid.count), np.nan)
        members = np.array([spans.mean(m, "name", self.names, "dam", grid) for m in rows.partition_by("member")])
        known = np.ma.masked_invalid(members)
        any_known = self.total(known.count(axis=0).astype(float)).sum(axis=1, keepdims=True) > 0
        return np.where(any_known, self.total(known.std(axis=0).filled(0)), np.nan)


def _runs(dates: Sequence[date]) -> Iterator[list[date]]:
    """Consecutive dates, few enough at a time to keep the arrays small."""
    run: list[date] = []
    for day in sorted(set(dates)):
        if run and (day - run[-1] > timedelta(days=1) or len(run) == _DATES_AT_ONCE):
            yield run
            run = []
        run.append(day)
    yield run


def _condense(whole: Case, sources: Sources, dates: list[date]) -> pl.DataFrame:
    starts = [day_start(day, whole.settings.timezone) for day in (*dates, dates[-1] + timedelta(days=1))]
    step = timedelta(minutes=RTD_MINUTES)
    grid = Grid(starts[0], RTD_MINUTES, (starts[-1] - starts[0]) // step)
    quarters = Grid(starts[0], FMM_MINUTES, grid.count * RTD_MINUTES // FMM_MINUTES)
    first = np.array([(start - starts[0]) // step for start in starts[:-1]])
    date_of = np.searchsorted(first, np.arange(grid.count), side="right") - 1
    case = whole.between(grid.start, grid.end)

    def sometime_that_day(flags: Flags) -> Flags:
        return np.logical_or.reduceat(flags, first, axis=-1)[..., date_of]

    updated = _updated_in_real_time(case, sources.names, grid)
    kept = sometime_that_day(updated).any(axis=0)
    if not kept.any():
        return NET_LOAD_HISTORY.empty()
    seen_by_fmm = knowledge.seen_by(case, dates[0], "fmm")
    readings = {
        "dam": regrid(sources.day_ahead_mw(case, quarters), quarters, grid),
        "fmm": regrid(series.given_forecast_mw(seen_by_fmm, sources.names, "fmm", quarters), quarters, grid),
        "rtd": series.given_forecast_mw(case, sources.names, "rtd", grid),
    }
    # Markets fall back on the day-ahead forecast in a gap, but to read that as no error would flatter it.
    # The exception is a VER whose owner sends rows as it pleases, and who could otherwise thin its area's history.
    piecemeal = sometime_that_day(_has_known_at(case, sources.names, grid))
    piecemeal[: len(sources.areas)] = False
    incomplete = np.isnan(list(readings.values())).any(axis=0)
    readings["rtd"][(sometime_that_day(updated) & ~updated & ~piecemeal) | ~updated.any(axis=0)] = np.nan
    # A name with no rows all day is a plant not yet built or an area without load, unless all load is missing.
    absent = ~sometime_that_day(~np.isnan(readings["fmm"]))
    absent[: len(sources.areas)] &= ~absent[: len(sources.areas)].all(axis=0)
    absent |= piecemeal & incomplete
    totals = {market: sources.total(np.where(absent, 0, mw)) for market, mw in readings.items()}
    totals["spread"] = regrid(sources.spread_mw(case, quarters), quarters, grid)
    columns = {
        f"{component}_{reading}_mw": np.round(mw[:, index], 6)
        for reading, mw in totals.items()
        for index, component in enumerate(COMPONENTS)
    }
    days_since_epoch: Ints = pl.Series(dates).to_physical().to_numpy()[date_of]
    frame = to_frame("area", sources.areas, grid, np.asarray(kept), history_date=days_since_epoch, **columns)
    return NET_LOAD_HISTORY.conform(frame.with_columns(pl.col("history_date").cast(DATE)))


def _has_known_at(case: Case, names: list[str], grid: Grid) -> Flags:
    """[name, interval]: whether any market has a row that says when it became known."""
    rows = case["forecasts"].drop_nulls("known_at")
    if rows.is_empty():
        return np.zeros((len(names), grid.count), dtype=bool)
    return ~np.isnan(
        series.given_forecast_mw(Case(case.settings, {**case.tables, "forecasts": rows}), names, "rtd", grid)
    )


def _updated_in_real_time(case: Case, names: list[str], grid: Grid) -> Flags:
    """[name, interval]: whether real time has a dated row that the day-ahead market did not see.

    An undated row holds for all time, so it is no record of any day.
    """
    rows = case["forecasts"]
    dated = np.append((rows["start"].is_not_null() & rows["end"].is_not_null()).to_numpy(), False)
    day_ahead = spans.at_start(deadlines.as_seen_day_ahead(rows, case.settings), "name", names, "dam", grid)
    updated = np.zeros(day_ahead.shape, dtype=bool)
    for market in ("rtd", "fmm"):
        winner = spans.at_start(rows, "name", names, market, grid)
        updated |= dated[winner] & (winner != day_ahead)
    return updated
