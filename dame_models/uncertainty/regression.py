"""Quantiles, and linear regression of a quantile and of the mean."""

import numpy as np
from scipy.optimize import minimize

from dame_models.arrays import Floats

# The kink of the pinball loss is rounded over this share of the target's standard deviation, which lets a
# quasi-Newton method fit 50,000 points in milliseconds; as a linear programme they take seconds.
_ROUNDING = 0.01
# A weighted quantile is first sought among three times its tail's share of the values, as one in 29 of them shows it.
_TAILS = 3
_SAMPLED = 29


def pinball_loss(error: Floats, quantile: Floats, level: float) -> Floats:
    excess = error - quantile
    return excess * (level - (excess < 0))


def weighted_quantile(values: Floats, weight: Floats, level: float) -> float:
    """The least of the values at or below which lies that share of the weight.

    Only the tail that holds it is sorted. A thin sample says where to cut, and the rest counts as one lump.
    """
    upper = level > 0.5
    cut = np.quantile(values[::_SAMPLED], max(1 - _TAILS * (1 - level), 0) if upper else min(_TAILS * level, 1))
    in_tail = values > cut if upper else values < cut
    lumped = np.append(values[in_tail], cut), np.append(weight[in_tail], weight[~in_tail].sum())
    found = np.quantile(lumped[0], level, weights=lumped[1], method="inverted_cdf")
    return float(np.quantile(values, level, weights=weight, method="inverted_cdf") if found == cut else found)


def fit_quantile(
    features: Floats, target: Floats, level: float, ridge: float = 0.0, weight: Floats | None = None
) -> Floats:
    """The intercept and then the coefficients that minimise the pinball loss.

    `features` are [feature, point] and `target` is [draw, point]: each point was observed several times. `ridge`
    penalises the squared coefficients of standardised features. Features that repeat or never vary do no harm.
    """
    centre, scale = np.quantile(target, level), target.std()
    if scale <= 1e-9:
        return np.append(centre, np.zeros(len(features)))
    weight = np.full(target.shape[1], 1 / target.size) if weight is None else weight / weight.sum() / len(target)
    mean, basis, penalty = _whiten(features, ridge)
    design = np.vstack([np.ones(target.shape[1]), basis @ (features - mean[:, None])])
    penalty, standard = np.append(0, penalty), (target - centre) / scale

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        excess = standard - coefficients @ design
        slope = np.clip(excess / _ROUNDING + (level - 0.5), level - 1, level)
        pull = slope.sum(axis=0)
        value = np.einsum("ij,ij->j", slope, excess - _ROUNDING / 2 * slope) + _ROUNDING * (level - 0.5) * pull
        return value @ weight + penalty @ coefficients**2, 2 * penalty * coefficients - design @ (pull * weight)

    best = minimize(loss, np.zeros(len(design)), jac=True, method="L-BFGS-B", options={"ftol": 1e-6, "gtol": 1e-5}).x
    slopes = scale * best[1:] @ basis
    return np.append(centre + scale * best[0] - slopes @ mean, slopes)


def fit_mean(features: Floats, target: Floats, ridge: float, weight: Floats) -> Floats:
    """The intercept and then the coefficients of weighted ridge regression on standardised features."""
    weight = weight / weight.sum()
    mean, inverse = features @ weight, _inverse_deviation(features)
    standard = (features - mean[:, None]) * inverse[:, None]
    moments = (standard * weight) @ standard.T + ridge * np.eye(len(features))
    slopes = inverse * np.linalg.solve(moments, standard @ (weight * target))
    return np.append(weight @ target - slopes @ mean, slopes)


def predict(coefficients: Floats, features: Floats) -> Floats:
    return coefficients[0] + coefficients[1:] @ features


def _whiten(features: Floats, ridge: float) -> tuple[Floats, Floats, Floats]:
    """The mean, a map to well-scaled uncorrelated features, and the ridge penalty on each of those."""
    mean, inverse = features.mean(axis=1), _inverse_deviation(features)
    standard = (features - mean[:, None]) * inverse[:, None]
    variance, directions = np.linalg.eigh(standard @ standard.T / features.shape[1])
    kept = variance > 1e-9
    # Near its minimum the loss curves by about a tenth of a direction's variance; the penalty adds its own.
    curvature = variance[kept] + 20 * ridge
    return mean, (directions[:, kept] / np.sqrt(curvature)).T * inverse, ridge / curvature


def _inverse_deviation(features: Floats) -> Floats:
    """Zero for a feature that varies only by rounding."""
    deviation = features.std(axis=1)
    varies = deviation > 1e-6 * (1 + np.abs(features.mean(axis=1)))
    return varies / np.where(varies, deviation, 1)
