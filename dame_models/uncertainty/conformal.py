"""The conformal method: a two-stage quantile regression, recalibrated on the misses of days it had not seen."""

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.uncertainty.features import Features, describe
from dame_models.uncertainty.methods import Levels
from dame_models.uncertainty.regression import fit_mean, fit_quantile, predict, weighted_quantile
from dame_models.uncertainty.samples import WIND, Forecast, Record

_FOLDS = 3
# Neighbouring quarter-hours say nearly the same, so a fit takes one in this many. Five divides neither hour nor day.
_THINNING = 5
_FIT_HALF_LIFE_DAYS = 90
_CALIBRATION_HALF_LIFE_DAYS = 45
_MEAN_RIDGE = 1e-2
_QUANTILE_RIDGE = 1e-5
_LEAST_SIZE_SHARE = 0.2


def conformal(past: Record, today: Forecast, levels: Levels) -> Floats:
    """[level, quarter]. History is cut into runs of days, and each is predicted by a fit to the others.

    Those errors, in units of their expected size and the latest weighing most, give the shift that would have made
    each tail miss as often as it claims to. Today's quantiles are the fits' mean, with that shift.
    """
    features, seen = describe(past, today), np.flatnonzero(past.observed)
    age_days = today.day[0] - past.forecast.day
    now = np.arange(len(today.day)) + len(age_days)
    scores, todays = [], []
    for held_out in np.array_split(np.arange(len(seen)), _FOLDS):
        train, test = np.delete(seen, held_out)[::_THINNING], seen[held_out]
        quantile_mw, size_mw = _fit(features, past, train, age_days, np.concatenate([test, now]), levels)
        count = len(test)
        scores.append((past.net_error_mw[:, test] - quantile_mw[:, None, :count]) / size_mw[:count])
        todays.append((quantile_mw[:, count:], size_mw[count:]))
    weight = np.tile(0.5 ** (age_days[seen] / _CALIBRATION_HALF_LIFE_DAYS), len(past.net_error_mw))
    shift = np.array(
        [
            weighted_quantile(score.ravel(), weight, level)
            for score, level in zip(np.concatenate(scores, axis=-1), levels, strict=True)
        ]
    )
    shifted_mw = np.mean([quantile_mw + shift[:, None] * size_mw for quantile_mw, size_mw in todays], axis=0)
    # One storm that a fit missed badly can set the shift, so it may not ask for more than any error on record.
    return np.clip(shifted_mw, past.net_error_mw[:, seen].min(), past.net_error_mw[:, seen].max())


def _fit(
    features: Features, past: Record, train: Ints, age_days: Ints, wanted: Ints, levels: Levels
) -> tuple[Floats, Floats]:
    """Quantiles [level, quarter] of net error, and its expected size, in the `wanted` quarter-hours.

    The tails hold too few storms to fit many coefficients. So least squares, which learns from every point, first
    sums the features up as an expected error and size, and the quantile regression runs on those.
    """
    quarters, known = np.concatenate([train, wanted]), slice(0, len(train))
    weight = 0.5 ** (age_days[train] / _FIT_HALF_LIFE_DAYS)
    wind, rest, rest_size = (x.take(quarters, axis=1) for x in (features.wind, features.rest, features.rest_size))
    net_error_mw, wind_error_mw = (mw.take(train, axis=1) for mw in (past.net_error_mw, past.error_mw[WIND]))

    def expected(regressors: Floats, target_mw: Floats) -> Floats:
        return predict(fit_mean(regressors[:, known], target_mw.mean(axis=0), _MEAN_RIDGE, weight), regressors)

    def size(regressors: Floats, residual_mw: Floats) -> Floats:
        least_mw = max(_LEAST_SIZE_SHARE * np.abs(residual_mw).mean(), 1e-6)
        return np.maximum(expected(regressors, np.abs(residual_mw)), least_mw)

    rest_error_mw = net_error_mw - wind_error_mw
    wind_mean_mw, rest_mean_mw = expected(wind, wind_error_mw), expected(rest, rest_error_mw)
    # Wind can fall only to zero and rise only to capacity, so its tails bend with the output expected.
    output_mw = wind[0] - wind_mean_mw
    bends = [output_mw**2, np.sqrt(np.maximum(output_mw, 0))]
    wind_size_mw = size(np.vstack([wind, *bends]), wind_error_mw - wind_mean_mw[known])
    rest_size_mw = size(rest_size, rest_error_mw - rest_mean_mw[known])
    summary = np.array([wind_mean_mw, rest_mean_mw, wind_size_mw, rest_size_mw, wind[0], output_mw**2, output_mw**3])
    # A cubic says nothing useful outside the range it was fitted on.
    summary = np.clip(summary, summary[:, known].min(axis=1)[:, None], summary[:, known].max(axis=1)[:, None])
    quantile_mw = [
        predict(fit_quantile(summary[:, known], net_error_mw, level, _QUANTILE_RIDGE, weight), summary[:, known.stop :])
        for level in levels
    ]
    return np.array(quantile_mw), np.hypot(wind_size_mw, rest_size_mw)[known.stop :]
