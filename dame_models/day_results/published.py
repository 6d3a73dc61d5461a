"""A day's results so far, as arrays on the market's own binding intervals."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, regrid, to_array
from dame_models.day import MarketDay
from dame_models.market_data import series


def award_mw(day: MarketDay, market: str, product: str) -> Floats:
    """[resource, interval]."""
    rows = day.result("awards", market).filter(pl.col("product") == product)
    return to_array(rows, "resource", day.fleet.names, day.grid(market))


def online(day: MarketDay, market: str) -> Flags:
    """[resource, interval]; true for a resource that has no status."""
    rows = day.result("commitments", market)
    return to_array(rows, "resource", day.fleet.names, day.grid(market), "online", fill=1) > 0


def schedule_mw(day: MarketDay, product: str = "energy") -> Floats:
    """[resource, quarter-hour]: the day-ahead award, or in an `eim` area the base schedule or regulation range."""
    quarters = day.grid("fmm")
    mw = regrid(award_mw(day, "dam", product), day.grid("dam"), quarters)
    column = {"energy": "mw", "reg_up": "reg_up_mw", "reg_down": "reg_down_mw"}.get(product)
    return mw + to_array(day.result("eim_schedules"), "resource", day.fleet.names, quarters, column) if column else mw


def scheduled_transfer_mw(day: MarketDay) -> Floats:
    """[area, quarter-hour]: the day-ahead net import, or an `eim` area's base transfer."""
    areas, quarters = day.footprint.areas, day.grid("fmm")
    cleared = to_array(day.result("transfers", "dam"), "area", areas, day.grid("dam"), "import_mw")
    base = series.base_transfer_mw(day.seen_by("fmm"), areas, quarters)
    return np.where(day.footprint.eim[:, None], base, regrid(cleared, day.grid("dam"), quarters))


def capacity_multipliers(day: MarketDay) -> Floats:
    """[resource]: its own, else the estimate, else 1."""
    estimated, rows = np.ones(len(day.fleet)), day.result("capacity_multipliers")
    estimated[positions(rows["resource"], day.fleet.names)] = rows["multiplier"].to_numpy()
    own = day.fleet.column("capacity_multiplier")
    return np.where(np.isnan(own), estimated, own)
