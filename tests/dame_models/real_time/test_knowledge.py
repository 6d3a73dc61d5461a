"""Each run knows only the rows known at its cut-off. Every input is made up, and every answer worked by hand."""

from decimal import Decimal

import pytest

from tests.dame_models.first_hours import first_hours, prices, series, settled_hours
from tests.dame_models.hourly import hourly, shortfalls
from tests.markets import SHORT_HORIZONS


def a_trips(known_at):
    market = hourly().unit("A", 100, 10).unit("B", 200, 50, ramp_mw_per_min=2, initial_mw=0).load(80)
    return market.add("outages", name="A", market="rt", start="00:50", known_at=known_at)


def test_a_surprise_trip_leaves_the_market_short_while_its_replacement_ramps():
    day = first_hours(a_trips("00:50"), 2)

    assert series(day, "A", start="00:45") == [80, 80, 0]
    assert series(day, "B", start="00:45", count=11) == [0, 0, 10, 20, 30, 40, 50, 60, 70, 80, 80]
    assert prices(day, start="00:45") == [10, 10, 1000]
    assert shortfalls(day, "00:55", "rtd") == {"power_balance_short": 70}


def test_a_trip_that_was_always_known_is_replaced_beforehand():
    day = first_hours(a_trips(None), 2)

    assert series(day, "B", start="00:45", count=2) == [70, 80]
    assert day.table("shortfalls", market="rtd").is_empty()


@pytest.mark.slow
def test_the_unit_that_tripped_owes_the_energy_that_it_was_dispatched_for():
    """80 MW for five minutes at $10."""
    day = settled_hours(a_trips("00:50"), 2)

    assert day.amount(resource="A", charge="uninstructed_energy") == Decimal("66.67")


@pytest.mark.slow
def test_the_operator_conforms_for_a_trip_before_the_market_learns_of_it():
    market = hourly(**SHORT_HORIZONS).unit("A", 500, 10).unit("B", 1000, 50).load(600)
    market.add("outages", name="A", start="01:00", known_at="01:30")
    span = {"market": "rtd", "start": "01:05", "end": "01:35", "known_at": "01:02"}

    day = settled_hours(market.add("conformance", area="ISO", mw=500, reason="outage", **span), 2)

    assert series(day, "A", start="01:00", count=8) == [500] * 7 + [0]
    assert series(day, "B", start="01:00", count=8) == [100] + [600] * 7
    assert prices(day, start="01:00", count=8) == [50] * 8
    owed = day.table("ledger", charge="uninstructed_energy")
    assert owed.select("resource", "amount").rows() == [("A", Decimal("2083.33"))] * 7


def two_units(**settings):
    return hourly(**settings).unit("G1", 100, 20).unit("G2", 100, 50, ramp_mw_per_min=2, initial_mw=0).load(80)


@pytest.mark.parametrize(("known_at", "g2_mw", "short"), [("00:56", [0, 0, 10], 20), (None, [10, 20, 30], 0)])
def test_a_revised_forecast(known_at, g2_mw, short):
    day = first_hours(two_units().forecast("ISO", 130, market="rt", start="01:00", known_at=known_at), 2)

    assert series(day, "G2", start="00:50") == g2_mw
    assert day.award("G1", market="rtd", at="01:00") == 100
    assert shortfalls(day, "01:00", "rtd").get("power_balance_short", 0) == short


def test_a_later_row_beats_a_shorter_one_but_not_one_for_a_more_specific_market():
    market = two_units().forecast("ISO", 90, market="rt", start="00:20", end="00:30", known_at="-1:00")
    market.forecast("ISO", 70, market="rt", known_at="00:20").forecast("ISO", 60, known_at="00:30")

    assert series(first_hours(market), "G1", start="00:15", count=6) == [80, 90, 70, 70, 70, 70]


@pytest.mark.parametrize(("known_at", "price"), [("-15:59", 900), ("-14:00", 900), ("-14:04", 20)])
def test_the_day_ahead_market_closes_at_ten(known_at, price):
    market = hourly().unit("G", 100, 20).load(80).bid("G", "energy", (100, 900), known_at=known_at)

    assert market.run("day_ahead").price() == price


