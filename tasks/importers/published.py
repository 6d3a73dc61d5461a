"""A run's prices beside those that a real market published."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_array
from dame_models.day import MarketDay
from dame_models.market_data import spans
from schemas.vocabulary import MARKETS
from tasks.wording import MARKET_NAMES, count, dollars

_WHOLE_SYSTEM = "AS_CAISO_EXP"


def compare_with_published(day: MarketDay) -> list[str]:
    """A line for each market and product that both have prices for."""
    lines = []
    for market in MARKETS:
        for product in day.case["published_prices"]["product"].unique().sort():
            ours, theirs = price_pairs(day, market, product)
            if len(ours):
                mean, published = ours.mean(), theirs.mean()
                off = f" ({(mean - published) / abs(published):+.0%})" if abs(published) >= 0.005 else ""
                lines.append(
                    f"{MARKET_NAMES[market]} {product}: published mean {dollars(published)} against our "
                    f"{dollars(mean)}{off}; mean absolute error {dollars(np.abs(ours - theirs).mean())} over "
                    f"{count(len(ours) * day.grid(market).hours, 'hour')}"
                )
    return lines


def price_pairs(day: MarketDay, market: str, product: str) -> tuple[Floats, Floats]:
    """Our system price and the published one, in the market's intervals that have both."""
    ours, theirs = _our_price(day, market, product), _published_price(day, market, product)
    both = np.isfinite(ours) & np.isfinite(theirs)
    return ours[both], theirs[both]


def _our_price(day: MarketDay, market: str, product: str) -> Floats:
    prices = day.result("prices", market)
    if product == "energy":
        # A physical MWh may earn the ren price too; CAISO publishes one.
        earned = day.settings.traits.energy_products
        parts = (
            prices.filter(pl.col("product").is_in(earned))
            .group_by("interval_start", "product")
            .agg(pl.col("energy").mean())
        )
        rows = parts.group_by("interval_start").agg(price=pl.col("energy").sum())
    else:
        rows = prices.filter(pl.col("product") == product, pl.col("location").is_null())
    rows = rows.select("interval_start", "price").with_columns(product=pl.lit(product))
    return to_array(rows, "product", [product], day.grid(market), "price", fill=np.nan)[0]


def _published_price(day: MarketDay, market: str, product: str) -> Floats:
    """The energy component, which is the same at every node; without one, the mean price over the locations."""
    rows = day.case["published_prices"].filter(pl.col("product") == product)
    if (rows["location"] == _WHOLE_SYSTEM).any():
        rows = rows.filter(pl.col("location") == _WHOLE_SYSTEM)
    system = rows.group_by("product", "market", "start", "end").agg(
        price=pl.coalesce(pl.col("energy").mean(), pl.col("price").mean())
    )
    return spans.mean(system, "product", [product], market, day.grid(market), "price")[0]
