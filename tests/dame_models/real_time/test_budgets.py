"""A daily energy limit is listed as broken only where it is."""

import pytest

from tests.dame_models.hourly import demand, hourly
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow


def over_limit_mwh(out, market):
    return out.table("shortfalls", market=market, constraint_name="daily_energy_limit")["mw"].sum()


def test_ramping_down_from_midnight_is_no_shortfall_while_the_limit_is_kept():
    """The schedule saves all 100 MWh for the evening, but five-minute steps down from 100 MW spend 12.5 of them."""
    market = hourly(**SHORT_HORIZONS | {"rtd_intervals": 4}).unit("BASE", 150, 20).unit("PEAK", 200, 90).load(120)
    market.unit("HYDRO", 100, 30, daily_limit_mwh=100, ramp_mw_per_min=5, initial_mw=100)
    out = demand(market, 200, "18:00", "21:00").run("real_time")
    assert out.award("HYDRO", market="rtd") == 75
    assert out.table("awards", market="rtd", resource="HYDRO", product="energy")["mw"].sum() / 12 < 100.001
    assert over_limit_mwh(out, "rtd") == 0


def test_each_mwh_beyond_the_limit_is_listed_once():
    market = hourly(**SHORT_HORIZONS | {"rtd_intervals": 3}).unit("BASE", 150, 20).load(120)
    out = market.unit("MILL", 10, 30, pmin_mw=10, must_run=True, daily_limit_mwh=200).run("real_time")
    assert [over_limit_mwh(out, each) for each in ("dam", "rtd")] == pytest.approx([40, 40], abs=1e-3)
