"""Random networked markets with every owner's rule at once. The soak run takes such markets through real time."""

import pytest

from tasks.case import check_case
from tests.random_markets import random_market


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 5, 6])
def test_a_drawn_day_ahead_market_is_valid_input_and_verifies(seed):
    market = random_market(seed, plant_rules=0.7)
    check_case(market.case())
    out = market.run("sufficiency")
    assert out.table("binding_groups").height + out.table("binding_budgets").height > 0
