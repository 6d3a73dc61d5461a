"""The requirements that a case states: rows of `requirements`, and contingency reserve as a share of load."""

from functools import cache

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, to_frame
from dame_models.day import MarketDay
from dame_models.market_data import series, spans
from schemas.results.requirements import REQUIREMENTS
from schemas.settings import Settings
from schemas.trade_calendar import Grid
from schemas.vocabulary import REQUIRED_PRODUCTS


def stated_requirements(day: MarketDay, market: str, grid: Grid) -> pl.DataFrame:
    """Rows of the `requirements` result on any grid, from the case alone. `stuc` buys what `fmm` does.

    A product and region with a requirement in any interval has a row in all of them, zero where none is given.
    """
    load_mw = cache(lambda: series.given_forecast_mw(day.case, day.footprint.areas, market, grid))
    past_the_data = (grid.starts >= day.grid("dam").end).to_numpy()
    if past_the_data.any():
        past_the_data = past_the_data & np.isnan(load_mw()).all(axis=0)
    last_with_data = np.maximum.accumulate(np.where(past_the_data, 0, np.arange(grid.count)))
    frames = [REQUIREMENTS.empty()]
    for product in REQUIRED_PRODUCTS["fmm" if market == "stuc" else market]:
        mw = given_mw(day, product, market, grid)
        mw = np.where(past_the_data & np.isnan(mw), mw[:, last_with_data], mw)
        origin = np.where(np.isnan(mw), "absent", "given").astype(object)
        if share := load_share(day.settings, product):
            origin[0] = np.where(np.isnan(mw[0]), "load_share", "given+load_share")
            market_load_mw = np.nansum(series.hold_last(load_mw())[~day.footprint.eim], axis=0)
            mw[0] = np.nan_to_num(mw[0]) + share * np.maximum(market_load_mw, 0)
        kept = ~np.isnan(mw).all(axis=1) & _regions_in(day, market)
        if kept.any():
            columns = {"mw": np.nan_to_num(mw), "origin": origin, "market": market, "product": product}
            rows = to_frame("region", day.footprint.regions, grid, kept[:, None], **columns)
            frames.append(REQUIREMENTS.conform(rows))
    return pl.concat(frames)


def given_mw(day: MarketDay, product: str, market: str, grid: Grid) -> Floats:
    """[region, interval]; NaN where no row touches the interval."""
    rows, regions = day.case["requirements"].filter(pl.col("product") == product), day.footprint.regions
    if rows.is_empty():
        return np.full((len(regions), grid.count), np.nan)
    untouched = np.isnan(spans.mean(rows, "region", regions, market, grid))
    return np.where(untouched, np.nan, spans.mean(rows, "region", regions, market, grid, absent=0))


def _regions_in(day: MarketDay, market: str) -> Flags:
    """Which regions a market buys for: none with no nodes, and day-ahead no `eim` area or zone of one."""
    footprint = day.footprint
    if market != "dam":
        return np.logical_or.reduce(footprint.region_nodes, axis=1)
    return footprint.region_nodes @ ~footprint.eim[footprint.node_area]


def load_share(settings: Settings, product: str) -> float:
    """The share of the load forecast that a product must cover as contingency reserve."""
    spinning = settings.contingency_spin_share
    return settings.contingency_reserve_share * {"spin": spinning, "non_spin": 1 - spinning}.get(product, 0)
