"""Storage minimums, self-discharge and targets, worked by hand. All inputs are made up."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, shortfalls
from tests.dame_models.verify.corrupt import add, assert_caught, change
from tests.markets import SHORT_HORIZONS


def battery(design="sequential", settings=None, **columns):
    """Energy costs $30, and $100 in the first hour. The battery charges below $20 and discharges above $50."""
    market = hourly(design, **SHORT_HORIZONS | (settings or {})).unit("G", 500, 30).load(200)
    market.bid("G", "energy", (500, 100), start="00:00", end="01:00")
    market.unit("B", 100, kind="storage", **{"pmin_mw": -10, "energy_mwh": 100, "initial_mwh": 80} | columns)
    return market.bid("B", "energy", (0, 20), (100, 50))


def stored_mwh(out, at, market="dam"):
    return round(out.table("storage_levels", at, market=market)["soc_mwh"].item(), 3)


@pytest.mark.parametrize("design", ["sequential", "integrated"])
def test_storage_keeps_its_minimum(design):
    out = clear(battery(design, min_mwh=30))
    assert (out.award("B"), stored_mwh(out, "00:00")) == (50, 30)


def test_only_energy_above_the_minimum_backs_reserve():
    market = battery(min_mwh=30, pmin_mw=0).bid("B", "spin", (100, 1)).bid("G", "spin", (100, 5)).require("spin", 70)
    assert clear(market).award("B", "spin", at="05:00") == 50


def test_an_order_stops_at_the_minimum():
    out = first_hours(battery(min_mwh=70).add("exceptional_dispatch", resource="B", mw=100, reason="test"))
    assert [out.award("B", market="rtd", at=at) for at in ("00:00", "00:05", "00:10")] == [100, 20, 0]


@pytest.mark.slow
def test_self_discharge_compounds_across_midnight():
    """It cannot charge and is too dear to run. It keeps 90% a day, so it ends each day below where it began."""
    market = hourly(**SHORT_HORIZONS).unit("G", 500, 30).load(200)
    market.unit("B", 10, 900, "storage", energy_mwh=100, initial_mwh=100, self_discharge_per_day=0.1)
    first = market.run("real_time")
    assert (stored_mwh(first, "23:00"), stored_mwh(first, "23:55", "rtd")) == (90, 90)
    second = clear(market, after=first)
    assert second.table("states", resource="B")["soc_mwh"].item() == pytest.approx(81)


def test_a_store_at_its_minimum_buys_what_leaks():
    out = clear(battery(min_mwh=80, self_discharge_per_day=0.2))
    assert out.award("B") == pytest.approx(-80 * (1 - 0.8 ** (1 / 24)), abs=1e-3)
    assert out.table("shortfalls").is_empty()


def test_a_store_that_starts_below_its_minimum_refills_and_is_listed_until_then():
    market = battery().add("resource_updates", resource="B", min_mwh=95)
    out = clear(market)
    assert (shortfalls(out), shortfalls(out, "01:00"), stored_mwh(out, "01:00")) == ({"storage_minimum": 5}, {}, 95)


@pytest.mark.parametrize("design", ["sequential", "integrated"])
def test_a_target_holds_back_what_could_not_be_recharged_in_time(design):
    """From 01:00 to 03:00 it can take in 20 MWh. To hold 60 then, it keeps 40."""
    market = battery(design).add("storage_targets", resource="B", due_at="03:00", min_mwh=60)
    out = clear(market)
    assert (out.award("B"), stored_mwh(out, "02:00")) == (40, 60)


def test_a_target_at_the_end_replaces_the_rule_that_it_ends_as_it_began():
    out = clear(battery().add("storage_targets", resource="B", due_at="24:00", min_mwh=10))
    assert stored_mwh(out, "23:00") == 10


@pytest.mark.parametrize("design", ["sequential", "integrated"])
def test_a_target_out_of_reach_is_listed_once(design):
    out = clear(battery(design).add("storage_targets", resource="B", due_at="01:00", min_mwh=100))
    assert shortfalls(out) == {"storage_target": 10}
    assert_caught(change("shortfalls", {}, mw=11)(out.day), "day_ahead", "storage: listed lack of its target")


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (change("case.resources", {"resource": "B"}, min_mwh=40), "storage: below 40"),
        (change("case.resources", {"resource": "B"}, min_mwh=20), "price_support: B"),
        (change("case.resources", {"resource": "B"}, self_discharge_per_day=0.1), "storage: state of charge"),
        (add("case.storage_targets", resource="B", due_at=battery().time("01:00"), min_mwh=50.0), "storage: target"),
    ],
)
def test_verification_refuses(spoil, expected):
    assert_caught(spoil(clear(battery(min_mwh=30)).day), "day_ahead", expected)
