"""The regression methods, on errors whose true quantiles are known."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from dame_models.uncertainty.regression import fit_quantile, pinball_loss, predict, weighted_quantile
from schemas.errors import InputError
from tests.dame_models.uncertainty.histories import Past, need, windy

Z = 1.96


@pytest.mark.parametrize("level", [0.025, 0.975])
def test_the_fit_is_as_good_as_the_exact_linear_programme(level):
    random = np.random.default_rng(3)
    x = random.uniform(0, 1000, 2000)
    features = np.array([x, x**2, 2 * x, np.ones_like(x)])
    target = 0.05 * x + random.standard_t(4, len(x)) * (5 + 0.1 * x)
    rows = sparse.hstack([np.array([np.ones_like(x), x, x**2 / 1000]).T, sparse.eye(len(x)), -sparse.eye(len(x))])
    costs = np.repeat([0, level, 1 - level], [3, len(x), len(x)]) / len(x)
    exact = linprog(costs, A_eq=rows, b_eq=target, bounds=[(None, None)] * 3 + [(0, None)] * 2 * len(x))
    fitted = predict(fit_quantile(features, target[None], level), features)
    assert pinball_loss(target, fitted, level).mean() == pytest.approx(exact.fun, rel=1e-3)


@pytest.mark.parametrize("level", [0.001, 0.025, 0.3, 0.5, 0.7, 0.975])
@pytest.mark.parametrize("count", [1, 30, 5000])
def test_a_weighted_quantile_is_numpy_s_own(level, count):
    random = np.random.default_rng(count)
    smooth, weight = random.standard_t(3, count), random.uniform(0.1, 1, count)
    for values in (smooth, smooth.round(), np.zeros(count)):
        # With nearly all the weight in the middle, the quantile is not in the tail where it is first sought.
        for weights in (weight, weight * np.where(np.abs(values) < 0.5, 1e4, 1)):
            expected = np.quantile(values, level, weights=weights, method="inverted_cdf")
            assert weighted_quantile(values, weights, level) == expected


@pytest.mark.parametrize("method", ["mosaic", "conformal"])
def test_the_need_follows_the_wind_forecast(method):
    today_mw = np.linspace(200, 900, 24)
    rows = windy(method, days=60, today_mw=today_mw, interval_minutes=60).requirements()
    for product in ("iru", "ird"):
        assert need(rows, product) == pytest.approx(Z * 0.1 * today_mw, abs=20)


def test_mosaic_sizes_upward_reserve_by_winds_downward_tail():
    past, random = Past("mosaic", 60), np.random.default_rng(4)
    wind_mw = np.append(random.uniform(100, 1000, past.hours - 24), [800] * 24)
    past.forecast("ISO", 3000).unit("W", 2000, 0, kind="ver", technology="wind")
    rows = past.errors("W", wind_mw, np.repeat(wind_mw, 12) * random.uniform(-0.5, 0.1, 12 * past.hours)).requirements()
    assert need(rows, "iru") == pytest.approx(800 * (0.5 - 0.025 * 0.6), rel=0.02)
    assert need(rows, "ird") == pytest.approx(800 * (0.1 - 0.025 * 0.6), rel=0.05)


def test_ensemble_reads_the_spread_that_mosaic_cannot_see():
    needs = {}
    for method in ("ensemble", "mosaic"):
        past, random = Past(method, 60, interval_minutes=60), np.random.default_rng(5)
        spread_mw = np.append(random.uniform(10, 100, past.hours - 24), [20] * 12 + [90] * 12)
        past.errors("ISO", 3000, random.normal(0, np.repeat(spread_mw, 12)))
        for member, side in (("warm", 1), ("cool", -1)):
            past.series("ISO", "dam", 3000 + side * spread_mw, "ensembles", member=member)
        needs[method] = need(past.requirements(), "iru").reshape(2, 12).mean(axis=1)
    assert needs["ensemble"] == pytest.approx([Z * 20, Z * 90], rel=0.1)
    assert needs["mosaic"][0] == pytest.approx(needs["mosaic"][1], rel=0.1)


def test_ensemble_says_when_it_has_no_ensembles():
    with pytest.raises(InputError, match="`ensembles` has 0 days"):
        windy("ensemble", days=32).requirements()


def test_when_errors_treble_conformal_still_covers_them_and_the_histogram_does_not():
    needs = {}
    for method in ("conformal", "histogram"):
        past = Past(method, 150, interval_minutes=60)
        deviation_mw = np.repeat(np.where(np.arange(151) < 125, 10, 30), 288)
        needs[method] = need(
            past.errors("ISO", 3000, np.random.default_rng(6).normal(0, deviation_mw)).requirements(), "iru"
        )
    assert needs["conformal"].min() > Z * 30
    assert needs["histogram"].mean() < 0.6 * Z * 30


def test_one_storm_cannot_make_conformal_ask_for_more_than_any_error_seen():
    past, random = Past("conformal", 40, interval_minutes=60), np.random.default_rng(8)
    wind_mw = np.append(random.uniform(10, 20, past.hours - 24), [20] * 24)
    error_mw = random.normal(0, np.repeat(wind_mw, 12) - 9.9)
    wind_mw[-4 * 24 : -2 * 24], error_mw[-4 * 288 : -2 * 288] = 10, -200
    rows = (
        past.forecast("ISO", 500)
        .unit("W", 999, 0, kind="ver", technology="wind")
        .errors("W", wind_mw, error_mw)
        .requirements()
    )
    assert need(rows, "iru").max() == 200
