"""The histogram, mosaic and ensemble methods: from a region's past to quantiles of its error today."""

from collections.abc import Sequence

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.uncertainty.regression import fit_quantile, predict
from dame_models.uncertainty.samples import Forecast, Record

Levels = Sequence[float]


def histogram(past: Record, today: Forecast, levels: Levels) -> Floats:
    """[level, quarter]: percentiles by hour of day."""
    return _by_hour(past.net_error_mw[:, past.observed], past.forecast.hour[past.observed], levels)[:, today.hour]


def mosaic(past: Record, today: Forecast, levels: Levels) -> Floats:
    return _mosaic(past, today, levels, with_spread=False)


def ensemble(past: Record, today: Forecast, levels: Levels) -> Floats:
    return _mosaic(past.with_ensembles(), today, levels, with_spread=True)


def _mosaic(past: Record, today: Forecast, levels: Levels, with_spread: bool) -> Floats:
    """Each component's quadratic regression, less its own histogram, is added to the net histogram; net error is then
    regressed on that sum.

    Components carry their sign in net load, so a VER's opposite tail is the same tail here.
    """
    used = past.observed

    def joined(earlier: Floats, now: Floats) -> Floats:
        return np.concatenate([earlier[..., used], now], axis=-1)

    known = slice(0, int(used.sum()))
    hour = np.concatenate([past.forecast.hour[used], today.hour])
    mw, spread_mw = joined(past.forecast.mw, today.mw), joined(past.forecast.spread_mw, today.spread_mw)
    net_error_mw = past.net_error_mw.compress(used, axis=-1)
    mosaic_mw = _by_hour(net_error_mw, hour[known], levels)[:, hour]
    for component, error_mw in enumerate(past.error_mw.compress(used, axis=-1)):
        if not error_mw.any():
            continue
        # A quadratic says nothing useful far outside the range it was fitted on.
        forecast_mw = np.clip(mw[component], mw[component, known].min(), mw[component, known].max())
        features = np.array([forecast_mw, forecast_mw**2, *([spread_mw[component]] if with_spread else [])])
        fitted_mw = np.array([predict(fit_quantile(features[:, known], error_mw, q), features) for q in levels])
        mosaic_mw += fitted_mw - _by_hour(error_mw, hour[known], levels)[:, hour]
    return np.array(
        [
            predict(fit_quantile(mw[None, known], net_error_mw, level), mw[None, known.stop :])
            for level, mw in zip(levels, mosaic_mw, strict=True)
        ]
    )


def _by_hour(error_mw: Floats, hour: Ints, levels: Levels) -> Floats:
    """[level, hour of day]. An hour that was never observed takes the percentiles of all hours."""
    samples = (error_mw[:, hour == each] for each in range(24))
    return np.array([np.quantile(sample if sample.size else error_mw, levels) for sample in samples]).T
