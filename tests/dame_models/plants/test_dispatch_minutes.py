"""Resources that real time may move only every 15 or 60 minutes, worked by hand. All inputs are made up."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import hourly
from tests.dame_models.plants.test_updates import two_trains
from tests.dame_models.verify.corrupt import assert_caught, change
from tests.markets import SHORT_HORIZONS


def uneven_load(dispatch_minutes, **columns):
    """Load is 60, but RTD alone sees 90 from 00:05 to 00:10, and every real-time market 80 from 00:30 to 00:45."""
    market = hourly(**SHORT_HORIZONS | {"fmm_intervals": 2, "rtd_intervals": 3}).unit("FAST", 100, 50).load(60)
    market.unit("SLOW", 100, 20, dispatch_minutes=dispatch_minutes, **columns)
    market.forecast("ISO", 60, market="fmm", end="00:15").forecast("ISO", 90, market="rtd", start="00:05", end="00:10")
    return market.forecast("ISO", 80, market="rt", start="00:30", end="00:45")


def dispatch(out, *times):
    return [out.award("SLOW", market="rtd", at=at) for at in times]


@pytest.mark.parametrize(("minutes", "expected"), [(5, [60, 90, 80]), (15, [60, 60, 80]), (60, [60, 60, 60])])
def test_a_resource_is_moved_no_more_often_than_it_can_be(minutes, expected):
    out = first_hours(uneven_load(minutes))
    assert dispatch(out, "00:00", "00:05", "00:30") == expected
    assert out.price(market="rtd", at="00:05") == (20 if minutes == 5 else 50)


def test_it_takes_a_quarter_hours_ramp_in_one_step_and_no_flexible_ramp_in_rtd():
    out = first_hours(uneven_load(15, ramp_mw_per_min=1, initial_mw=60).require("fru", 10))
    assert dispatch(out, "00:25", "00:30", "00:40") == [60, 75, 75]
    assert out.table("awards", market="rtd", resource="SLOW", product="fru").is_empty()


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_multi_stage_generator_follows_fmm(minutes):
    market = two_trains(hourly(**SHORT_HORIZONS).unit("FAST", 100, 50).load(30), dispatch_minutes=minutes)
    market.forecast("ISO", 30, market="fmm", end="00:15").forecast("ISO", 45, market="rtd", start="00:05", end="00:10")
    assert first_hours(market).award("CC", market="rtd", at="00:05") == 30


def test_a_derate_within_the_quarter_hour_still_takes_it_down():
    market = uneven_load(15).add("outages", name="SLOW", available_mw=25, start="00:20", end="00:25", known_at="00:16")
    assert dispatch(first_hours(market), "00:15", "00:20", "00:25") == [60, 25, 60]


def test_verification_refuses_a_move_within_the_quarter_hour():
    day = first_hours(uneven_load(5)).day
    spoilt = change("case.resources", {"resource": "SLOW"}, dispatch_minutes=15)(day)
    assert_caught(spoilt, "real_time", "dispatch_minutes: energy is 90, not 60")
