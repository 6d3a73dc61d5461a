"""Forecasts, outages and other time series as each market sees them, as [name, interval]."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dame_models.arrays import Floats, Names
from dame_models.market_data import deadlines, spans
from dame_models.market_data.curves import read_curves
from dame_models.market_data.fleet import Fleet
from schemas.case import Case
from schemas.trade_calendar import Grid

# Where a market has no forecast of its own it takes the next one's. Only `eim` areas may lack a day-ahead one.
_FORECAST_SOURCES = {
    "dam": ("dam", "fmm", "rtd"),
    "stuc": ("stuc", "fmm", "rtd", "dam"),
    "fmm": ("fmm", "rtd", "stuc", "dam"),
    "rtd": ("rtd", "fmm", "stuc", "dam"),
}


def forecast_mw(case: Case, names: Names, market: str, grid: Grid) -> Floats:
    """Forecasts of areas or VERs. Past the end of a name's rows its last value holds; before any, it is NaN."""
    return hold_last(given_forecast_mw(case, names, market, grid))


def given_forecast_mw(case: Case, names: Names, market: str, grid: Grid) -> Floats:
    """Forecasts of areas or VERs, NaN where no market has one."""
    mw = np.full((len(names), grid.count), np.nan)
    for source in _FORECAST_SOURCES[market]:
        if np.isnan(mw).any():
            mw = np.where(np.isnan(mw), spans.mean(case["forecasts"], "name", names, source, grid), mw)
    return mw


def hold_last(values: Floats) -> Floats:
    """Each NaN replaced by the last value before it."""
    source = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1])), axis=1)
    return np.take_along_axis(values, source, axis=1)


def conformance_mw(case: Case, areas: Names, market: str, grid: Grid) -> Floats:
    """Conformance, or in the day-ahead market the RUC net short."""
    return spans.mean(case["conformance"], "area", areas, market, grid, absent=0)


def conformance_reason(case: Case, areas: Names, market: str, grid: Grid) -> NDArray[np.object_]:
    """The reason in force when each interval starts, or None."""
    rows = spans.at_start(case["conformance"], "area", areas, market, grid)
    return np.array([*case["conformance"]["reason"], None], dtype=object)[rows]


def interruption(case: Case, kind: str, market: str | None, grid: Grid) -> NDArray[np.object_]:
    """[interval]: the reason for a fall-back or a restart as each interval starts, which may be empty; else None."""
    rows = case["interruptions"]
    if rows.is_empty():
        return np.full(grid.count, None)
    return np.array([*rows["reason"].fill_null(""), None], dtype=object)[
        spans.at_start(rows, "kind", [kind], market, grid)[0]
    ]


def outage_limit_mw(case: Case, fleet: Fleet, market: str, grid: Grid) -> Floats:
    """Each resource's pmax, lowered by its outages. A multi-stage generator's is what a configuration can reach.

    Where there is no pmax, the rest of an interval that an outage covers in part counts at the top of the energy bid.
    """
    outages = case["outages"]
    left = spans.mean(outages, "name", fleet.names, market, grid, "available_mw", absent=fleet.pmax_mw)
    if (unlimited := np.isinf(fleet.pmax_mw)[:, None] & np.isfinite(left)).any():
        rest = _share_untouched(outages, fleet.names, market, grid) * unlimited
        own = read_curves(case["bids"], fleet, "energy", market, grid)
        day_ahead = read_curves(deadlines.as_seen_day_ahead(case["bids"], case.settings), fleet, "energy", "dam", grid)
        part = rest > 0
        left[part] += (own.where(own.offered, day_ahead).top_mw[part] - left[part]).clip(0) * rest[part]
    return fleet.configurations.within(np.minimum(left, fleet.pmax_mw[:, None]))


def tagged_limit_mw(case: Case, fleet: Fleet, market: str, grid: Grid) -> Floats:
    """The outage limit, and in real time an import's or export's tag if it says when it became known."""
    mw, tags = outage_limit_mw(case, fleet, market, grid), case["tags"].drop_nulls("known_at")
    if market == "dam" or tags.is_empty():
        return mw
    return np.minimum(mw, spans.mean(tags, "resource", fleet.names, None, grid, absent=np.inf))


def ordered_mw(case: Case, names: Names, market: str, grid: Grid) -> Floats:
    """Exceptional dispatch; NaN where there is no order, or a later row has released it."""
    orders = case["exceptional_dispatch"].with_columns(mw=pl.when(~pl.col("released").fill_null(False)).then("mw"))
    return spans.mean(orders, "resource", names, market, grid)


def available_mw(case: Case, fleet: Fleet, market: str, grid: Grid) -> Floats:
    """The least of pmax, the outage limit, a known tag and a VER's forecast. The energy bid may limit it further."""
    mw = tagged_limit_mw(case, fleet, market, grid)
    ver = np.flatnonzero(fleet.of_kind("ver"))
    forecast = forecast_mw(case, [fleet.names[index] for index in ver], market, grid)
    mw[ver] = np.fmin(mw[ver], np.maximum(forecast, 0))
    return mw


def branch_limit_mw(outages: pl.DataFrame, names: Names, whole_mw: Floats, market: str, grid: Grid) -> Floats:
    """Each branch's limit, lowered by its outages. One with no limit for part of an interval has none in it."""
    left = spans.mean(outages, "name", names, market, grid, "available_mw", absent=whole_mw)
    untouched = _share_untouched(outages, names, market, grid) > 0
    return np.where(untouched & np.isinf(whole_mw)[:, None], np.inf, np.minimum(left, whole_mw[:, None]))


def transfer_limits_mw(case: Case, areas: Names, market: str, grid: Grid) -> tuple[Floats, Floats]:
    """Each area's most net import and most net export."""
    limits = case["transfer_limits"]
    return (
        spans.mean(limits, "area", areas, market, grid, "import_mw", absent=np.inf),
        spans.mean(limits, "area", areas, market, grid, "export_mw", absent=np.inf),
    )


def base_transfer_mw(case: Case, areas: Names, grid: Grid) -> Floats:
    """The net import that each `eim` area planned."""
    return spans.mean(case["base_transfers"], "area", areas, None, grid, "import_mw", absent=0)


def _share_untouched(outages: pl.DataFrame, names: Names, market: str, grid: Grid) -> Floats:
    """The share of each interval that no outage covers."""
    return spans.mean(outages.with_columns(mw=0.0), "name", names, market, grid, absent=1.0)
