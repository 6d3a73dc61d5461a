"""Bid curves, ramps, daily limits, hourly blocks and interties."""

import pytest

from tests.dame_models.first_hours import prices, series
from tests.dame_models.hourly import by_hour, clear, demand, hourly, objective, shortfalls


@pytest.mark.parametrize("minutes", [15, 60])
def test_price_and_cost_do_not_depend_on_the_interval(minutes):
    out = clear(hourly("integrated", interval_minutes=minutes).unit("G", 200, 30).load(100))
    assert (out.price(), objective(out)) == (30, 24 * 3000)


def test_stepped_curves_cross_on_a_demand_step():
    market = hourly().unit("G", 200).bid("G", "energy", (50, 10), (90, 20), (150, 40)).forecast("ISO", 90)
    out = clear(market.unit("L", None, kind="load").bid("L", "energy", (30, None), (70, 60), (120, 25)))
    assert (out.award("L"), out.price(), objective(out)) == (90, 25, 24 * (500 + 800 - 40 * 60 - 20 * 25))


def test_max_is_the_least_of_pmax_outage_bid_and_forecast():
    market = hourly().unit("PEAK", 200, 50).load(150).unit("WIND", 100, 0, "ver").forecast("WIND", 120)
    market.add("outages", name="WIND", available_mw=70, start="01:00", end="02:00")
    market.bid("WIND", "energy", (60, 0), start="02:00", end="03:00").forecast("WIND", 45, start="03:00")
    assert by_hour(clear(market), "WIND", range(4)) == [100, 70, 60, 45]


def test_a_resource_with_no_energy_bid_is_unavailable():
    market = hourly().unit("G", 200, 50).load(100).unit("IDLE", 100, must_run=True).bid("IDLE", "spin", (50, 1))
    out = clear(market.require("spin", 10))
    assert (out.award("IDLE"), shortfalls(out), any(out.online("IDLE"))) == (0, {"spin": 10}, False)


def test_a_ramp_limit_can_make_a_price_negative():
    market = hourly(interval_minutes=15).unit("G", 200, 20, initial_mw=100, ramp_mw_per_min=10 / 15).load(100)
    out = clear(demand(market.unit("PEAK", 100, 50), 115, "00:15", None))
    assert (series(out, "G", "dam"), prices(out, "dam")) == ([100, 110, 115], [-10, 50, 20])


def test_reserves_share_the_ramp_with_energy_in_both_directions():
    market = hourly(interval_minutes=15).unit("G", 200, 20, initial_mw=100, ramp_mw_per_min=1).load(112)
    market.unit("H", 100, 50).bid("G", "spin", (50, 1)).bid("H", "spin", (50, 4)).require("spin", 8)
    market.bid("G", "reg_down", (50, 1)).require("reg_down", 6, start="01:00")
    out = clear(demand(market, 100, "01:00", None))
    assert series(out, "G", "dam", "spin", count=2) == [3, 8]
    assert series(out, "G", "dam", start="00:45", count=2) == [109, 100]


def test_a_daily_limit_goes_to_the_dearest_hours():
    market = hourly("integrated").unit("HYDRO", 50, 5, daily_limit_mwh=80).unit("G", 200, 20).load(100)
    market.bid("G", "energy", (200, 60), start="17:00", end="18:00")
    out = clear(market.bid("G", "energy", (200, 40), start="18:00", end="19:00"))
    assert (by_hour(out, "HYDRO", (17, 18)), out.table("awards", resource="HYDRO")["mw"].sum()) == ([50, 30], 80)


@pytest.mark.parametrize(("block", "mw"), [(True, [20] * 4), (False, [50, 20, 50, 50])])
def test_an_hourly_block_holds_one_level_and_takes_no_imbalance_reserve(block, mw):
    market = hourly("integrated", interval_minutes=15).unit("I", 50, 10, "import", hourly_block=block).load(100)
    market.unit("G", 200, 30).bid("I", "ird", (10, 1)).bid("G", "ird", (10, 3)).require("ird", 5, start="01:00")
    out = clear(demand(market, 20, "00:15", "00:30"))
    assert (series(out, "I", "dam", count=4), out.award("I", "ird", at="01:00")) == (mw, 0 if block else 5)


def test_imports_add_to_physical_supply_and_exports_take_from_it():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (200, 2)).load(100, forecast=110)
    out = clear(market.unit("I", 40, 10, "import").unit("X", 25, 45, "export").unit("Y", 25, 15, "export"))
    assert [out.award(name) for name in "GIXY"] == [85, 40, 25, 0]
    assert out.award("G", "rcu") == 10


def test_an_exports_upward_reserve_is_the_export_it_would_give_up():
    market = hourly().unit("G", 200, 30).load(100).unit("X", 25, 45, "export").bid("X", "non_spin", (40, 2))
    out = clear(market.require("non_spin", 30))
    assert (out.award("X", "non_spin"), shortfalls(out)) == (25, {"non_spin": 5})


def test_downward_awards_do_not_reach_below_a_self_schedule():
    market = hourly().unit("G", 200).bid("G", "energy", (90, None), (200, 30)).bid("G", "reg_down", (50, 1))
    out = clear(market.load(100).require("reg_down", 25))
    assert (out.award("G", "reg_down"), shortfalls(out), out.price("reg_down")) == (10, {"reg_down": 15}, 500)
