"""Whole real-time days, each holding several events."""

from datetime import date

import pytest

from tests.dame_models.first_hours import prices, series
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow


def test_a_must_run_unit_that_goes_out_overrides_its_ramp():
    market = hourly("integrated", interval_minutes=15).unit("H", 200, 50).load(120)
    market.unit("G", 100, 20, pmin_mw=50, ramp_mw_per_min=1, must_run=True).add("outages", name="G", start="10:00")
    out = market.run("real_time")
    assert series(out, "G", start="09:55", count=2) == [100, 0]
    for name in ("dam", "fmm", "rtd"):
        assert (out.award("G", market=name, at="10:00"), out.price(market=name, at="10:00")) == (0, 50)
    assert out.table("shortfalls").is_empty()


@pytest.fixture(scope="module")
def two_days():
    """Real time alone needs LATE from 23:00 and NEXT from 00:30. Conformance steps up at midnight."""
    market = hourly(trade_date=date(2026, 10, 31), mip_gap=0, rtd_intervals=3).load(90)
    market.unit("BASE", 100, 10).unit("IDLE", 20, 15, startup_cost=70, initial_status_min=-60)
    market.unit("LATE", 50, 30, pmin_mw=10, min_load_cost_per_h=300, min_up_min=240, startup_cost=100)
    market.unit("NEXT", 50, 60, pmin_mw=10, min_load_cost_per_h=600, start_time_min=120)
    market.unit("B", 1, kind="storage", pmin_mw=-1, energy_mwh=4).bid(
        "B", "energy", (-1, None), market="rt", end="1:00"
    )
    for mw, start, end in ((110, "05:00", "06:00"), (110, "09:00", "10:00"), (160, "23:00", "24:30")):
        market.forecast("ISO", mw, market="rt", start=start, end=end)
    market.forecast("ISO", 200, market="rt", start="24:30", end="24:45")
    market.add("conformance", area="ISO", mw=50, reason="ace", market="rtd", start="24:00", end="24:05")
    first = market.run("real_time")
    return first, market.run("real_time", after=first)


def test_a_minimum_up_time_runs_on_past_midnight(two_days):
    first, second = (out.online("LATE", "fmm") for out in two_days)
    assert (first[-5:], second[:13]) == ([False, *[True] * 4], [*[True] * 12, False])
    assert two_days[1].table("commitments", resource="LATE")["start_cost"].sum() == 0


def test_a_start_ordered_before_midnight_happens_after_it(two_days):
    assert two_days[1].online("NEXT", "fmm")[:4] == [False, False, True, False]


def test_the_limiter_remembers_yesterday(two_days):
    row = two_days[1].table("limiter", "24:00", market="rtd").select("infeasibility_mw", "capability_mw", "triggered")
    assert (row.rows(), prices(two_days[1], start="24:00", count=2)) == ([(40, -10, True)], [30, 30])


def test_each_market_carries_its_own_state_of_charge(two_days):
    levels = two_days[1].table("storage_levels").select("market", "soc_mwh").unique().sort("market")
    assert levels.rows() == [("dam", 2), ("fmm", pytest.approx(3)), ("rtd", pytest.approx(3))]


def test_a_unit_idling_at_zero_is_started_once(two_days):
    out = two_days[0]
    assert (out.award("IDLE", market="rtd", at="07:00"), all(out.online("IDLE", "fmm")[20:40])) == (0, True)
    assert out.table("commitments", market="rtd", resource="IDLE")["start_cost"].sum() == 70


def test_the_day_the_clocks_go_back_has_every_run(two_days):
    runs = dict(two_days[1].table("solves").group_by("pass_name").len().rows())
    assert runs == {"ifm": 1, "ruc": 1, "stuc": 25, "fmm": 100, "rtd": 300}


def test_small_units_due_to_stop_together_at_midnight_wait_a_quarter_hour():
    """BASE can replace their 40 MW within FMM's 15 minutes, but only 15 MW of it within RTD's five."""
    market = hourly("integrated", **SHORT_HORIZONS).unit("BASE", 200, 10, ramp_mw_per_min=3).load(100)
    for name in "ABCD":
        market.unit(name, 10, 90, pmin_mw=10, min_load_cost_per_h=900, ramp_mw_per_min=2)
        market.bid(name, "energy", (10, None), start="00:00", end="24:00")
    second = market.run("real_time", after=market.run("real_time"))
    assert (any(second.online("A")), second.online("A", "fmm")[0]) == (False, True)
    assert second.table("shortfalls", "24:00", market="rtd").is_empty()
