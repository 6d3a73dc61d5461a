"""The requirements stage."""

import polars as pl

from dame_models.day import MarketDay
from dame_models.uncertainty.stated import stated_requirements
from schemas.results.requirements import CAPACITY_MULTIPLIERS
from schemas.table import Frames
from schemas.vocabulary import MARKETS


def set_requirements(day: MarketDay) -> Frames:
    """Each market's requirements in its binding intervals."""
    stated = pl.concat(stated_requirements(day, market, day.grid(market)) for market in MARKETS)
    return {"requirements": stated, "capacity_multipliers": CAPACITY_MULTIPLIERS.empty()}
