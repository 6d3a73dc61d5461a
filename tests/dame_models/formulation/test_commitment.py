import pytest

from tests.dame_models.hourly import by_hour, clear, demand, hourly, hours_on, objective, shortfalls
from tests.markets import SHORT_HORIZONS


def with_peaks(*hours, **columns):
    """90 MW, which BASE serves at $10, and 130 MW in `hours`. G's minimum loses $200 an hour against BASE."""
    market = hourly(mip_gap=0).unit("BASE", 100, 10).load(90)
    for hour in hours:
        demand(market, 130, f"{hour}:00", f"{hour + 1}:00")
    return market.unit("G", 50, 30, **{"pmin_mw": 10, "min_load_cost_per_h": 300} | columns)


def test_a_committed_unit_between_its_limits_sets_the_price():
    out = clear(hourly().unit("G", 200, 20, pmin_mw=50, min_load_cost_per_h=1700, startup_cost=900).load(100))
    assert (out.price(), objective(out)) == (20, 900 + 24 * (1700 + 50 * 20))


def test_minimum_up_time_is_rounded_up():
    assert hours_on(clear(with_peaks(0, min_up_min=130)), "G") == [0, 1, 2]


def test_minimum_down_time_bridges_a_short_gap_only():
    assert hours_on(clear(with_peaks(2, 5, 9, min_down_min=180)), "G") == [2, 3, 4, 5, 9]


@pytest.mark.parametrize(("commitment_minutes", "intervals"), [(15, 3), (60, 4)])
def test_time_already_run_counts_toward_the_minimum(commitment_minutes, intervals):
    market = hourly(interval_minutes=15, commitment_minutes=commitment_minutes, mip_gap=0).unit("BASE", 100, 10)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=300, min_up_min=60, initial_status_min=20)
    assert hours_on(clear(market.load(90)), "G") == list(range(intervals))


@pytest.mark.parametrize(("commitment_minutes", "on"), [(15, [5]), (60, [4, 5, 6, 7])])
def test_commitment_changes_on_its_own_step(commitment_minutes, on):
    market = hourly(interval_minutes=15, commitment_minutes=commitment_minutes, mip_gap=0).unit("BASE", 100, 10)
    market.unit("G", 50, 30, pmin_mw=10, min_load_cost_per_h=300).load(90)
    assert hours_on(clear(demand(market, 130, "01:15", "01:30")), "G") == on


def test_a_minimum_down_time_not_yet_served_keeps_a_unit_off():
    out = clear(with_peaks(0, 1, 2, min_down_min=150, initial_status_min=-30))
    assert (hours_on(out, "G"), out.price(at="01:00")) == ([2], 1000)


def test_start_costs_grow_with_time_off():
    market = with_peaks(1, 3, 7, 20, initial_status_min=-60)
    for off_min, cost in ((0, 10), (120, 40), (600, 90)):
        market.add("startup_costs", resource="G", off_min=off_min, cost=cost)
    out = clear(market)
    assert [cost for cost in out.table("commitments", resource="G")["start_cost"] if cost] == [40, 10, 40, 90]
    assert objective(out) == 20 * 900 + 4 * (1000 + 300 + 20 * 30) + 180


@pytest.mark.parametrize(("shutdown_cost", "on"), [(150, [2, 4]), (250, [2, 3, 4])])
def test_a_shut_down_cost_is_weighed_against_staying_on(shutdown_cost, on):
    out = clear(with_peaks(2, 4, shutdown_cost=shutdown_cost))
    assert hours_on(out, "G") == on
    assert out.table("commitments", "05:00", resource="G")["stop_cost"].item() == shutdown_cost


@pytest.mark.parametrize(
    ("levels", "mw"),
    [({"startup_mw": 10}, [10, 30, 0]), ({"shutdown_mw": 10}, [0, 30, 10]), ({"ramp_mw_per_min": 0.1}, [0, 30, 0])],
)
def test_start_up_and_shut_down_levels_take_the_ramps_place(levels, mw):
    assert by_hour(clear(with_peaks(5, **levels)), "G", (4, 5, 6)) == mw


def test_a_unit_ramps_down_to_its_shut_down_level_first():
    market = with_peaks(initial_mw=50, ramp_mw_per_min=0.25, shutdown_mw=20)
    assert by_hour(clear(market), "G", range(3)) == [35, 20, 0]


def test_an_online_unit_dispatched_to_zero_pays_for_one_start():
    out = clear(with_peaks(2, 9, pmin_mw=0, min_load_cost_per_h=1, startup_cost=500))
    assert (hours_on(out, "G"), out.award("G", at="05:00")) == (list(range(2, 10)), 0)
    assert out.table("commitments")["start_cost"].sum() == 500


def test_an_outage_overrides_must_run_minimum_output_and_minimum_up_time():
    market = with_peaks(must_run=True, min_up_min=600, initial_status_min=5, ramp_mw_per_min=0.01, initial_mw=10)
    market.add("outages", name="G", start="02:00", end="04:00")
    out = clear(market.add("outages", name="G", available_mw=4, start="06:00", end="07:00"))
    assert by_hour(out, "G", range(1, 8)) == [10, 0, 0, 10, 10, 4, 10]
    assert out.table("shortfalls").is_empty()


def test_a_self_schedule_commits_its_unit():
    out = clear(with_peaks().bid("G", "energy", (25, None), (50, 30), start="03:00", end="04:00"))
    assert (hours_on(out, "G"), out.award("G", at="03:00"), shortfalls(out, "03:00")) == ([3], 25, {})


@pytest.mark.parametrize("before", [{}, {"initial_status_min": -600}, {"initial_mw": 0}])
def test_a_unit_offline_before_the_first_day_starts_at_its_startup_level(before):
    market = hourly(mip_gap=0).unit("CHEAP", 100, 20, pmin_mw=20, startup_mw=30, **before).unit("DEAR", 100, 50)
    out = clear(market.load(80))
    assert by_hour(out, "CHEAP", (0, 1)) == [30, 80]
    assert out.price() == 50


def derated_below_its_minimum(start, **settings):
    """From `start`, CHEAP can make 10 MW of its minimum of 50, which is not worth $1,500 an hour."""
    market = hourly(mip_gap=0, **settings).unit("DEAR", 200, 50).load(120)
    market.unit("CHEAP", 100, 20, pmin_mw=50, shutdown_mw=60, initial_mw=100, min_load_cost_per_h=1500)
    return market.add("outages", name="CHEAP", available_mw=10, start=start, end="14:00")


@pytest.mark.slow
def test_a_derate_below_the_minimum_lets_a_unit_stop_from_any_level():
    assert by_hour(clear(derated_below_its_minimum("00:00")), "CHEAP", (0, 14)) == [0, 100]
    out = derated_below_its_minimum("10:00", **SHORT_HORIZONS).run()
    assert by_hour(out, "CHEAP", (9, 10, 13, 14)) == [100, 0, 0, 100]
    assert out.price(at="10:00") == 50
    assert out.award("CHEAP", market="rtd", at="09:55") == 100
