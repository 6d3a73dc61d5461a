import numpy as np
import pytest

from dame_models.settlement.money import largest_remainders, to_cents


@pytest.mark.parametrize(
    ("dollars", "cents"),
    [(0.125, 13), (-0.125, -13), (1.005, 101), (2.675, 268), (1.5 / 12, 13), (0.1249999, 12), (1234567.895, 123456790)],
)
def test_halves_round_away_from_zero(dollars, cents):
    assert to_cents(np.array([dollars])).item() == cents


@pytest.mark.parametrize(
    ("cents", "weights", "split"),
    [
        (100, [1, 1, 1], [34, 33, 33]),
        (-100, [1, 1, 1], [-34, -33, -33]),
        (10, [14, 38, 48], [1, 4, 5]),
        (1, [0, 1, 1], [0, 1, 0]),
        (3, [0, 0.1, 0.2], [0, 1, 2]),
    ],
)
def test_spare_cents_go_to_the_largest_remainders(cents, weights, split):
    assert largest_remainders(np.array([cents]), np.array(weights, dtype=float)[:, None]).ravel().tolist() == split


def test_a_split_is_whole_and_within_a_cent_of_each_share():
    rng = np.random.default_rng(1)
    cents, weights = rng.integers(-(10**9), 10**9, 500), rng.random((7, 500)) * (rng.random((7, 500)) < 0.7)
    weights[0] += 0.001
    split = largest_remainders(cents, weights)
    assert (split.sum(axis=0) == cents).all()
    assert (np.abs(split - cents * weights / weights.sum(axis=0)) < 1).all()
    assert not split[weights == 0].any()
