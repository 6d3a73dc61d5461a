"""Each area's share of the footprint's reserve requirements, as [area, quarter-hour]."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, regrid, to_array
from dame_models.day import MarketDay


def uncertainty_parts(day: MarketDay, market: str, product: str, load_mw: Floats) -> dict[str, Floats]:
    """An area's uncertainty, and its pro-rata share of what the areas together need beyond the footprint.

    Areas with no requirement of their own split what is left of the footprint's by load.
    """
    footprint_mw, own_mw, has_own = _requirements(day, market, product)
    own_mw = own_mw + _rest_by_load(footprint_mw, own_mw, load_mw * (_taking_part(day, market) & ~has_own)[:, None])
    diversity_mw = np.nan_to_num(np.maximum(own_mw.sum(axis=0) - footprint_mw, 0))
    return {"uncertainty": own_mw, "diversity_credit": -diversity_mw * _shares(own_mw)}


def ancillary_mw(day: MarketDay, products: tuple[str, ...], load_mw: Floats) -> Floats:
    """An area's own day-ahead requirements, plus its share by load of what the footprint needs beyond the areas'."""
    total_mw = np.zeros(load_mw.shape)
    for product in products:
        footprint_mw, own_mw, _ = _requirements(day, "dam", product)
        total_mw += own_mw + _rest_by_load(footprint_mw, own_mw, load_mw * _taking_part(day, "dam")[:, None])
    return total_mw


def _requirements(day: MarketDay, market: str, product: str) -> tuple[Floats, Floats, Flags]:
    """The footprint's (NaN with none), each area's (at least the sum of its zones'), and which areas have one."""
    footprint, grid = day.footprint, day.grid(market)
    rows = day.result("requirements", market).filter(pl.col("product") == product)
    mw = regrid(to_array(rows, "region", footprint.regions, grid, fill=np.nan), grid, day.grid("fmm"))
    zones = 1 + len(footprint.areas)
    holds_zone = footprint.area_nodes @ footprint.region_nodes[zones:].T
    stated = ~np.isnan(mw).all(axis=1)
    own_mw = np.maximum(np.nan_to_num(mw[1:zones]), holds_zone @ np.nan_to_num(mw[zones:]))
    return mw[0], own_mw, stated[1:zones]


def _taking_part(day: MarketDay, market: str) -> Flags:
    return ~day.footprint.eim | (market != "dam")


def _rest_by_load(footprint_mw: Floats, own_mw: Floats, load_mw: Floats) -> Floats:
    return np.maximum(np.nan_to_num(footprint_mw) - own_mw.sum(axis=0), 0) * _shares(np.maximum(load_mw, 0))


def _shares(weight: Floats) -> Floats:
    total = weight.sum(axis=0)
    return weight / np.where(total > 0, total, 1)
