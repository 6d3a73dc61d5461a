"""Real-time prices are held to bids, and what is stored to explain them is held to the resources' limits."""

from functools import cache

import pytest

from dame_models.verify import check_stage, price_coverage
from dame_models.verify.cleared import Cleared
from tests.dame_models.first_hours import first_hours
from tests.dame_models.verify.corrupt import add, assert_caught, both, change, drop, shift
from tests.markets import Market

NOW = {"market": "rtd", "interval_start": "00:25"}
STEP_UP = {"market": "rt", "start": "00:30", "end": "01:00"}


def repriced(step, **where):
    return shift("prices", {"product": "energy", **where}, price=step, energy=step)


def base(**settings):
    return Market(interval_minutes=60, stuc_intervals=4, fmm_intervals=2, rtd_intervals=3, **settings).load(100)


@cache
def plain(**settings):
    return first_hours(base(**settings).unit("CHEAP", 200, 20).unit("DEAR", 200, 90)).day


@cache
def ramping():
    """Load rises by 30 MW at 00:30 and SLOW by 5, so its ramp is worth the $70 by which it undercuts DEAR."""
    market = base().unit("SLOW", 200, 20, ramp_mw_per_min=1, initial_mw=100).unit("DEAR", 200, 90)
    return first_hours(market.forecast("ISO", 130, **STEP_UP))


@pytest.mark.parametrize("market", ["fmm", "rtd"])
@pytest.mark.parametrize(("step", "wish"), [(500, "more"), (0.05, "more"), (-0.05, "less")])
def test_a_price_that_no_bid_sets_is_caught(market, step, wish):
    assert_caught(repriced(step, market=market)(plain()), "real_time", f"price_support: above all {wish} energy")


def test_energy_moved_to_a_dearer_unit_is_caught():
    moved = both(
        shift("awards", {**NOW, "resource": "CHEAP"}, mw=-90),
        add("awards", **NOW, resource="DEAR", product="energy", mw=90.0, priced_at=plain().footprint.nodes[0]),
    )
    assert_caught(moved(plain()), "real_time", "price_support: DEAR: would earn")
    # Nor can a pricing run that puts it back excuse the schedule.
    undone = both(
        shift("pricing_changes", {**NOW, "location": "CHEAP", "quantity": "energy"}, mw=90),
        add("pricing_changes", **NOW, quantity="energy", location="DEAR", mw=-90.0),
    )
    assert_caught(undone(moved(plain())), "real_time", "price_support: DEAR: the profit in $ per hour")


def test_a_binding_ramp_explains_a_price_below_every_bid():
    run = ramping()
    assert run.price(market="rtd", at="00:25") == -120
    assert run.table("opportunity_costs", "00:25", market="rtd", resource="SLOW")["ramp_up_price"].item() == 140
    assert_caught(repriced(1, **NOW)(run.day), "real_time", "price_support: SLOW")


def costs(**values):
    zero = dict.fromkeys(("ramp_up_price", "ramp_down_price", "stored_energy_price", "daily_limit_price"), 0.0)
    rest = {"next_reserve_up_mw": 0.0, "next_reserve_down_mw": 0.0, "has_room_up": False, "has_room_down": False}
    return add("opportunity_costs", **NOW, resource="CHEAP", **zero | rest | values)


@pytest.mark.parametrize(
    ("excuse", "expected"),
    [
        (costs(ramp_down_price=50.0), "opportunity_cost: the use of a ramp down that has a price"),
        (costs(ramp_up_price=-50.0), "opportunity_cost: ramp_up_price is -50"),
        (costs(ramp_down_price=50.0, next_reserve_down_mw=9e9), "opportunity_cost: next_reserve_down_mw"),
        (costs(stored_energy_price=50.0), "opportunity_cost: stored_energy_price is 50"),
        (costs(daily_limit_price=50.0), "opportunity_cost: daily limit that has a price"),
        (costs(stop_limit_mw=100.0), "opportunity_cost: stop_limit_mw is 100"),
        (change("pricing_changes", {**NOW, "quantity": "energy"}, mw=100), "pricing_run: the change in supply"),
        (change("pricing_changes", NOW, mw=100), "pricing_run: the change in load"),
        (drop("pricing_changes", **NOW), "complete: pricing_changes has no load row"),
    ],
)
def test_a_made_up_excuse_for_a_wrong_price_is_caught(excuse, expected):
    assert_caught(excuse(repriced(50, **NOW)(plain())), "real_time", expected)


