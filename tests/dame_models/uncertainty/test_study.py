"""The observed need of a day run through the real engine."""

import polars as pl
import pytest

from dame_models.uncertainty.study import observed_need, reliability_forecast_mw, summarise_need
from tests.markets import Market

QUICK = {"interval_minutes": 60, "fmm_intervals": 2, "rtd_intervals": 2, "stuc_intervals": 4}


@pytest.fixture(scope="module")
def outcome():
    """Load clears 1,000 against a forecast of 1,100 (1,180 from 22:00), with 50 of virtual supply and 200 of wind.

    The fast unit G moves 30 MW in 15 minutes, the 15-minute import M another 15, and the hourly unit B 100.
    """
    market = Market(**QUICK).add("areas", area="ISO").add("areas", area="E", role="eim")
    market.node("i", area="ISO").node("e", area="E").unit("X", 500, 900, node="e").forecast("E", 0)
    market.unit("G", 2000, 20, ramp_mw_per_min=2, node="i").unit("B", 100, 950, dispatch_minutes=60, node="i")
    market.unit("M", 99, 30, kind="import", ramp_mw_per_min=1, dispatch_minutes=15, node="i")
    market.unit("W", 300, None, kind="ver", node="i").unit("V", 50, 1, kind="virtual_supply", node="i")
    market.load(1000, forecast=1100, node="i").forecast("ISO", 1180, start="22:00", end="48:00").forecast("W", 200)
    market.forecast("W", 180, market="rt", start="02:00", end="03:00").require(
        "fru", 5, region="ISO", start="02:00", end="03:00"
    )
    market.forecast("W", 210, market="rt", start="04:00", end="05:00")
    market.forecast("ISO", 1200, market="rt", start="06:00", end="06:15")
    return market.run("real_time")


def at(outcome, clock, *columns, **options):
    rows = observed_need(outcome.day, **options).filter(interval_start=outcome.market.time(clock))
    return rows.select(pl.col(columns).round(2)).row(0)


def test_caisos_reliability_forecast():
    assert reliability_forecast_mw(20_000, 1_000, 500, -800) == 19_700


def test_a_day_as_forecast_needs_nothing(outcome):
    assert at(outcome, "00:30", "reliability_forecast_mw", "need_mw") == (1100, 0)


def test_a_supply_shortfall_raises_the_need_and_flexible_ramp_is_added(outcome):
    assert at(outcome, "02:15", "supply_imbalance_mw", "flexible_ramp_mw", "need_mw") == (20, 5, 25)


def test_a_self_schedule_above_the_schedule_lowers_it(outcome):
    assert at(outcome, "04:15", "need_mw") == (-10,)


def test_the_part_met_depends_on_how_often_resources_follow_dispatch(outcome):
    assert at(outcome, "06:00", "need_mw", "met_15_min_mw", "met_5_min_mw") == (100, 45, 30)


def test_load_that_an_eim_area_served_is_counted_once(outcome):
    (import_mw,) = at(outcome, "06:00", "eim_import_mw")
    assert import_mw > 10
    assert at(outcome, "06:00", "need_mw") == (100,)
    assert at(outcome, "06:00", "need_mw", add_transfers=True) == pytest.approx((100 + import_mw,))


def test_an_hourly_forecast_is_drawn_through_its_midpoints(outcome):
    clocks = ("21:15", "21:30", "21:45", "22:00", "22:15", "22:30")
    assert [at(outcome, clock, "reliability_forecast_mw")[0] for clock in clocks] == [
        1100,
        1110,
        1130,
        1150,
        1170,
        1180,
    ]


def test_the_summary_is_by_direction_and_as_a_share_of_the_forecast(outcome):
    rows = summarise_need(observed_need(outcome.day), "hour").filter(pl.col("hour").is_in([4, 6]))
    figures = rows.select("direction", "quarters", pl.col("mean_mw", "mean_pct", "met_5_min_pct").round(2)).rows()
    assert figures == [("down", 4, 10, 0.91, 100), ("up", 1, 100, 9.09, 30)]
