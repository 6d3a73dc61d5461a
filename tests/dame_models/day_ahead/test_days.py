"""What lies either side of the trade day: look-ahead, advisory days, midnight and clock changes."""

from datetime import date, timedelta

import pytest

from tests.dame_models.hourly import by_hour, clear, demand, hourly, hours_on, objective, shortfalls
from tests.markets import TRADE_DATE
from tests.random_markets import DESIGNS


@pytest.mark.parametrize(("lookahead_hours", "on"), [(0, []), (3, [23])])
def test_look_ahead_spreads_a_start_over_tomorrows_hours(lookahead_hours, on):
    """The start costs $3,000 and saves $1,000 an hour from 23:00."""
    market = hourly(lookahead_hours=lookahead_hours).unit("BASE", 100, 10).unit("PEAK", 100, 50).load(100)
    market.unit("MID", 50, 30, pmin_mw=10, min_load_cost_per_h=300, startup_cost=3000)
    out = clear(demand(market, 150, "23:00", "30:00"))
    assert hours_on(out, "MID") == on
    assert out.table("prices")["interval_start"].max() == market.time("23:00")


def test_advisory_days_use_the_latest_bids_and_are_kept_apart():
    market = hourly(advisory_days=2).unit("G", 200).load(100)
    market.bid("G", "energy", (200, 20), start="00:00", end="24:00")
    market.bid("G", "energy", (200, 35), start="24:00", end="48:00")
    out = clear(demand(market, 150, "48:00", "72:00"))
    days = [TRADE_DATE + timedelta(days=ahead) for ahead in (1, 2)]
    advised = out.table("advisory_prices", product="energy").select("advisory_date", "price").unique()
    assert sorted(advised.rows()) == [(days[0], 35), (days[1], 35)]
    assert out.table("advisory_awards", resource="G", advisory_date=days[1])["mw"].to_list() == [150] * 24
    assert out.table("prices", product="energy")["price"].to_list() == [20] * 24


def test_a_minimum_up_time_runs_on_past_midnight():
    market = hourly().unit("BASE", 100, 10).load(90)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=300, min_up_min=240, startup_cost=100)
    first = clear(demand(market, 120, "23:00", "24:00"))
    second = clear(market, after=first)
    assert (hours_on(first, "G"), hours_on(second, "G")) == ([23], [0, 1, 2])
    assert second.table("commitments")["start_cost"].sum() == 0


def test_ramp_and_stored_energy_carry_over_midnight():
    market = hourly().unit("SLOW", 200, 10, ramp_mw_per_min=0.5, initial_mw=0).unit("PEAK", 200, 50).load(40)
    market.unit("B", 10, kind="storage", pmin_mw=-10, energy_mwh=40, initial_mwh=0)
    market.bid("B", "energy", (0, 15), start="12:00", end="14:00")
    second = clear(market, after=clear(demand(market, 150, "24:00", "48:00")))
    assert by_hour(second, "SLOW", (24, 25, 26, 27)) == [70, 100, 130, 150]
    assert set(second.table("storage_levels")["soc_mwh"]) == {20}


@pytest.mark.parametrize("design", ["integrated", "sequential", "edam"])
def test_yesterdays_reliability_schedule_cannot_make_today_infeasible(design):
    """ren ends the day 30 MW above energy, which ramps 30 an hour and has to fall; today G bids no rcu."""
    market = hourly(design).unit("G", 200, 10, ramp_mw_per_min=0.5).unit("H", 200, 50).load(100, forecast=130)
    market.bid("G", "rcu", (30, 1), end="24:00").bid("H", "rcu", (30, 9))
    first = clear(demand(market, 70, "24:00", "48:00"))
    second = clear(market, after=first)
    assert (first.award("G", "rcu", at="23:00"), second.award("G", at="24:00")) == (30, 70)
    assert shortfalls(second, "24:00") == {"ren_ramp": 30}


@pytest.mark.parametrize(("trade_date", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
@pytest.mark.parametrize("design", DESIGNS)
def test_clock_change_days(design, trade_date, hours):
    market = hourly(design, trade_date=trade_date, interval_minutes=15).load(100)
    out = clear(market.unit("G", 200, 30, startup_cost=500))
    assert out.table("prices", product="energy").height == 4 * hours
    assert objective(out) == 3000 * hours + 500
