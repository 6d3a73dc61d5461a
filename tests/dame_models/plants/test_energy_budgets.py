"""Energy budgets over several days, worked by hand. All inputs are made up."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, shortfalls
from tests.dame_models.verify.corrupt import assert_caught, change, drop, shift
from tests.markets import SHORT_HORIZONS

TWO_DAYS = {"start": "00:00", "end": "48:00"}


def water(design="sequential", **settings):
    market = hourly(design, **SHORT_HORIZONS | settings).unit("H", 50, 0).unit("G", 200, 24).load(100)
    return market.bid("G", "energy", (200, 36), start="24:00").add("energy_budgets", name="H", max_mwh=600, **TWO_DAYS)


def made_mwh(out, resource="H", market="dam"):
    mw = out.table("awards", market=market, resource=resource, product="energy")["mw"].sum()
    return round(mw * out.day.grid(market).hours, 2)


def two_days(market, through="day_ahead"):
    first = market.run(through)
    return first, market.run(through, after=first)


@pytest.mark.parametrize(
    ("design", "lookahead_hours", "expected"),
    [
        ("integrated", 24, [0, 600]),
        ("sequential", 24, [0, 600]),
        ("edam", 0, [300, 300]),
        ("firm_energy", 0, [300, 300]),
    ],
)
def test_water_is_saved_for_the_dear_day_as_far_as_the_horizon_sees(design, lookahead_hours, expected):
    assert [made_mwh(day) for day in two_days(water(design, lookahead_hours=lookahead_hours))] == expected


def test_the_value_of_water_and_what_is_left_are_published():
    out = clear(water(lookahead_hours=24))
    assert out.table("binding_budgets", pass_name="ifm")["shadow_price"].round(2).to_list() == [36]
    assert out.table("budget_balances").select("today_mwh", "left_mwh").row(0) == pytest.approx((0, 600), abs=1e-3)


def test_what_an_outage_leaves_unused_passes_to_the_next_day_and_to_an_advisory_one():
    market = water(advisory_days=1).add("outages", name="H", start="02:00", end="24:00")
    first, second = two_days(market)
    assert (made_mwh(first), made_mwh(second)) == (100, 500)
    assert first.table("advisory_awards", resource="H", product="energy")["mw"].sum() == pytest.approx(500, abs=0.01)


def test_a_day_with_no_record_of_the_last_takes_it_to_have_used_its_share():
    market = hourly().unit("H", 50, 0).unit("G", 200, 24).load(100)
    assert made_mwh(clear(market.add("energy_budgets", name="H", max_mwh=600, start="-48:00", end="24:00"))) == 200


def test_a_revision_counts_from_the_first_market_that_knew_it():
    market = water().add("energy_budgets", name="H", max_mwh=400, known_at="08:00", **TWO_DAYS)
    assert [made_mwh(day) for day in two_days(market)] == [300, 100]


def test_a_group_budget_weighs_its_members():
    """A MWh from OLD burns twice the gas, and saves less than twice as much. So NEW runs first."""
    market = hourly().unit("NEW", 10, 20).unit("OLD", 50, 10).unit("G", 200, 50).load(100)
    market.add("groups", group_name="GAS", resource="NEW").add("groups", group_name="GAS", resource="OLD", weight=2)
    out = clear(market.add("energy_budgets", name="GAS", max_mwh=440, start="00:00", end="24:00"))
    assert (made_mwh(out, "NEW"), made_mwh(out, "OLD")) == (240, 100)


@pytest.mark.slow
def test_real_time_keeps_to_the_day_ahead_total_and_gives_back_what_an_order_overspent():
    """Day-ahead gives each day 300 MWh. An order holds H at 50 MW for the first eight hours, which is 400."""
    market = water(rtd_intervals=2).add("exceptional_dispatch", resource="H", mw=50, reason="fish", end="08:00")
    first, second = two_days(market, "real_time")
    assert [made_mwh(day, market="rtd") for day in (first, second)] == [400, 200]
    listed = first.table("shortfalls", market="rtd", constraint_name="energy_budget")
    assert listed["mw"].sum() == pytest.approx(100, abs=0.01)
    assert_caught(drop("shortfalls", market="rtd")(first.day), "real_time", "energy_budget: above its total")


@pytest.mark.slow
def test_a_minimum_runs_a_dear_unit_in_every_market_and_its_loss_is_the_owners():
    market = hourly(**SHORT_HORIZONS | {"rtd_intervals": 2}).unit("H", 50, 60).unit("G", 200, 24).load(100)
    out = market.add("energy_budgets", name="H", min_mwh=600, **TWO_DAYS).run()
    assert (made_mwh(out), made_mwh(out, market="rtd"), out.price()) == (300, 300, 24)
    assert out.table("binding_budgets", market="dam").select("binding_side", "shadow_price").row(0) == (
        -1,
        pytest.approx(36),
    )
    assert out.table("shortfalls").is_empty()
    assert out.amount(resource="H") == -300 * 24


def test_a_minimum_that_an_outage_puts_out_of_reach_is_listed():
    market = hourly().unit("H", 50, 60).unit("G", 200, 24).load(100).add("outages", name="H", start="04:00")
    out = clear(market.add("energy_budgets", name="H", min_mwh=300, start="00:00", end="24:00"))
    assert (made_mwh(out), shortfalls(out)) == (200, {"energy_budget": 100})
    assert_caught(shift("shortfalls", {}, mw=1)(out.day), "day_ahead", "energy_budget: break it by 100.000")


def test_a_minimum_that_a_trip_puts_out_of_reach_is_listed_when_its_time_runs_out():
    market = hourly(**SHORT_HORIZONS).unit("H", 50, 60).unit("G", 200, 24).load(100)
    market.add("outages", name="H", start="00:30", known_at="00:25")
    out = first_hours(market.add("energy_budgets", name="H", min_mwh=50, start="00:00", end="01:00"))
    assert shortfalls(out, "00:55", "rtd") == {"energy_budget": 25}
    spoilt = shift("shortfalls", {"market": "rtd"}, mw=1)(out.day)
    assert_caught(spoilt, "real_time", "energy_budget: break it by 25.000")


@pytest.fixture(scope="module")
def second_day():
    return two_days(water())[1].day


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (change("case.energy_budgets", {}, max_mwh=500), "energy_budget: above the 200.000"),
        (change("case.energy_budgets", {}, max_mwh=700), "energy_budget: on a limit of 300.000"),
        (shift("earlier.budget_balances", {}, used_mwh=-10), "energy_budget: used_mwh"),
        (drop("budget_balances"), "energy_budget: has no row"),
        (drop("binding_budgets"), "price_support: H"),
    ],
)
def test_verification_refuses(second_day, spoil, expected):
    assert_caught(spoil(second_day), "day_ahead", expected)
