"""Gaps in forecasts, for one trade date and for the period the forecasts span."""

import random
from datetime import date

import numpy as np

from dame_models.market_data.series import given_forecast_mw
from schemas.errors import InputError
from schemas.trade_calendar import input_window, market_grid
from tasks.case import check_day, read_case, validate_case
from tests.markets import TRADE_DATE, Market
from tests.tasks.case.folders import assert_lines, faults, refusal, write


def unforecast(**settings):
    return Market(**settings).unit("G", 100, 20).load(80, forecast=None)


def test_a_hole_is_found_with_or_without_a_date_along_with_other_faults(tmp_path):
    forecasts = "name,mw,start,end\nISO,80,2026-06-25,2026-06-25 10:00\nISO,80,2026-06-25 11:00,2026-06-26\n"
    write(tmp_path, forecasts=forecasts, outages="name\nG2\n")
    gap = "forecasts.csv, row 2, column end|area ISO|from 2026-06-25 10:00-07:00 to 2026-06-25 11:00-07:00"
    assert_lines(faults(tmp_path), gap, "outages.csv")
    assert_lines(faults(tmp_path, TRADE_DATE), gap, "outages.csv")
    assert_lines(faults(tmp_path, date(2026, 6, 27)), "forecasts|ISO|from 2026-06-27 00:00", "outages.csv")


def test_a_ver_needs_a_forecast_while_it_bids(tmp_path):
    market = unforecast().forecast("ISO", 80, start="00:00", end="24:00").unit("W", 10, 0, kind="ver")
    assert_lines(faults(market.write(tmp_path)), "forecasts.csv|the VER W has no forecast")
    market.forecast("W", 5, start="00:00", end="12:00")
    assert_lines(faults(market.write(tmp_path)), "forecasts.csv, row 3|VER W|from 2026-06-25 12:00")


def test_the_day_ahead_market_does_not_borrow_the_real_time_forecast():
    market = unforecast().forecast("ISO", 80, market="rt").forecast("ISO", 80, market="dam", end="23:00")
    assert_lines(refusal(check_day, market.case(), TRADE_DATE), "forecasts|day-ahead|from 2026-06-25 23:00")


def test_missing_days_of_history_and_ragged_look_ahead_are_no_fault(tmp_path):
    market = (
        unforecast().forecast("ISO", 80, start="00:00", end="24:00").forecast("ISO", 80, start="72:00", end="100:00")
    )
    market.unit("W", 10, 0, kind="ver").forecast("W", 5, start="00:00", end="96:00")
    _, warnings = validate_case(market.write(tmp_path))
    assert_lines(warnings, "forecasts.csv|ISO|from 2026-06-26 00:00-07:00 to 2026-06-28 00:00-07:00")
    assert check_day(market.case(), TRADE_DATE) == []


def test_an_area_forecast_on_other_days_only_is_not_taken_to_have_no_load(tmp_path):
    market = Market().node("A", area="ISO").node("B", area="WEST").unit("G", 100, 20, node="A").load(80, node="A")
    market.forecast("WEST", 10, end="00:00").write(tmp_path)
    window = input_window(TRADE_DATE, market.settings)
    assert_lines(refusal(read_case, tmp_path, period=window), "forecasts|area WEST")
    assert_lines(refusal(check_day, market.case(), TRADE_DATE), "forecasts|area WEST")


def test_a_day_with_no_bids():
    market = Market().unit("G", 100).bid("G", "energy", (100, 20), end="00:00").forecast("ISO", 80)
    assert_lines(refusal(check_day, market.case(), TRADE_DATE), "bids|no resource has an energy bid on 2026-06-25")


def test_a_gap_is_exactly_an_interval_that_the_markets_would_find_empty():
    rng, outcomes = random.Random(3), []
    for _ in range(12):
        market, cut = unforecast(trade_date=date(2026, 11, 1)), rng.randrange(200, 1300)
        market.forecast("ISO", 80, end=f"0:{cut}").forecast("ISO", 80, start=f"0:{cut + rng.randrange(1, 12)}")
        case = market.case()
        grid = market_grid(market.trade_date, case.settings, "rtd")
        outcomes.append(bool(np.isnan(given_forecast_mw(case, ["ISO"], "rtd", grid)).any()))
        try:
            check_day(case, market.trade_date, reviewed=True)
        except InputError:
            assert outcomes[-1]
        else:
            assert not outcomes[-1]
    assert set(outcomes) == {True, False}
