import tracemalloc

import numpy as np
import pytest

from dame_models.market_data.curves import Curves
from tests.dame_models.hourly import clear, hourly


def staircase(steps, intervals=1):
    """Step n ends at n MW and asks $n."""
    level = np.broadcast_to(np.arange(1.0, steps + 1), (2, intervals, steps))
    zero = np.zeros((2, intervals))
    return Curves(zero == 0, zero, zero, level, level, zero > 0)


@pytest.mark.parametrize("steps", [3, 32, 33, 64, 1000])
def test_a_point_takes_the_price_of_the_step_it_is_on(steps):
    mw = np.broadcast_to(np.arange(-1, steps + 2, 0.5), (2, 1, 2 * steps + 6))
    assert (staircase(steps).price_at(mw) == np.ceil(mw).clip(1, steps)).all()


def test_memory_grows_with_the_steps_and_not_with_their_square():
    curves = staircase(1000, intervals=24)
    tracemalloc.start()
    compacted = curves.compacted()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (compacted.price == curves.price).all()
    assert peak < 20 * curves.level_mw.nbytes


def test_bids_of_hundreds_of_steps_clear_at_the_marginal_one():
    """Each unit's nth MW costs 20 + n / 10, and B's 5 cents more, so the 201st MW is A's 101st."""
    market = hourly().load(200.5)
    for name, base in (("A", 20), ("B", 20.05)):
        market.unit(name, 300).bid(name, "energy", *((n, base + n / 10) for n in range(1, 301)))
    out = clear(market)
    assert (out.award("A"), out.award("B"), out.price()) == (100.5, 100, 30.1)
