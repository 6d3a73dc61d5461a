"""The requirements stage."""

import polars as pl

from dame_models.day import MarketDay
from dame_models.uncertainty.dates import delivery_dates
from dame_models.uncertainty.delivery import Delivery
from dame_models.uncertainty.horizon import given_first
from dame_models.uncertainty.stated import stated_requirements
from schemas.results.requirements import CAPACITY_MULTIPLIERS, ESTIMATED_CURVES
from schemas.table import Frames
from schemas.vocabulary import MARKETS


def set_requirements(day: MarketDay) -> Frames:
    """Each market's requirements in its binding intervals, and any estimated demand curves and multipliers."""
    day = day.at_day_ahead_close()
    requirements = pl.concat(stated_requirements(day, market, day.grid(market)) for market in MARKETS)
    multipliers, delivery = CAPACITY_MULTIPLIERS.empty(), None
    if delivery_dates(day.settings, day.trade_date):
        delivery = Delivery(day)
        if day.settings.estimate_multipliers:
            multipliers = delivery.multipliers()
    curves = ESTIMATED_CURVES.empty()
    if day.settings.uncertainty_method != "none":
        # Imported here so that a day which estimates nothing does not load scipy's optimisers.
        from dame_models.uncertainty.estimated import estimated_requirements

        estimated, curves = estimated_requirements(day, delivery)
        requirements = given_first(requirements, estimated)
    return {"requirements": requirements, "capacity_multipliers": multipliers, "estimated_curves": curves}
