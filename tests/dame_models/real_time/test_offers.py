"""What real time inherits and what it is told: ancillary awards, filled bids, blocks, orders, storage and limits."""

import pytest

from tests.dame_models.first_hours import first_hours, prices, series
from tests.dame_models.hourly import hourly, shortfalls

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("rule", "held_mw"), [("incremental", [10, 5]), ("afresh", [0, 15])])
def test_fmm_tops_up_ancillary_services_or_buys_them_afresh(rule, held_mw):
    market = hourly(fmm_ancillary=rule).unit("G", 200, 20).unit("H", 100, 40).load(100).require("spin", 10)
    market.bid("G", "spin", (50, 2), market="dam").bid("G", "spin", (50, 9), market="rt").bid("H", "spin", (50, 4))
    out = first_hours(market.require("spin", 15, market="fmm"))
    assert ([out.award(name, "spin", "fmm") for name in "GH"], out.price("spin", market="fmm")) == (held_mw, 4)


def test_a_day_ahead_service_stands_with_no_real_time_bid_until_an_outage():
    market = hourly().unit("G", 200, 20).unit("H", 100, 40).load(100).require("spin", 10)
    market.bid("H", "spin", (50, 2), market="dam").bid("G", "spin", (50, 7))
    out = first_hours(market.add("outages", name="H", available_mw=4, market="rt", start="00:15", end="00:30"))
    assert (series(out, "H", "fmm", "spin"), series(out, "G", "fmm", "spin")) == ([10, 4, 10], [0, 6, 0])


def test_offline_non_spin_stands_in_fmm():
    market = hourly().unit("G", 200, 20).load(100).require("non_spin", 30)
    market.unit("CT", 50, 90, pmin_mw=20, start_time_min=5, min_load_cost_per_h=2000).bid("CT", "non_spin", (50, 1))
    out = first_hours(market)
    assert (series(out, "CT", "fmm", "non_spin"), any(out.online("CT", "rtd"))) == ([30] * 3, False)


def test_a_missing_bid_is_filled_up_to_the_top_of_its_awards():
    market = hourly("integrated").unit("G", 200).bid("G", "energy", (200, 20), market="dam").bid("G", "iru", (50, 1))
    market.unit("OUT", 50).bid("OUT", "energy", (50, 30), market="dam").unit("PEAK", 100, 90).require("iru", 15)
    out = first_hours(market.bid("G", "rcu", (50, 1)).load(100, forecast=110).forecast("ISO", 140, market="rt"))
    for name in ("fmm", "rtd"):
        assert out.table("filled_bids", "00:00", market=name).select("resource", "mw").rows() == [("G", 125)]
        assert [out.award(each, market=name) for each in ("G", "OUT", "PEAK")] == [125, 0, 15]


@pytest.mark.parametrize(("design", "mw"), [("firm_energy", 0), ("imbalance_reserve", 30)])
def test_under_firm_energy_a_non_firm_import_may_stay_out(design, mw):
    market = hourly(design).unit("G", 200, 20).bid("G", "iru", (99, 1)).load(100)
    market.unit("I", 30, kind="import", firmness="non_firm").bid("I", "energy", (30, 5), market="dam")
    out = first_hours(market)
    assert (out.award("I"), out.award("I", market="rtd")) == (30, mw)


def test_stuc_schedules_an_hourly_block_and_later_runs_hold_it():
    market = hourly().unit("G", 200, 40).unit("I", 50, 60, "import", hourly_block=True).load(100)
    market.bid("I", "energy", (50, 10), market="rt", start="01:00", end="02:00")
    market.forecast("ISO", 35, market="rt", start="01:30", end="01:45")
    out = first_hours(market, 3)
    assert series(out, "I", "fmm", start="00:45", count=6) == [0, 35, 35, 35, 35, 0]
    assert series(out, "I", start="00:55", count=14) == [0, *[35] * 12, 0]


def test_an_order_within_the_hour_overrides_a_block():
    market = hourly().unit("G", 200, 40).load(100)
    market.unit("I", 50, 60, "import", hourly_block=True, ramp_mw_per_min=0.1, initial_mw=0)
    out = first_hours(market.add("exceptional_dispatch", resource="I", mw=45, reason="x", start="00:30", end="01:00"))
    assert series(out, "I", "fmm", count=4) == [0, 0, 45, 45]


def test_a_block_that_real_time_finds_too_high_for_its_stop_still_gets_there():
    """The day-ahead market stops it at 02:00. Ordered up to 90, it spends its last hour at its shut-down level."""
    market = hourly().unit("G", 200, 40).load(100)
    limits = {"pmin_mw": 30, "shutdown_mw": 30, "ramp_mw_per_min": 1, "min_up_min": 150, "start_time_min": 600}
    market.unit("I", 90, 60, hourly_block=True, initial_mw=30, initial_status_min=30, min_load_cost_per_h=9e3, **limits)
    out = first_hours(market.add("exceptional_dispatch", resource="I", mw=90, reason="x", end="01:00"), 3)
    assert series(out, "I", "fmm", start="00:45", count=6) == [90, 30, 30, 30, 30, 0]


def test_an_exceptional_dispatch_pins_output_and_sets_no_price():
    market = hourly().unit("G", 200, 20).load(100)
    market.unit("H", 80, 90, pmin_mw=10, start_time_min=600, min_load_cost_per_h=900, ramp_mw_per_min=0.1)
    out = first_hours(market.add("exceptional_dispatch", resource="H", mw=45, reason="x", start="00:15", end="00:30"))
    assert (series(out, "H", start="00:10", count=5), series(out, "H", "fmm")) == ([0, 45, 45, 45, 0], [0, 45, 0])
    assert prices(out, count=7) == [20] * 7
    assert out.table("commitments", "00:15", market="rtd", resource="H")["committed_by"].item() == "exceptional"


@pytest.mark.parametrize("side", [1, -1])
def test_storage_follows_an_order_past_its_ramp_until_it_is_empty_or_full(side):
    market = hourly(storage_target_penalty=0).unit("G", 200, 20).load(100)
    market.unit("B", 24, kind="storage", pmin_mw=-24, energy_mwh=10, ramp_mw_per_min=0.1, initial_mw=0)
    market.bid("B", "energy", (0, -100), (24, 900))
    out = first_hours(market.add("exceptional_dispatch", resource="B", mw=side * 24, reason="x", start="00:15"))
    assert series(out, "B", start="00:10", count=5) == [side * mw for mw in (0, 24, 24, 12, 0)]


@pytest.mark.parametrize(("price", "mw"), [(150, 0), (260, 20)])
def test_storage_leaves_its_day_ahead_path_only_for_more_than_the_penalty(price, mw):
    market = hourly().unit("G", 200, 30).bid("G", "energy", (200, price), market="rt").load(100)
    market.unit("B", 20, kind="storage", pmin_mw=-20, energy_mwh=200).bid("B", "energy", (0, 10), (20, 50))
    out = first_hours(market)
    assert (series(out, "B"), series(out, "B", "fmm")) == ([mw] * 3, [mw] * 3)
    assert ("storage_target" in shortfalls(out, market="rtd")) == (mw > 0)


def test_real_time_keeps_within_a_daily_energy_limit():
    market = hourly().unit("G", 200, 30).load(100).unit("HYDRO", 60, 50, daily_limit_mwh=20)
    out = first_hours(market.bid("G", "energy", (200, 90), market="rt", end="00:30"), 2)
    assert out.table("awards", market="rtd", resource="HYDRO")["mw"].sum() / 12 == pytest.approx(20)
    assert out.table("shortfalls").is_empty()
