"""Estimated demand curves are whole, slope the right way, and price each step at its chance of being needed."""

import numpy as np
import polars as pl

from dame_models.arrays import to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings, flag_rows
from dame_models.verify.tables import well_formed

_CURVE = ("interval_start", "product", "region")
_HALF_A_CENT = 0.00501


def estimated_curves(run: Cleared) -> Findings:
    settings, rows = run.settings, run.rows("estimated_curves")
    if faults := list(well_formed(run.day, "estimated_curves", rows, run.grid)):
        yield from faults
        return
    products = ("iru", "ird") if run.day_ahead else ("fru", "frd")
    asked_for = settings.estimate_demand_curves and settings.uncertainty_method != "none"
    upward, step, chance = pl.col("product") == products[0], pl.col("step"), pl.col("chance")
    penalty = pl.when(upward).then(settings.frp_up_penalty).otherwise(settings.frp_down_penalty)
    balance_price = pl.when(upward).then(settings.shortage_price).otherwise(-settings.surplus_price)
    tail = pl.when(upward).then(100 - settings.upper_percentile).otherwise(settings.lower_percentile) / 100
    is_last = step == settings.demand_curve_steps + 1
    rows = rows.sort(*_CURVE, "step").with_columns(right=pl.min_horizontal(chance * balance_price, penalty))
    wrong = {
        "is not asked for": ~pl.col("product").is_in(products) | pl.lit(not asked_for),
        "is out of order, or its curve lacks a step": (step != pl.int_range(1, pl.len() + 1).over(_CURVE))
        | (pl.len().over(_CURVE) != settings.demand_curve_steps + 1),
        "must have an end and a chance unless it is the last": (pl.col("down_to_mw").is_null() != is_last)
        | (chance.is_null() != is_last),
        "ends above the step before it": pl.col("down_to_mw").diff().over(_CURVE) > 0,
        "has the chance {chance}, below the step before it or the requirement's own": (chance < tail - 1e-9)
        | (chance.diff().over(_CURVE) < -1e-9),
        "has the price {price}, not {right}": (pl.col("price") - pl.col("right")).abs() > _HALF_A_CENT,
    }
    for detail, where in wrong.items() if rows.height else ():
        yield from flag_rows("demand_curve", rows.filter(where), "region", "step {step} of {product} " + detail)
    for product in products if asked_for else ():
        estimated = run.rows("requirements").filter(product=product, origin=settings.uncertainty_method)
        places = ("region", run.footprint.regions, run.grid)
        is_due = ~np.isnan(to_array(estimated, *places, "mw", np.nan))
        absent = np.isnan(to_array(rows.filter(product=product), *places, "price", np.nan))
        yield from run.regions.flag(
            "demand_curve", is_due & absent, f"its estimated {product} requirement has no curve"
        )
