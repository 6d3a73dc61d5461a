"""Plants so large that the solver's tolerance on a status is more MW than a price's nudge. All of it is made up."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.markets import SHORT_HORIZONS, Market


def large_cycle():
    """The load of 10 GW is too little for 2x1, whose regulation is the cheapest. So PEAKER regulates, at $9."""
    market = Market(design="sequential", interval_minutes=60, **SHORT_HORIZONS).load(10_000)
    market.unit("PEAKER", 30_000, 60).unit("CC", None, initial_configuration="1x1")
    for name, pmin_mw, pmax_mw, price, cost in (
        ("1x1", 5_000, 15_000, 25, 150_000),
        ("2x1", 14_000, 30_000, 26, 376_000),
    ):
        limits = {"pmin_mw": pmin_mw, "pmax_mw": pmax_mw}
        market.add("configurations", resource="CC", configuration=name, min_load_cost_per_h=cost, **limits)
        market.bid("CC", "energy", (pmax_mw, price), configuration=name)
    for source, target in ((None, "1x1"), ("1x1", "2x1"), ("2x1", "1x1"), ("1x1", None)):
        market.add("transitions", resource="CC", from_configuration=source, to_configuration=target)
    market.bid("CC", "reg_up", (5_000, 1), configuration="2x1").bid("PEAKER", "reg_up", (5_000, 9))
    return market.require("reg_up", 1_000)


@pytest.mark.parametrize("own_offer", [False, True])
def test_a_configuration_that_is_off_sets_no_price(own_offer):
    """If 1x1 offers exactly the requirement, the next MW is still PEAKER's."""
    market = large_cycle()
    if own_offer:
        market.bid("CC", "reg_up", (1_000, 3), configuration="1x1")
    outcome = first_hours(market)
    assert set(outcome.table("commitments", resource="CC")["configuration"]) == {"1x1"}
    assert set(outcome.table("prices", product="reg_up")["price"].round(4)) == {9}
    assert set(outcome.table("prices", product="energy")["price"].round(4)) == {25}
