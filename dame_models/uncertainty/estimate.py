"""A region's upward and downward need on one day, by any method. The stage and the backtest both come through here."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import ThreadpoolController

from dame_models.arrays import Floats
from dame_models.uncertainty.conformal import conformal
from dame_models.uncertainty.methods import Levels, ensemble, histogram, mosaic
from dame_models.uncertainty.samples import Forecast, Record
from schemas.settings import Settings

METHODS: dict[str, Callable[[Record, Forecast, Levels], Floats]] = {
    "histogram": histogram,
    "mosaic": mosaic,
    "ensemble": ensemble,
    "conformal": conformal,
}
PRODUCTS = {"dam": ("iru", "ird"), "fmm": ("fru", "frd")}
"""What covers the error from each market's forecast to RTD's: upward, then downward."""

# Too few quarter-hours to cut into folds, which only a `min_history_days` of 1 or so lets through.
_LEAST_QUARTERS = 24
_THREAD_POOLS = ThreadpoolController()


def levels(settings: Settings) -> tuple[float, float]:
    return settings.upper_percentile / 100, settings.lower_percentile / 100


def obstacle(method: str, past: Record, today: Forecast, settings: Settings) -> str | None:
    """Why the method cannot be used, if it cannot."""
    least = settings.min_history_days
    if past.days < least or past.observed.sum() < _LEAST_QUARTERS:
        return f"`forecasts` has {past.days} days with both day-ahead and real-time rows, and {least} are needed"
    if method == "ensemble" and (days := past.with_ensembles().days) < least:
        return f"`ensembles` has {days} days of history, and {least} are needed"
    if method == "ensemble" and not today.has_ensemble.all():
        return "`ensembles` does not cover the whole trade day"
    return None


def need_mw(method: str, past: Record, today: Forecast, settings: Settings) -> Floats:
    """[up and down, quarter], floored at zero."""
    upper_mw, lower_mw = _quantiles_mw(method, past, today, levels(settings))
    return np.maximum(np.round([upper_mw, -lower_mw], 3), 0) + 0.0


def exceeded_mw(method: str, past: Record, today: Forecast, chances: Floats) -> Floats:
    """[up and down, chance, quarter]: the error in each direction that is exceeded with each of the rising chances."""
    upper_mw, lower_mw = np.split(_quantiles_mw(method, past, today, [*(1 - chances[0]), *chances[1]]), 2)
    # Each quantile is fitted apart, so two may cross. Sorting them never makes the fit worse.
    return np.sort([upper_mw, -lower_mw], axis=1)[:, ::-1]


def _quantiles_mw(method: str, past: Record, today: Forecast, at: Levels) -> Floats:
    # The matrices are small, and on a busy machine BLAS threads make a fit ten times slower by waiting for each other.
    with _THREAD_POOLS.limit(limits=1):
        return METHODS[method](past, today, at)
