"""The demand curves that a case gives: what each MW short of a reserve requirement costs."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Names
from dame_models.market_data import spans
from dame_models.market_data.curves import Curves
from schemas.case import Case
from schemas.inputs import DEMAND_CURVES
from schemas.trade_calendar import Grid


def given_curves(case: Case, regions: Names, market: str, grid: Grid) -> dict[str, Curves]:
    """By product, the curve [region, interval] in force as each interval starts. A product with none is left out."""
    key, found = DEMAND_CURVES.key, {}
    for (product,), rows in case["demand_curves"].partition_by("product", as_dict=True).items():
        steps = rows.sort(*key, "short_mw", nulls_last=True)
        curve = steps.select(pl.struct(key).rle_id()).to_series().to_numpy().astype(np.int64)
        first, count = np.flatnonzero(np.diff(curve, prepend=-1)), np.bincount(curve)
        chosen = spans.at_start(steps[first], "region", regions, market, grid)
        if (chosen >= 0).any():
            row = (first[:, None] + np.minimum(np.arange(count.max()), count[:, None] - 1))[chosen]
            end_mw = steps["short_mw"].fill_null(np.inf).to_numpy()
            found[str(product)] = shortfall_curves(chosen >= 0, end_mw[row], steps["price"].to_numpy()[row])
    return found


def shortfall_curves(applies: Flags, end_mw: Floats, price: Floats) -> Curves:
    """Curves over the MW short, from steps [region, interval, step] of which the last has no end."""
    zero = np.zeros(applies.shape)
    return Curves(applies, zero, zero, end_mw, price, zero > 0).where(applies)
