"""Requirements and base schedules that real time knows better than the day-ahead stages did."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_array, to_frame
from dame_models.day import MarketDay
from dame_models.market_data import series, spans
from dame_models.market_data.knowledge import day_ahead_cut_off
from schemas.results.markets import EIM_SCHEDULES
from schemas.results.requirements import REQUIREMENTS

_SCHEDULED = ("mw", "reg_up_mw", "reg_down_mw")
_UNCHANGED_MW = 1e-6


def revised_requirements(day: MarketDay, market: str, needs: pl.DataFrame) -> pl.DataFrame:
    """Those of `needs`, a market's requirements as now known, that differ from the day's published ones."""
    if all(_late(day, table, market).is_empty() for table in ("requirements", "forecasts")):
        return REQUIREMENTS.empty()
    published = day.result("requirements", market).select(*REQUIREMENTS.key, published_mw="mw")
    both = needs.join(published, on=REQUIREMENTS.key, how="left", nulls_equal=True)
    differs = (pl.col("mw") - pl.col("published_mw").fill_null(0)).abs() > _UNCHANGED_MW
    return REQUIREMENTS.conform(both.filter(differs, pl.col("interval_start") < day.grid(market).end))


def revised_base_schedules(day: MarketDay) -> pl.DataFrame:
    """The rows of `eim_schedules` changed by schedules and transfers submitted after the day-ahead close."""
    late = _late(day, "base_schedules")
    if late.is_empty() and _late(day, "base_transfers").is_empty():
        return EIM_SCHEDULES.empty()
    fleet, grid, seen = day.fleet, day.grid("fmm"), day.seen_by("fmm")

    def published(column: str) -> Floats:
        return to_array(day.result("eim_schedules"), "resource", fleet.names, grid, column)

    def submitted(column: str) -> Floats:
        return spans.mean(seen["base_schedules"], "resource", fleet.names, None, grid, column, absent=0)

    listed = (fleet.eim & (fleet.physical | fleet.of_kind("load")))[:, None]
    replaced = listed & ~np.isnan(spans.mean(late, "resource", fleet.names, None, grid))
    columns = {name: np.where(replaced, submitted(name), published(name)) for name in _SCHEDULED}
    derived = (published("derived") > 0) & ~replaced
    mw = columns["mw"] = _with_loads_balanced(day, columns["mw"], listed, derived & fleet.of_kind("load")[:, None])
    online = np.where(replaced & fleet.committed[:, None], mw > 0, published("online") > 0)
    changed = replaced | (np.abs(mw - published("mw")) > _UNCHANGED_MW)
    rows = to_frame("resource", fleet.names, grid, changed, online=online, derived=derived, **columns)
    return EIM_SCHEDULES.conform(rows)


def _with_loads_balanced(day: MarketDay, mw: Floats, listed: np.ndarray, sharing: np.ndarray) -> Floats:
    """Loads that submitted nothing share what their area's other schedules and its base transfer leave."""
    fleet, areas = day.fleet, day.footprint.areas
    in_area = (fleet.area == np.arange(len(areas))[:, None]).astype(float)
    import_mw = series.base_transfer_mw(day.seen_by("fmm"), areas, day.grid("fmm"))
    left_mw = in_area @ (fleet.sign[:, None] * mw * (listed & ~sharing)) + import_mw
    return np.where(sharing, (left_mw / np.maximum(in_area @ sharing, 1))[fleet.area], mw)


def _late(day: MarketDay, table: str, market: str = "fmm") -> pl.DataFrame:
    return day.seen_by(market)[table].filter(pl.col("known_at") > day_ahead_cut_off(day.settings, day.trade_date))