@pytest.mark.parametrize(("known_at", "price"), [("00:45", 70), ("00:46", 20)])
def test_real_time_bids_close_75_minutes_before_their_hour(known_at, price):
    market = hourly(**SHORT_HORIZONS).unit("G", 100, 20).load(80)
    market.bid("G", "energy", (100, 70), market="rt", start="02:00", end="04:00", known_at=known_at)

    day = first_hours(market, 4)

    for run in ("fmm", "rtd"):
        assert [day.price(market=run, at=at) for at in ("01:45", "02:00", "02:45", "03:00")] == [20, price, price, 70]


def read_at(mw, measured_at="00:26", **g1):
    market = hourly().unit("G1", 100, 20, ramp_mw_per_min=2, **g1).unit("G2", 100, 50).load(80)
    return market.add("telemetry", resource="G1", measured_at=measured_at, mw=mw)


def test_telemetry_replaces_the_last_dispatch_as_the_starting_point():
    day = first_hours(read_at(40))

    assert series(day, "G1", start="00:25", count=5) == [80, 50, 60, 70, 80]
    assert (day.award("G2", market="rtd", at="00:30"), day.price(market="rtd", at="00:30")) == (30, 50)
    assert day.award("G1", market="fmm", at="00:30") == 70


def test_a_reading_after_the_cut_off_waits_for_the_next_run():
    assert series(first_hours(read_at(40, "00:28")), "G1", start="00:30") == [80, 50, 60]


def test_a_unit_read_below_its_minimum_returns_at_its_ramp_rate():
    day = first_hours(read_at(15, pmin_mw=50, must_run=True))

    assert series(day, "G1", start="00:30", count=5) == [25, 35, 45, 55, 65]


def test_a_unit_read_above_its_maximum_returns_at_its_ramp_rate():
    market = hourly().unit("G1", 100, 20, ramp_mw_per_min=2).unit("G2", 100, 50).load(150)

    day = first_hours(market.add("telemetry", resource="G1", measured_at="00:26", mw=135))

    assert series(day, "G1", start="00:30", count=5) == [125, 115, 105, 100, 100]
    assert series(day, "G2", start="00:30", count=5) == [25, 35, 45, 50, 50]


def test_a_battery_read_as_empty_stops_discharging():
    market = hourly(storage_target_penalty=0, **SHORT_HORIZONS).unit("G", 200, 50).load(100)
    market.unit("B", 24, kind="storage", pmin_mw=-24, energy_mwh=1000).bid("B", "energy", (0, 1), (24, 10))

    day = first_hours(market.add("telemetry", resource="B", measured_at="00:26", mw=24, soc_mwh=3))

    assert series(day, "B", start="00:25", count=4) == [24, 24, 12, 0]


@pytest.mark.parametrize(("known_at", "import_mw"), [("00:25", [50, 50, 30, 30]), (None, [50] * 4)])
def test_an_import_keeps_to_its_tag_once_that_is_known(known_at, import_mw):
    market = hourly().unit("IMPORT", 50, 10, "import").unit("G", 100, 50).load(80)

    day = first_hours(market.add("tags", resource="IMPORT", mw=30, start="00:15", known_at=known_at))

    assert series(day, "IMPORT", start="00:20", count=4) == import_mw


def test_a_released_order_ends_at_the_next_run():
    market = two_units().add("exceptional_dispatch", resource="G1", mw=75, reason="test", known_at="00:01")
    market.add("exceptional_dispatch", resource="G1", mw=0, reason="done", released=True, known_at="00:11")

    assert series(first_hours(market), "G1", count=5) == [80, 75, 75, 80, 80]


def test_a_line_that_trips_unforeseen_splits_the_grid_from_the_next_run():
    market = hourly().node("A").node("B").line("A", "B").load(80, node="B")
    market.unit("GA", 100, 20, node="A").unit("GB", 100, 50, node="B")

    day = first_hours(market.add("outages", name="AB", start="00:20", end="00:40", known_at="00:21"))

    assert series(day, "GB", start="00:20", count=5) == [0, 80, 80, 80, 0]


def test_a_requirement_raised_during_the_day_is_bought_and_published_as_a_revision():
    market = two_units().bid("G1", "spin", (20, 3)).require("spin", 5)

    day = first_hours(market.require("spin", 15, market="fmm", known_at="00:20"))

    assert series(day, "G1", "fmm", "spin", count=4) == [5, 5, 15, 15]
    assert day.table("requirements", "00:30", market="fmm", product="spin")["mw"].item() == 5
    assert day.table("revised_requirements")["mw"].to_list() == [15, 15]


