"""Dated data, worked by hand. All inputs are made up."""

import pytest

from dame_models.market_data import updates
from tests.dame_models.hourly import clear, hourly
from tests.dame_models.verify.corrupt import assert_caught
from tests.markets import SHORT_HORIZONS, TRADE_DATE


def plain():
    return hourly(**SHORT_HORIZONS).unit("DEAR", 200, 50).load(100)


def two_trains(market, **columns):
    market.unit("CC", 110, 20, initial_mw=50, **columns)
    market.add("configurations", resource="CC", configuration="1x1", pmin_mw=10, pmax_mw=50)
    market.add("configurations", resource="CC", configuration="2x1", pmin_mw=60, pmax_mw=110, min_load_cost_per_h=9000)
    for one, other in ((None, "1x1"), ("1x1", "2x1")):
        market.add("transitions", resource="CC", from_configuration=one, to_configuration=other)
        market.add("transitions", resource="CC", from_configuration=other, to_configuration=one)
    return market


def todays(market, table, column):
    return updates.updated(market.case(), TRADE_DATE)[table][column].to_list()


@pytest.mark.slow
def test_a_unit_enters_service_on_the_second_day_and_recovers_that_days_start_cost():
    """NEW sets the price, and its minimum earns its minimum-load cost. So it lacks only its start."""
    market = plain().unit("NEW", 150, 20, pmin_mw=40, min_load_cost_per_h=800, startup_cost=100)
    market.add("resource_updates", resource="NEW", pmax_mw=0, end="24:00")
    market.add("resource_updates", resource="NEW", startup_cost=700, start="12:00")
    first = clear(market)
    second = market.run(after=first)
    assert (first.award("NEW", at="23:00"), second.award("NEW", at="24:00")) == (0, 100)
    assert second.amount(resource="NEW") == -(100 * 24 * 20 + 700)


@pytest.mark.parametrize(("known_at", "award_mw"), [("-14:00", 60), ("-13:59", 100)])
def test_an_update_counts_if_the_day_ahead_market_knew_it(known_at, award_mw):
    market = plain().unit("G", 150, 20).add("resource_updates", resource="G", pmax_mw=60, known_at=known_at)
    assert clear(market).award("G") == award_mw


def test_each_cell_comes_from_the_strongest_row_that_gives_it():
    market = hourly().unit("G", 100, 20, ramp_mw_per_min=5, min_up_min=60)
    market.add("resource_updates", resource="G", pmax_mw=90, ramp_mw_per_min=2)
    market.add("resource_updates", resource="G", pmax_mw=80, start="00:00", end="24:00")
    market.add("resource_updates", resource="G", pmax_mw=70, start="00:01")
    columns = ("pmax_mw", "ramp_mw_per_min", "ramp_down_mw_per_min", "min_up_min")
    assert [todays(market, "resources", name) for name in columns] == [[80], [2], [2], [60]]


def test_colder_starts_follow_the_hot_one_and_applying_twice_changes_nothing():
    market = plain().unit("G", 100, 20, startup_cost=100).add("startup_costs", resource="G", off_min=600, cost=300)
    market.add("resource_updates", resource="G", startup_cost=150)
    assert todays(market, "startup_costs", "cost") == [450]
    once = updates.updated(market.case(), TRADE_DATE)
    assert updates.updated(once, TRADE_DATE)["startup_costs"].equals(once["startup_costs"])
    assert clear(market).table("commitments", "00:00", resource="G")["start_cost"].item() == 450


def test_an_update_changes_one_configuration():
    """At its listed minimum-load cost the 2x1 would not pay. Today it does, and has 20 MW less."""
    market = two_trains(plain()).add(
        "resource_updates", resource="CC", configuration="2x1", pmax_mw=90, min_load_cost_per_h=0
    )
    assert clear(two_trains(plain())).award("CC", at="05:00") == 50
    assert clear(market).award("CC", at="05:00") == 90


def test_verification_reads_the_updates_again(monkeypatch):
    market = plain().unit("G", 150, 20).add("resource_updates", resource="G", pmax_mw=60)
    monkeypatch.setattr(updates, "updated", lambda case, trade_date: case)
    assert_caught(market.run("day_ahead", verify=False).day, "day_ahead", "reading: pmax_mw was read as 150")
