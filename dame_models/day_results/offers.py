"""The curves each market cleared on: the submitted ones, mitigated day-ahead and filled in real time."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import positions, regrid, to_array
from dame_models.day import MarketDay
from dame_models.market_data.curves import Curves, read_curves
from schemas.trade_calendar import Grid


def submitted(day: MarketDay, market: str, product: str, grid: Grid | None = None) -> Curves:
    """The curves that the market saw: those that were known in time for it."""
    return read_curves(day.seen_by(market)["bids"], day.fleet, product, market, grid or day.grid(market))


def cleared_on(day: MarketDay, market: str, product: str) -> Curves:
    """On the market's binding intervals. The $0 offers of rcu and rcd that the rules imply are not included."""
    curves = submitted(day, market, product)
    if market == "dam":
        return mitigated(day, curves, day.result("mitigations").filter(pl.col("product") == product))
    if product != "energy":
        return curves
    top = to_array(day.result("filled_bids", market), "resource", day.fleet.names, day.grid(market), fill=np.nan)
    return day_ahead_curves(day, day.grid(market)).capped(top).where(~np.isnan(top), curves)


def day_ahead_curves(day: MarketDay, grid: Grid) -> Curves:
    """The day-ahead energy bids that each interval of a finer grid falls under."""
    intervals = regrid(np.arange(day.grid("dam").count), day.grid("dam"), grid)
    return submitted(day, "dam", "energy").at(intervals)


def mitigated(day: MarketDay, curves: Curves, lowered: pl.DataFrame) -> Curves:
    """Day-ahead curves with rows of `mitigations` applied. A step splits where only part of it was lowered."""
    if lowered.is_empty():
        return curves
    resource, interval = (
        positions(lowered["resource"], day.fleet.names),
        day.grid("dam").index(lowered["interval_start"]),
    )
    step = lowered.select(pl.int_range(pl.len()).over("resource", "interval_start")).to_series().to_numpy()
    shape = (*curves.offered.shape, step.max() + 1)
    begins, ends, to = (np.full(shape, np.nan) for _ in range(3))
    for array, column in ((begins, "from_mw"), (ends, "mw"), (to, "mitigated_price")):
        array[resource, interval, step] = lowered[column].to_numpy()
    cuts = np.fmin(np.concatenate([begins, ends], axis=-1), curves.top_mw[..., None])
    split = curves.split(cuts)
    middle = ((split.from_mw + split.level_mw) / 2)[..., None]
    inside = (begins[:, :, None] < middle) & (middle < ends[:, :, None])
    price = np.minimum(split.price, np.where(inside, to[:, :, None], np.inf).min(axis=-1))
    return replace(split, price=price).compacted()