def test_a_ramp_with_room_left_has_no_price():
    day = shift("movements", {**NOW, "resource": "SLOW"}, mw=-1)(ramping().day)
    assert_caught(day, "real_time", "opportunity_cost: SLOW: the use of a ramp up that has a price is 4, below 5")


@pytest.mark.parametrize(("conformance_mw", "price"), [(0, 1000), (150, 20)])
@pytest.mark.parametrize("step", [1, -1])
def test_a_shortage_is_priced_at_its_penalty_or_under_the_limiter_at_the_last_bid(conformance_mw, price, step):
    market = base().unit("G", 200, 20).forecast("ISO", 250 - conformance_mw, **STEP_UP)
    run = first_hours(market.add("conformance", area="ISO", mw=conformance_mw, reason="ace", **STEP_UP))
    assert run.price(market="rtd", at="00:30") == price
    spoilt = repriced(step, market="rtd", interval_start="00:30")(run.day)
    assert_caught(spoilt, "real_time", "price_support: G" if conformance_mw else "penalty_price: power_balance_short")


def test_flexible_ramp_that_is_to_be_had_for_nothing_has_no_price():
    run = first_hours(base().unit("G", 200, 20, ramp_mw_per_min=1, initial_mw=100).require("fru", 20))
    assert run.price("fru", market="rtd", at="00:25") == 247
    spoilt = both(repriced(9, **NOW), shift("prices", {**NOW, "product": "fru"}, price=9, energy=9))(run.day)
    assert_caught(spoilt, "real_time", "penalty_price: its fru requirement")
    assert_caught(spoilt, "real_time", "price_support: G: the price of flexible ramp that moves it up")


def test_flexible_ramp_beyond_the_requirement_is_caught():
    day = first_hours(base().unit("G", 200, 20).require("fru", 20)).day
    spoilt = shift("awards", {**NOW, "product": "fru"}, mw=5)(day)
    assert_caught(spoilt, "real_time", "requirement: G: holds 25 MW of fru that nothing needs")


def test_under_fast_start_pricing_the_other_units_are_still_held_to_their_bids():
    assert_caught(repriced(5, **NOW)(plain(pricing="fast_start")), "real_time", "price_support: CHEAP")


def test_every_price_is_counted_as_checked_or_under_a_reason():
    assert price_coverage(plain(), "real_time").lines() == [
        "Prices checked against bids and limits: 16. Not checked: 0."
    ]
    unrecorded = drop("pricing_changes")(repriced(500)(plain()))
    assert "complete" in {finding.check for finding in check_stage(unrecorded, "real_time")}
    old = drop("search_steps")(unrecorded)
    assert check_stage(old, "real_time") == []
    assert price_coverage(old, "real_time").lines()[1:] == [
        "  16 because the release that stored them kept no record of the pricing run"
    ]


def test_an_exempt_interval_is_counted_and_leaves_the_others_checked(monkeypatch):
    def sixth_of_rtd(run):
        return {"it fell back": (run.grid.index(run.grid.starts) == 5) & (run.market == "rtd")}

    monkeypatch.setattr(Cleared, "exempt_by_reason", property(sixth_of_rtd))
    day = drop("pricing_changes", **NOW)(repriced(500, **NOW)(plain()))
    assert check_stage(day, "real_time") == []
    assert price_coverage(day, "real_time").unchecked == {"it fell back": 1}
    assert_caught(repriced(5, market="rtd", interval_start="00:30")(day), "real_time", "price_support: CHEAP")
