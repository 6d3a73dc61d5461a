"""How rows with spans become each market's intervals."""

import numpy as np
import pytest

from dame_models.arrays import regrid, whole_intervals
from dame_models.day_results import offers
from dame_models.market_data import series
from tests.markets import Market


def forecast(market, name, count=3):
    day = market.day()
    return series.forecast_mw(day.case, ["ISO"], name, day.grid(name))[0, :count].tolist()


def test_the_shorter_span_wins_and_an_end_is_exclusive():
    market = Market().forecast("ISO", 10).forecast("ISO", 20, start="00:00", end="01:00")
    assert forecast(market.forecast("ISO", 30, start="00:15", end="00:30"), "dam", 5) == [20, 30, 20, 20, 10]


def test_the_more_specific_market_wins_over_a_shorter_span():
    market = Market().forecast("ISO", 10, end="00:15").forecast("ISO", 20, market="rt")
    market.forecast("ISO", 30, market="rtd").forecast("ISO", 5)
    assert [forecast(market, name, 1) for name in ("dam", "stuc", "fmm", "rtd")] == [[10], [20], [20], [30]]


def test_an_interval_takes_the_time_weighted_mean_of_its_rows():
    assert forecast(Market().forecast("ISO", 10).forecast("ISO", 40, start="00:10", end="00:25"), "fmm") == [20, 30, 10]


def test_real_time_falls_back_on_the_day_ahead_forecast_and_the_last_value_holds():
    market = Market().forecast("ISO", 10, market="dam", end="00:05")
    assert forecast(market.forecast("ISO", 40, market="fmm", start="00:05", end="00:10"), "rtd") == [10, 40, 40]


def test_bids_are_not_averaged_and_the_curve_at_the_start_counts():
    market = (
        Market().unit("G", 100, 20, pmin_mw=10).bid("G", "energy", (30, None), (60, 35), start="00:10", end="00:20")
    )
    curves = offers.submitted(market.day(), "fmm", "energy").at(slice(3))
    assert (curves.self_mw.tolist(), curves.top_mw.tolist()) == ([[10, 30, 10]], [[100, 60, 100]])
    assert curves.cost_per_h(np.full((1, 3), 50.0)).tolist() == [[800, 700, 800]]


def test_splitting_capping_and_compacting_keep_a_curves_cost():
    market = Market().unit("G", 100).bid("G", "energy", (20, 5), (50, 5), (100, 9))
    curves = offers.submitted(market.day(), "dam", "energy").at(slice(1))
    changed = curves.split(np.array([[[35.0, 70.0]]])).capped(np.array([[80.0]])).compacted()
    assert (changed.level_mw.tolist(), changed.price.tolist()) == ([[[50, 80]]], [[[5, 9]]])


def test_an_outage_of_part_of_an_interval_derates_it():
    day = Market().unit("G", 90, 20).add("outages", name="G", start="00:10", end="00:30").day()
    assert series.available_mw(day.case, day.fleet, "fmm", day.grid("fmm"))[0, :3].tolist() == [60, 0, 90]


def test_shares_are_normalised_within_an_area_and_within_a_lap():
    market = Market().node("A", load_share=1, lap="LAP").node("B", load_share=3, lap="LAP").node("C", load_share=4)
    day = market.load(10, node="LAP").day()
    assert day.footprint.load_share.tolist() == [0.125, 0.375, 0.5]
    assert day.fleet.placement.toarray().ravel().tolist() == [0.25, 0.75, 0]


def test_with_no_shares_load_is_where_the_load_resources_are():
    assert Market().node("A").node("B").load(10, node="B").day().footprint.load_share.tolist() == [0, 1]


@pytest.mark.parametrize(("off_min", "cost"), [(0, 5), (59, 5), (60, 20), (1e6, 70)])
def test_the_cost_of_a_start_by_time_off(off_min, cost):
    market = Market().unit("G", 10, 20, startup_cost=5).add("startup_costs", resource="G", off_min=60, cost=20)
    fleet = market.add("startup_costs", resource="G", off_min=480, cost=70).day().fleet
    assert fleet.cost_of_start(np.array([off_min])).tolist() == [cost]


def test_minutes_round_up_and_arrays_change_grid():
    day = Market().day()
    assert whole_intervals(np.array([0, 1, 15, 15.5]), day.grid("fmm")).tolist() == [0, 1, 1, 2]
    assert regrid(np.arange(288.0), day.grid("rtd"), day.grid("fmm"))[:2].tolist() == [1, 4]
    assert regrid(np.arange(96.0), day.grid("fmm"), day.grid("rtd").extended(2))[-6:].tolist() == [94, *[95] * 5]


def test_without_a_pmax_the_rest_of_that_interval_counts_at_the_top_of_the_bid():
    market = Market().unit("G", None).bid("G", "energy", (90, 20), market="dam")
    day = market.add("outages", name="G", start="00:10", end="00:30", available_mw=30).day()
    for name in ("dam", "fmm"):
        assert series.available_mw(day.case, day.fleet, name, day.grid(name))[0, :3] == pytest.approx([70, 30, np.inf])
