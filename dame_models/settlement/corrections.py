"""Price corrections: the prices that a day settles on in place of those that its markets published."""

from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Ints, positions, to_array, to_frame
from dame_models.day import MarketDay
from dame_models.market_data.spans import FOREVER_US
from schemas.inputs.corrections import FOOTPRINT
from schemas.results.settlement import CORRECTED_PRICES
from schemas.vocabulary import MARKETS, REGIONAL_PRODUCTS

_DECIMALS = 7
_START_US = pl.col("start").dt.epoch("us").fill_null(-FOREVER_US)
_END_US = pl.col("end").dt.epoch("us").fill_null(FOREVER_US)


def corrected_prices(day: MarketDay) -> pl.DataFrame:
    """A row for each published price that a correction sets, or moves as part of a LAP."""
    corrections = day.case["price_corrections"]
    frames = [CORRECTED_PRICES.empty()]
    for market in MARKETS if corrections.height else ():
        own = corrections.filter(pl.col("market").is_in([market] if market == "dam" else [market, "rt"]))
        for (product,), rows in own.partition_by("product", as_dict=True).items():
            frames.append(_corrected(day, market, product, _in_order(rows, day.footprint.laps)))
    return CORRECTED_PRICES.canonical(pl.concat(frames))


def _in_order(rows: pl.DataFrame, laps: list[str]) -> pl.DataFrame:
    """Each correction is laid over those before it, so the later and then the narrower come last."""
    location = pl.col("location")
    narrowness = pl.when(location.is_null()).then(0).when(location.is_in(laps)).then(1).otherwise(2)
    rows = rows.with_columns(start_us=_START_US, end_us=_END_US)
    return rows.sort("known_at", narrowness, pl.col("market") != "rt", _START_US - _END_US, maintain_order=True)


def _corrected(day: MarketDay, market: str, product: str, corrections: pl.DataFrame) -> pl.DataFrame:
    grid, regional = day.grid(market), product in REGIONAL_PRODUCTS
    places = day.footprint.regions if regional else day.footprint.locations
    published = day.result("prices", market).filter(product=product)
    price = to_array(published, "location", places, grid, "price", fill=np.nan)
    cause = np.full(price.shape, -1)
    for index, row in enumerate(corrections.iter_rows(named=True)):
        first, end = np.searchsorted(grid.edges_us[:-1], [row["start_us"], row["end_us"]])
        moved = _set_regions(day, price[:, first:end], row) if regional else _set_nodes(day, price[:, first:end], row)
        cause[moved, first:end] = index
    cells = to_frame("location", places, grid, cause >= 0, right=price.round(_DECIMALS), cause=cause)
    rows = published.join(cells, on=["interval_start", "location"], nulls_equal=True)
    return CORRECTED_PRICES.conform(
        rows.with_columns(
            *corrections.select("reason", "entered_by", "entered_at")[rows["cause"]],
            original_price="price",
            price="right",
            energy=(pl.col("energy") + pl.col("right") - pl.col("price")).round(_DECIMALS),
        )
    )


def _set_regions(day: MarketDay, price: Floats, row: dict[str, Any]) -> Ints:
    """Change `price` [region, interval] in place, and return the regions changed."""
    regions, name = day.footprint.regions, row["location"]
    if name is None:
        moved = np.arange(len(regions))
    else:
        moved = np.array([0 if name == FOOTPRINT and name not in regions else regions.index(name)])
    price[moved] = row["price"]
    return moved


def _set_nodes(day: MarketDay, price: Floats, row: dict[str, Any]) -> Ints:
    """Change `price` [location, interval] in place, so that each LAP stays the weighted mean of its nodes."""
    footprint = day.footprint
    if row["location"] is None:
        price[:] = row["price"]
        return np.arange(len(price))
    place = footprint.locations.index(row["location"])
    if place < len(footprint.nodes):
        # The node itself, and any LAP in which it has weight.
        weights = footprint.spread[[place]].toarray()[0]
    else:
        # All of a LAP's nodes move by the same amount, which keeps the congestion between them.
        weights = np.zeros(len(price))
        weights[: len(footprint.nodes)] = positions(day.case["nodes"]["lap"], [row["location"]]) == 0
        weights[place] = 1
    moved = np.flatnonzero(weights)
    price[moved] += weights[moved, None] * (row["price"] - price[place])
    return moved