def test_a_requirement_that_comes_too_late_for_fmm_is_published_as_rtds_revision():
    market = hourly(**SHORT_HORIZONS | {"rtd_intervals": 2}).unit("G", 200, 20).load(80)

    day = first_hours(market.require("fru", 30, start="00:20", end="00:30", known_at="00:16"))

    assert series(day, "G", product="fru", start="00:15", count=4) == [0, 30, 30, 0]
    assert day.table("revised_requirements").select("market", "mw").rows() == [("rtd", 30)] * 2


def test_with_no_gate_an_hourly_block_follows_a_bid_that_missed_the_hours_first_run():
    market = hourly(**SHORT_HORIZONS, real_time_close_min=0).unit("G", 100, 20).load(80)
    market.unit("M", 50, 5, kind="import", hourly_block=True)

    day = first_hours(market.bid("M", "energy", (20, 5), market="rt", known_at="-1:59"))

    assert series(day, "M") == [50, 20, 20]


def test_the_day_ahead_market_cannot_close_after_real_times_first_cut_off():
    assert hourly(day_ahead_close="23:58", real_time_lead_s=120).settings.day_ahead_close == "23:58"
    with pytest.raises(ValueError, match="must be at least real_time_lead_s"):
        hourly(day_ahead_close="23:58")


def with_an_eim_area(**settings):
    market = hourly(**SHORT_HORIZONS, **settings).add("areas", area="ISO").add("areas", area="E", role="eim")
    market.node("I", area="ISO").node("X", area="E").line("I", "X").unit("G", 200, 20, node="I").load(80, node="I")
    market.unit("GE", 100, 30, node="X").load(50, name="LE", area="E", node="X")
    return market.add("base_schedules", resource="GE", mw=50).add("base_schedules", resource="LE", mw=50)


def test_a_base_schedule_in_time_for_a_late_day_ahead_close_stands_though_the_hours_gate_had_closed():
    market = with_an_eim_area(day_ahead_close="23:30").forecast("ISO", 90, start="00:30", known_at="00:10")
    market.add("base_schedules", resource="GE", mw=40, known_at="-1:20")

    day = first_hours(market.add("base_transfers", area="E", import_mw=10, known_at="-1:20"))

    assert day.table("eim_schedules", resource="GE")["mw"].to_list() == [40] * 4
    assert day.table("revised_eim_schedules").is_empty()
    assert day.table("sufficiency", area="E", test="balancing")["passed"].all()


def test_a_base_schedule_submitted_after_the_day_ahead_close_counts_from_its_first_open_hour():
    day = first_hours(with_an_eim_area().add("base_schedules", resource="GE", mw=40, known_at="-1:30"), 2)

    assert day.table("revised_eim_schedules").select("resource", "mw").rows() == [("GE", 40)] * 4
    balancing = day.table("sufficiency", area="E", test="balancing", direction="up").sort("interval_start")
    assert balancing["passed"].to_list() == [True] * 4 + [False] * 4


def test_persistence_does_not_see_a_step_in_the_actuals_coming():
    market = two_units(real_time_forecast="persistence").forecast("ISO", 130, market="rt", start="00:30")

    day = first_hours(market)

    assert series(day, "G2", start="00:20") == [0, 0, 10]


def test_persistence_carries_the_error_over_the_day_ahead_forecasts_shape():
    """Load is 10 MW over its forecast, which rises by 40. Wind is at half of its forecast, which doubles."""
    market = hourly(real_time_forecast="persistence").unit("G", 500, 20).unit("W", 100, 0, "ver").load(100)
    market.forecast("ISO", 140, market="dam", start="01:00").forecast("ISO", 110, market="rt")
    market.forecast("W", 40, market="dam").forecast("W", 80, market="dam", start="01:00").forecast("W", 20, market="rt")

    day = first_hours(market, 2)

    assert day.table("area_loads", "00:55", market="rtd")["movement_mw"].item() == 40
    assert dict(day.table("movements", "00:55", market="rtd").select("resource", "mw").rows()) == {"G": 20, "W": 20}
    assert series(day, "W", start="00:55", count=2) == [20, 20]
