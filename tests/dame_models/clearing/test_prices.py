"""The two runs, the next-MW rule and the pricing modes."""

import pytest

from tests.dame_models.hourly import clear, demand, hourly, shortfalls, two_buses
from tests.random_markets import DESIGNS


@pytest.mark.parametrize(("load_mw", "price"), [(0, 20), (100, 50), (200, 50)])
def test_the_next_mw_prices_and_where_there_is_none_the_last(load_mw, price):
    out = clear(hourly().unit("G", 100, 20).unit("H", 100, 50).load(load_mw))
    assert (out.price(), shortfalls(out)) == (price, {})


@pytest.mark.parametrize(("need_mw", "price"), [(10, 7), (20, 7)])
def test_reserve_met_exactly_is_priced_by_a_bid_and_not_its_penalty(need_mw, price):
    market = hourly().unit("G", 200, 20).bid("G", "spin", (10, 2), (20, 7)).load(100)
    assert clear(market.require("spin", need_mw)).price("spin") == price


def test_a_line_exactly_full_prices_the_next_mw():
    out = clear(two_buses(100))
    assert (out.price(location="A"), out.price(location="B")) == (20, 50)


@pytest.mark.parametrize("design", DESIGNS)
def test_self_scheduled_demand_that_is_cut_prices_at_the_cap(design):
    out = clear(hourly(design).unit("G", 80, 20).load(100, forecast=80))
    assert (out.award("L"), shortfalls(out), out.price()) == (80, {"self_schedule": 20}, 1000)


def test_self_scheduled_supply_is_cut_pro_rata_at_the_floor():
    out = clear(hourly().unit("G", 150, None).unit("H", 50, None).load(100))
    assert (out.award("G"), out.award("H"), out.price()) == (75, 25, -150)


def test_a_minimum_that_nothing_can_absorb_prices_as_surplus():
    out = clear(hourly().unit("G", 200, 20, pmin_mw=130, must_run=True).load(100))
    assert (shortfalls(out), out.price()) == ({"power_balance_surplus": 30}, -155)


def test_a_line_is_relaxed_before_the_power_balance():
    market = hourly().node("A").node("B").line("A", "B", 60).load(100, node="B").unit("GB", 200, 50, node="B")
    out = clear(market.unit("GA", 200, 20, node="A", pmin_mw=75, must_run=True))
    assert out.table("shortfalls", "00:00", scenario="energy").select("constraint_name", "mw").rows() == [
        ("line_limit", 15)
    ]
    assert (out.price(location="A"), out.price(location="B")) == (-950, 50)


@pytest.mark.parametrize(
    ("pricing", "columns", "price"),
    [
        ("lmp", {"start_time_min": 10}, 20),
        ("fast_start", {"start_time_min": 10, "min_up_min": 60}, 62),
        ("fast_start", {"start_time_min": 11}, 20),
        ("fast_start", {"min_up_min": 61}, 20),
        ("convex_hull", {"start_time_min": 300}, 62),
    ],
)
def test_commitment_costs_set_the_price_only_where_commitment_is_relaxed(pricing, columns, price):
    """A 50 MW block at $3,000 an hour and $100 a start is $62 a MWh. It pushes the $20 unit back."""
    market = hourly(pricing=pricing, mip_gap=0).unit("G", 100, 20).load(90)
    market.unit("CT", 50, 0, pmin_mw=50, min_load_cost_per_h=3000, startup_cost=100, **columns)
    out = clear(demand(market, 120, "17:00", "18:00"))
    assert (out.award("CT", at="17:00"), out.award("G", at="17:00")) == (50, 70)
    assert (out.price(at="17:00"), out.price(at="12:00")) == (price, 20)


@pytest.mark.parametrize(("pricing", "price"), [("fast_start", 90), ("convex_hull", 60)])
def test_only_convex_hull_lets_an_offline_unit_price(pricing, price):
    market = hourly(pricing=pricing, mip_gap=0).unit("G", 100, 20).unit("H", 100, 90).load(105)
    out = clear(market.unit("CT", 50, 0, pmin_mw=50, min_load_cost_per_h=3000))
    assert (any(out.online("CT")), out.price()) == (False, price)
