"""The designs with a separate residual unit commitment: `sequential` and `edam`."""

import pytest

from tests.dame_models.hourly import clear, demand, flow, hourly, shortfalls, two_buses
from tests.markets import Market

BOTH = pytest.mark.parametrize("design", ["sequential", "edam"])


@BOTH
@pytest.mark.parametrize("minutes", [15, 60])
def test_ruc_buys_what_the_forecast_lacks_and_leaves_the_energy_price_alone(design, minutes):
    market = hourly(design, interval_minutes=minutes).unit("G", 200, 30).bid("G", "rcu", (200, 4))
    out = clear(market.load(100, forecast=120).add("conformance", area="ISO", mw=15, reason="fire", market="dam"))
    assert (out.award("G"), out.price(), out.award("G", "rcu"), out.price("ren")) == (100, 30, 35, 4)
    assert set(out.table("solves")["pass_name"]) == {"ifm", "ruc"}


@pytest.mark.parametrize(("design", "rcd_mw", "price"), [("sequential", 0, 0), ("edam", 30, -3)])
def test_only_edam_buys_rcd(design, rcd_mw, price):
    out = clear(hourly(design).unit("G", 200, 30).bid("G", "rcd", (200, 3)).load(100, forecast=70))
    assert (out.award("G", "rcd"), out.price("ren"), shortfalls(out)) == (rcd_mw, price, {})


def test_a_unit_that_ruc_starts_has_no_energy_and_its_minimum_counts_as_rcu():
    market = hourly().unit("G", 100, 30).load(100, forecast=110)
    out = clear(market.unit("SLOW", 80, 60, pmin_mw=40, start_time_min=120, min_load_cost_per_h=2000))
    assert (out.award("G"), out.award("SLOW"), out.award("SLOW", "rcu")) == (100, 0, 40)
    assert set(out.table("commitments", resource="SLOW")["committed_by"]) == {"ruc"}


def test_ruc_does_not_start_a_block_unit_that_bid_no_rcu_where_others_did():
    market = hourly().unit("G", 100, 20).bid("G", "rcu", (100, 5))
    market.unit("BLOCK", 60, 90, pmin_mw=60, min_load_cost_per_h=3000, start_time_min=120).load(80, forecast=150)
    out = clear(market)
    assert (out.award("G", "rcu"), out.award("BLOCK", "rcu")) == (20, 0)
    assert out.table("shortfalls", "00:00", constraint_name="reliability_short")["mw"].to_list() == [50]


def test_ruc_starts_a_block_unit_on_the_offer_that_the_rules_imply():
    market = hourly().unit("G", 100, 20)
    market.unit("BLOCK", 60, 90, pmin_mw=60, min_load_cost_per_h=3000, start_time_min=120).load(80, forecast=150)
    out = clear(market)
    assert (out.award("G", "rcu"), out.award("BLOCK", "rcu")) == (10, 60)


@BOTH
def test_ruc_leaves_room_for_the_ifms_reserves(design):
    market = hourly(design).unit("G", 130, 30).bid("G", "spin", (50, 1)).require("spin", 20).load(100, forecast=150)
    out = clear(market)
    assert (out.award("G", "rcu"), shortfalls(out), out.price("ren")) == (10, {"reliability_short": 40}, 250)


@BOTH
def test_line_limits_hold_in_ruc(design):
    market = two_buses(load_mw=40, design=design).forecast("ISO", 100, market="dam")
    out = clear(market.bid("GA", "rcu", (200, 1)).bid("GB", "rcu", (200, 6)))
    assert [(out.award(f"G{node}", "rcu"), out.price("ren", node)) for node in "AB"] == [(20, 1), (40, 6)]
    assert out.price() == 20


def test_ramp_limits_hold_in_ruc():
    market = hourly().unit("G", 300, 30, ramp_mw_per_min=0.5, initial_mw=100).load(100, forecast=100)
    market.bid("G", "energy", (300, 30), start="00:00").bid("G", "spin", (5, 1)).require("spin", 5)
    out = clear(market.forecast("ISO", 130, end="01:00"))
    assert (out.award("G", "rcu"), shortfalls(out)) == (25, {"reliability_short": 5})


def test_sequential_buys_no_imbalance_reserve():
    out = clear(hourly().unit("G", 200, 30).bid("G", "iru", (50, 1)).require("iru", 20).load(100))
    assert (out.award("G", "iru"), shortfalls(out)) == (0, {})


def test_edam_caps_the_reserve_penalty():
    out = clear(hourly("edam").unit("G", 200, 30).bid("G", "iru", (50, 56)).require("iru", 20).load(100))
    assert (shortfalls(out), out.price("iru")) == ({"iru": 20}, 55)


def test_edam_lines_carry_a_share_of_deployed_reserve():
    """The 9 MW left on the line carry 45% of 20 MW. A further MW would cost 5 / 0.45."""
    market = two_buses(load_mw=51, design="edam").bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 6))
    out = clear(market.require("iru", 30))
    assert [(out.award(f"G{node}", "iru"), out.price("iru", node)) for node in "AB"] == [(20, 1), (10, 6)]
    assert flow(out, "AB", scenario="iru", column="shadow_price") == 11.1111
    assert (out.price(location="A"), out.price(location="B")) == (20, 31.1111)


@pytest.mark.parametrize(
    "limit", [{"ramp_mw_per_min": 1}, {"kind": "storage", "pmin_mw": -1, "energy_mwh": 5, "initial_mwh": 0}]
)
def test_corrective_capacity_takes_no_ramp_or_stored_energy_in_ruc(limit):
    """RESCUE's 20 MW are more than a quarter-hour's ramp, or than its store could back."""
    market = Market(design="sequential").node("A").node("B").load(70, node="B", forecast=75)
    market.line("A", "B", 50, emergency_limit_mw=100).line("A", "B", 50, branch="TWIN", emergency_limit_mw=100)
    market.add("contingencies", contingency="lose", branch="TWIN", corrective=True)
    market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B").unit("RESCUE", 40, 90, node="B", **limit)
    out = clear(market.bid("GA", "corrective", (50, 1)).bid("RESCUE", "corrective", (20, 1)))
    assert (out.award("GA"), out.award("RESCUE", "corrective")) == (70, 20)


def test_a_unit_that_ruc_keeps_on_after_the_ifm_stops_it_owes_no_offline_non_spin():
    """At 02:00 the IFM has just stopped PEAKER, so it is not rested, and the dearer $9 non-spin is bought."""
    market = hourly().unit("BASE", 100, 20).bid("BASE", "non_spin", (20, 9)).load(80).require("non_spin", 5)
    limits = {"pmin_mw": 10, "min_down_min": 30, "start_time_min": 5, "min_load_cost_per_h": 600}
    market.unit("PEAKER", 50, 60, **limits).bid("PEAKER", "non_spin", (10, 1))
    demand(market, 120, "01:00", "02:00").forecast("ISO", 120, start="02:00", end="03:00")

    day = clear(market)

    assert day.table("commitments", "02:00", resource="PEAKER")["committed_by"].item() == "ruc"
    assert [day.price("non_spin", at=at) for at in ("00:00", "02:00", "03:00")] == [1, 9, 1]
