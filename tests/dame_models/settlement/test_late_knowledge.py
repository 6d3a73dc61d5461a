"""Settlement knows outages, meters and tags as they finally were, and bids and orders as the markets saw them."""

import pytest

from tests.dame_models.settlement.stated import RT, Stated, amounts, simple

HOUR = {"start": "10:00", "end": "11:00"}


def test_an_estimated_meter_goes_no_further_than_an_outage_reported_afterwards():
    settled = simple().add("outages", name="G", available_mw=60, known_at="30:00", **HOUR).settled()
    assert amounts(settled, "uninstructed_energy") == {"G": 40 * 30}
    assert settled.amount() == 0


def test_a_meter_or_a_withdrawn_outage_lifts_that_limit():
    def tripped():
        return simple().add("outages", name="G", known_at="30:00", **HOUR)

    withdrawn = tripped().add("outages", name="G", available_mw=200, known_at="31:00", **HOUR)
    assert amounts(withdrawn.settled(), "uninstructed_energy") == {}
    assert amounts(tripped().meter("G", 100, **HOUR).settled(), "uninstructed_energy") == {}


def test_an_outage_limits_charging_but_pmax_limits_nothing():
    market = Stated().unit("S", 50, 20, kind="storage", pmin_mw=-50).unit("G", 100, 20).load(80)
    market.award("S", -40).award("G", 120).award("L", 80).area_load(80).price(30)
    settled = market.add("outages", name="S", available_mw=10, known_at="30:00", **HOUR).settled()
    assert amounts(settled, "uninstructed_energy") == {"S": -30 * 30}


def test_a_corrected_meter_is_a_later_row_even_over_a_shorter_one():
    market = simple().meter("G", 50, start="10:00", end="10:05", known_at="25:00")
    assert amounts(market.meter("G", 90, known_at="99:00", **HOUR).settled(), "uninstructed_energy") == {"G": 10 * 30}


def test_no_pay_follows_an_outage_that_no_market_knew_of():
    market = simple().award("G", 20, "iru", "dam").price(5, "iru", "dam")
    settled = market.add("outages", name="G", available_mw=100, known_at="30:00", **HOUR).settled()
    assert amounts(settled, "no_pay") == {"G": 20 * 5}


@pytest.mark.parametrize(("known_at", "recovered"), [("08:45", {"G": -10 * 20}), ("08:46", {})])
def test_cost_recovery_is_on_the_bid_that_met_the_gate(known_at, recovered):
    market = simple().award("G", 110, markets=RT, **HOUR)
    market.bid("G", "energy", (200, 50), market="rt", known_at=known_at, **HOUR)
    assert amounts(market.settled(), "bid_cost_recovery") == recovered


@pytest.mark.parametrize(
    ("order", "release", "recovered"),
    [("09:00", "30:00", {"G": -10 * 20}), ("09:00", "09:30", {}), ("30:00", "31:00", {})],
)
def test_only_an_order_that_the_markets_saw_is_recovered(order, release, recovered):
    market = simple().award("G", 110, markets=RT, **HOUR).bid("G", "energy", (100, 50), market="rt")
    market.add("exceptional_dispatch", resource="G", mw=110, reason="voltage", known_at=order, **HOUR)
    market.add("exceptional_dispatch", resource="G", mw=0, reason="over", released=True, known_at=release, **HOUR)
    assert amounts(market.settled(), "bid_cost_recovery") == recovered
