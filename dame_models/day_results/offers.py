"""The curves each market cleared on: the submitted ones, filled in real time, and mitigated."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Ints, positions, regrid, to_array
from dame_models.day import MarketDay
from dame_models.market_data.curves import Curves, read_configured, read_curves
from schemas.trade_calendar import Grid


def submitted(day: MarketDay, market: str, product: str, grid: Grid | None = None, configured: bool = False) -> Curves:
    """The curves that the market saw: those that were known in time for it. If `configured`, the configurations'."""
    read = read_configured if configured else read_curves
    return read(day.seen_by(market)["bids"], day.fleet, product, market, grid or day.grid(market))


def unmitigated(day: MarketDay, market: str, product: str, configured: bool = False) -> Curves:
    """On the market's binding intervals, with missing real-time energy bids filled."""
    curves, grid = submitted(day, market, product, configured=configured), day.grid(market)
    if market == "dam" or product != "energy":
        return curves
    top_mw = to_array(day.result("filled_bids", market), "resource", day.fleet.names, grid, fill=np.nan)
    top_mw = top_mw[day.fleet.configurations.plant] if configured else top_mw
    return day_ahead_curves(day, grid, configured).capped(top_mw).where(~np.isnan(top_mw), curves)


def cleared_on(day: MarketDay, market: str, product: str, configured: bool = False) -> Curves:
    """The same, as mitigation left them. The $0 offers of rcu and rcd that the rules imply are not included."""
    curves, fleet = unmitigated(day, market, product, configured), day.fleet
    rows = day.result("mitigations", market).filter(
        pl.col("configuration").is_not_null() == configured, product=product
    )
    if rows.is_empty():
        return curves
    if configured:
        return _lowered(
            curves, rows, fleet.configurations.find(rows["resource"], rows["configuration"]), day.grid(market)
        )
    return _lowered(curves, rows, positions(rows["resource"], fleet.names), day.grid(market))


def day_ahead_curves(day: MarketDay, grid: Grid, configured: bool = False) -> Curves:
    """The day-ahead energy bids that each interval of a finer grid falls under."""
    intervals = regrid(np.arange(day.grid("dam").count), day.grid("dam"), grid)
    return submitted(day, "dam", "energy", configured=configured).at(intervals)


def _lowered(curves: Curves, lowered: pl.DataFrame, owner: Ints, grid: Grid) -> Curves:
    """Curves with rows of `mitigations` applied. A step splits where only part of it was lowered.

    `owner` says which of the curves each row is for.
    """
    interval = grid.index(lowered["interval_start"])
    curve = ("resource", "configuration", "interval_start")
    step = lowered.select(pl.int_range(pl.len()).over(curve)).to_series().to_numpy()
    shape = (*curves.offered.shape, step.max() + 1)
    begins, ends, to = (np.full(shape, np.nan) for _ in range(3))
    for array, column in ((begins, "from_mw"), (ends, "mw"), (to, "mitigated_price")):
        array[owner, interval, step] = lowered[column].to_numpy()
    cuts = np.fmin(np.concatenate([begins, ends], axis=-1), curves.top_mw[..., None])
    split = curves.split(cuts)
    middle = ((split.from_mw + split.level_mw) / 2)[..., None]
    inside = (begins[:, :, None] < middle) & (middle < ends[:, :, None])
    price = np.minimum(split.price, np.where(inside, to[:, :, None], np.inf).min(axis=-1))
    return replace(split, price=price).compacted()
