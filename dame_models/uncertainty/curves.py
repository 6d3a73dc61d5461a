"""Demand curves from the distribution of net-load error.

A MW of reserve is used only if the error exceeds it, and then saves a MW of power short or in surplus. So it is worth
the power-balance price times that chance. A curve is published by the reserve held, and a market turns it into steps of
shortfall from whatever requirement is in force.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats, regrid, to_array, to_frame
from dame_models.day import MarketDay
from dame_models.market_data.curves import Curves
from dame_models.market_data.demand_curves import given_curves, shortfall_curves
from dame_models.uncertainty.horizon import same_time_of_day
from schemas.results.requirements import ESTIMATED_CURVES
from schemas.settings import Settings
from schemas.trade_calendar import Grid
from schemas.vocabulary import IMBALANCE_RESERVE


def chances(settings: Settings) -> Floats:
    """[up and down, edge]: the chance that the error passes each step's edge, beginning with the requirement's.

    They rise in equal ratios, which keeps the steps narrow where a MW is cheap, until a MW is worth the penalty.
    """
    tail = np.array([100 - settings.upper_percentile, settings.lower_percentile]) / 100
    balance_price, penalty = _prices(settings)
    last = np.clip(penalty / balance_price, tail, 1 - tail)
    return np.geomspace(tail, last, settings.demand_curve_steps + 1, axis=1)


def curve_rows(day: MarketDay, market: str, products: tuple[str, str], edges_mw: Floats) -> pl.DataFrame:
    """Rows of `estimated_curves`, from the lower edges [up and down, step, region, quarter]; NaN is no estimate."""
    grid, regions, frames = day.grid(market), [None, *day.footprint.areas], []
    at_edges, (balance_price, penalty) = chances(day.settings), _prices(day.settings)
    for side, product in enumerate(products):
        held_mw = regrid(edges_mw[side], day.grid("fmm"), grid).round(3)
        means = (at_edges[side, :-1] + at_edges[side, 1:]) / 2
        prices = np.minimum(balance_price[side] * means, penalty[side]).round(2)
        steps = [*zip(held_mw, means, prices, strict=True), (None, None, penalty[side])]
        for step, (down_to_mw, chance, price) in enumerate(steps, start=1):
            columns = {"step": step, "down_to_mw": down_to_mw, "chance": chance, "price": price}
            rows = to_frame("region", regions, grid, ~np.isnan(held_mw[0]), market=market, product=product, **columns)
            frames.append(ESTIMATED_CURVES.conform(rows))
    return pl.concat(frames)


def demand_curves_on(day: MarketDay, market: str, grid: Grid, requirements: dict[str, Floats]) -> dict[str, Curves]:
    """By product, [region, interval]: the case's own curves, and elsewhere the day's estimates."""
    curves = given_curves(day.case, day.footprint.regions, market, grid)
    source = "fmm" if market == "stuc" else market
    for (name,), rows in day.result("estimated_curves", source).partition_by("product", as_dict=True).items():
        product = str(name)
        estimated = _by_shortfall(day, source, grid, rows, requirements.get(product, np.zeros(1)))
        if product in IMBALANCE_RESERVE:
            estimated = replace(estimated, price=np.minimum(estimated.price, day.settings.reserve_penalty_cap))
        given = curves.get(product)
        curves[product] = given.where(given.offered, estimated) if given else estimated
    return curves


def _by_shortfall(day: MarketDay, market: str, grid: Grid, rows: pl.DataFrame, required_mw: Floats) -> Curves:
    own, regions = day.grid(market), day.footprint.regions
    steps, interval = rows.sort("step").partition_by("step"), same_time_of_day(own, grid)

    def laid_out(column: str, fill: float) -> Floats:
        return np.stack([to_array(step, "region", regions, own, column, fill) for step in steps], axis=-1)[:, interval]

    price = laid_out("price", np.nan)
    end_mw = np.maximum(required_mw[..., None] - laid_out("down_to_mw", -np.inf), 0)
    return shortfall_curves(~np.isnan(price[..., 0]), end_mw, price)


def _prices(settings: Settings) -> tuple[Floats, Floats]:
    """[up and down]: the power-balance price, and the flat penalty."""
    return (
        np.array([settings.shortage_price, -settings.surplus_price]),
        np.array([settings.frp_up_penalty, settings.frp_down_penalty]),
    )
