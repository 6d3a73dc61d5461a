import pytest

from tests.dame_models.first_hours import first_hours, prices, series
from tests.dame_models.hourly import demand, hourly, shortfalls
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow


def quarters_on(out, resource):
    on = out.online(resource, "fmm")
    assert out.online(resource, "rtd") == [status for status in on for _ in range(3)]
    return [quarter for quarter, status in enumerate(on) if status]


def surprised(start, end, settings=None, **columns):
    """Real time needs 30 MW that the day-ahead market did not. G is far cheaper than PEAK."""
    market = hourly(mip_gap=0, **settings or {}).unit("BASE", 100, 10).unit("PEAK", 100, 500).load(90)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=300, **columns)
    return market.forecast("ISO", 130, market="rt", start=start, end=end)


@pytest.mark.parametrize(
    ("notice_min", "first", "by"), [(0, 0, "fmm"), (10, 1, "fmm"), (60, 4, "fmm"), (61, 5, "stuc"), (240, 16, "stuc")]
)
def test_a_start_waits_for_its_notice(notice_min, first, by):
    out = first_hours(surprised("00:00", "09:00", {"rtd_intervals": 2}, start_time_min=notice_min), first // 4 + 1)
    assert quarters_on(out, "G") == list(range(first, first // 4 * 4 + 4))
    assert set(out.table("commitments", market="fmm", resource="G", online=True)["committed_by"]) == {by}


def test_real_time_cannot_start_a_unit_that_needs_over_four_hours():
    assert quarters_on(first_hours(surprised("00:00", "09:00", {"rtd_intervals": 1}, start_time_min=241), 5), "G") == []


def test_a_start_is_timed_to_the_need_and_serves_its_minimum():
    out = first_hours(surprised("01:30", "01:45", start_time_min=90, min_up_min=50, startup_cost=100), 3)
    assert quarters_on(out, "G") == [6, 7, 8, 9]
    assert out.table("commitments", market="rtd")["start_cost"].sum() == 100


def test_stuc_orders_a_short_start_that_pays_only_beyond_fmms_horizon():
    """G saves $3,525 a quarter-hour. FMM would see three of them, and STUC sees eight."""
    out = first_hours(surprised("01:00", "03:00", start_time_min=30, startup_cost=20_000), 2)
    assert quarters_on(out, "G") == [4, 5, 6, 7]
    assert out.table("commitments", "01:00", market="fmm", resource="G")["committed_by"].item() == "stuc"


def test_a_day_ahead_commitment_stands_though_it_is_not_needed():
    market = demand(surprised("05:00", "06:00"), 130, None, "01:00").forecast("ISO", 60, market="rt")
    out = first_hours(market, 2)
    assert (quarters_on(out, "G"), series(out, "G")) == ([0, 1, 2, 3], [10] * 3)


def test_minimum_down_time_keeps_a_unit_on_for_its_next_day_ahead_run():
    market = demand(surprised("00:00", "00:30", min_down_min=120), 130, "02:00", "03:00")
    assert quarters_on(first_hours(market, 3), "G") == list(range(12))


@pytest.mark.parametrize("shutdown_mw", [None, 100])
def test_a_unit_at_its_minimum_stops_without_a_shortfall(shutdown_mw):
    market = hourly().unit("OTHER", 200, 30).load(150)
    market.unit(
        "G",
        200,
        40,
        pmin_mw=100,
        ramp_mw_per_min=2,
        initial_mw=100,
        shutdown_mw=shutdown_mw,
        min_up_min=90,
        initial_status_min=30,
        min_load_cost_per_h=9000,
    )
    out = first_hours(market, 2)
    assert (series(out, "G", start="00:50"), out.table("shortfalls").height) == ([100, 100, 0], 0)


@pytest.mark.parametrize("horizons", [{}, SHORT_HORIZONS])
def test_a_unit_due_to_stop_is_ramped_there_in_time(horizons):
    """G is cheap in real time, so it stays as high as its stop at 02:00 allows."""
    market = hourly(**horizons).unit("OTHER", 300, 30).load(250)
    market.unit(
        "G",
        200,
        40,
        pmin_mw=50,
        ramp_mw_per_min=1,
        initial_mw=50,
        shutdown_mw=50,
        min_up_min=150,
        initial_status_min=30,
        min_load_cost_per_h=9000,
        start_time_min=600,
    )
    out = first_hours(market.bid("G", "energy", (200, 5), market="rt"), 3)
    assert series(out, "G", start="01:00", count=13) == [*range(105, 45, -5), 0]
    assert out.table("shortfalls").is_empty()


def test_a_unit_that_trips_waits_out_its_minimum_down_time():
    market = surprised("00:00", "09:00", must_run=True, min_down_min=45)
    out = first_hours(market.add("outages", name="G", market="rt", start="00:15", end="00:30"), 2)
    assert (quarters_on(out, "G"), shortfalls(out, "00:30", "rtd")) == ([0, 4, 5, 6, 7], {})


@pytest.mark.parametrize(("pricing", "price"), [("lmp", 20), ("fast_start", 62), ("convex_hull", 20)])
def test_a_fast_start_unit_can_set_the_real_time_price(pricing, price):
    """A 50 MW block at $3,000 an hour, with a $100 start spread over its hour, is $62 a MWh."""
    market = hourly(pricing=pricing).unit("G", 100, 20).load(90).forecast("ISO", 120, market="rt", start="00:15")
    market.unit("CT", 50, 0, pmin_mw=50, min_load_cost_per_h=3000, startup_cost=100, start_time_min=10, min_up_min=60)
    out = first_hours(market)
    assert series(out, "CT", "fmm") == [0, 50, 50]
    assert (prices(out, "fmm"), prices(out, start="00:30")) == ([20, price, price], [price] * 3)


def test_a_stop_that_real_time_chose_is_put_off_rather_than_leave_rtd_short():
    market = hourly(mip_gap=0).unit("BASE", 100, 10).load(90)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=900, ramp_mw_per_min=2, shutdown_mw=10)
    market.forecast("ISO", 130, market="rt", start="00:00", end="00:15")
    market.forecast("ISO", 130, market="rtd", start="00:15", end="00:30")
    out = first_hours(market)
    # FMM sees 90 MW from 00:15 and would have G at its shut-down level by 00:25, where RTD still needs 30 MW of it.
    assert series(out, "G", start="00:15") == [30, 30, 30]
    assert out.table("shortfalls", market="rtd").is_empty()
    assert quarters_on(out, "G") == [0, 1, 2]


@pytest.mark.parametrize(("ramp_mw_per_min", "quarters"), [(2, 5), (100, 4)])
def test_a_large_unit_is_not_stopped_before_rtd_has_seen_it_coming(ramp_mw_per_min, quarters):
    """No run foresees the end of the conformance at 01:00. G's 30 MW is large beside a slow BASE alone."""
    market = hourly(mip_gap=0).unit("BASE", 100, 10, ramp_mw_per_min=ramp_mw_per_min).load(90)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=900, ramp_mw_per_min=6)
    market.add("conformance", area="ISO", market="rt", mw=40, reason="ace", start="00:00", end="01:00")
    assert quarters_on(first_hours(market, 2), "G") == list(range(quarters))


@pytest.mark.parametrize(("needed_in", "quarters", "short_mw"), [("ISO", 5, []), ("EAST", 4, [20])])
def test_a_stop_waits_if_that_eases_a_shortfall_in_the_next_quarter_hour(needed_in, quarters, short_mw):
    """FMM has no use for G from 01:00, and cannot see the first five minutes. EAST can import nothing from it."""
    market = hourly(mip_gap=0, line_penalty=9000).add("areas", area="ISO").add("areas", area="EAST")
    market.node("A", area="ISO").node("E", area="EAST").line("A", "E", 0.001)
    market.unit("BASE", 100, 10, node="A").load(90, node="A").forecast("ISO", 130, market="rt", end="01:00")
    market.unit("E1", 100, 10, node="E").load(90, name="LE", area="EAST", node="E")
    market.unit("G", 50, 30, node="A", pmin_mw=10, min_load_cost_per_h=900)
    out = first_hours(market.forecast(needed_in, 120, market="rtd", start="01:00", end="01:05"), 2)
    assert quarters_on(out, "G") == list(range(quarters))
    assert out.table("shortfalls", market="rtd")["mw"].to_list() == pytest.approx(short_mw, abs=0.01)
