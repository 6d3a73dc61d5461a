"""Day-ahead figures by quarter-hour, as every test reads them."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.market_data import series


def by_quarter(day: MarketDay, mw: Floats) -> Floats:
    return regrid(mw, day.grid("dam"), day.grid("fmm"))


def award_mw(day: MarketDay, product: str) -> Floats:
    """[resource, quarter]."""
    return by_quarter(day, published.award_mw(day, "dam", product))


def forecast_mw(day: MarketDay) -> Floats:
    """[area, quarter]: the load forecast."""
    return by_quarter(day, np.nan_to_num(series.forecast_mw(day.case, day.footprint.areas, "dam", day.grid("dam"))))


def area_load_mw(day: MarketDay, column: str) -> Floats:
    """[area, quarter]: a column of `area_loads`."""
    return by_quarter(
        day, to_array(day.result("area_loads", "dam"), "area", day.footprint.areas, day.grid("dam"), column)
    )


def shortfall_mw(day: MarketDay, constraint_name: str) -> Floats:
    """[area, quarter]: by how much an area's balance was relaxed."""
    rows = day.result("shortfalls", "dam").filter(pl.col("constraint_name") == constraint_name)
    return by_quarter(day, to_array(rows, "location", day.footprint.areas, day.grid("dam")))
