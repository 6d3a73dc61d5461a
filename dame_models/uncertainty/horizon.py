"""Requirements on a horizon that runs past the trade day."""

import numpy as np
import polars as pl

from dame_models.arrays import Ints
from dame_models.day import MarketDay
from dame_models.uncertainty.stated import stated_requirements
from schemas.trade_calendar import Grid

KEY = ("market", "interval_start", "product", "region")


def requirements_on(day: MarketDay, market: str, grid: Grid) -> pl.DataFrame:
    """The stated requirements on any grid, and where the case states none, those the day has published as estimates.

    Past the trade day an estimate repeats from the same time of day.
    """
    stated = stated_requirements(day, market, grid)
    method, source = day.settings.uncertainty_method, "fmm" if market == "stuc" else market
    estimated = day.result("requirements", source).filter(pl.col("origin") == method)
    if estimated.is_empty():
        return stated
    own = day.grid(source)
    times = pl.DataFrame({"like": own.starts.gather(same_time_of_day(own, grid)), "interval_start": grid.starts})
    repeated = estimated.rename({"interval_start": "like"}).join(times, on="like").with_columns(market=pl.lit(market))
    return given_first(stated, repeated.select(stated.columns))


def same_time_of_day(own: Grid, grid: Grid) -> Ints:
    """For each interval of `grid`, the interval of the trade day's `own` grid whose estimate it takes."""
    index, per_day = own.index(grid.starts), 24 * 60 // own.minutes
    return np.maximum(index - per_day * np.maximum((index - own.count) // per_day + 1, 0), 0)


def given_first(stated: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    """One row per interval, product and region: a given one, else an estimate, else the zero of an absent row."""
    absent = pl.col("origin") == "absent"
    ranked = pl.concat([stated.filter(~absent), estimated, stated.filter(absent)])
    return ranked.unique(KEY, keep="first", maintain_order=True).sort(KEY)
