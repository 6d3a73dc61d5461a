"""Whole real-time days, each holding several events."""

from datetime import date

import polars as pl
import pytest

from schemas.errors import RunError
from tests.dame_models.first_hours import prices, series
from tests.dame_models.hourly import hourly


def test_a_must_run_unit_that_goes_out_overrides_its_ramp():
    market = hourly("integrated", interval_minutes=15).unit("H", 200, 50).load(120)
    market.unit("G", 100, 20, pmin_mw=50, ramp_mw_per_min=1, must_run=True).add("outages", name="G", start="10:00")
    out = market.run("real_time")
    assert series(out, "G", start="09:55", count=2) == [100, 0]
    for name in ("dam", "fmm", "rtd"):
        assert (out.award("G", market=name, at="10:00"), out.price(market=name, at="10:00")) == (0, 50)
    assert out.table("shortfalls").is_empty()


@pytest.fixture(scope="module")
def two_days():
    """Real time alone needs LATE from 23:00 and NEXT from 00:30. Conformance steps up at midnight."""
    market = hourly(trade_date=date(2026, 10, 31), mip_gap=0, rtd_intervals=3).load(90)
    market.unit("BASE", 100, 10).unit("IDLE", 20, 15, startup_cost=70, initial_status_min=-60)
    market.unit("LATE", 50, 30, pmin_mw=10, min_load_cost_per_h=300, min_up_min=240, startup_cost=100)
    market.unit("NEXT", 50, 60, pmin_mw=10, min_load_cost_per_h=600, start_time_min=120)
    market.unit("B", 1, kind="storage", pmin_mw=-1, energy_mwh=4).bid(
        "B", "energy", (-1, None), market="rt", end="1:00"
    )
    for mw, start, end in ((110, "05:00", "06:00"), (110, "09:00", "10:00"), (160, "23:00", "24:30")):
        market.forecast("ISO", mw, market="rt", start=start, end=end)
    market.forecast("ISO", 200, market="rt", start="24:30", end="24:45")
    market.add("conformance", area="ISO", mw=50, reason="ace", market="rtd", start="24:00", end="24:05")
    first = market.run("real_time")
    return first, market.run("real_time", after=first)


def test_a_minimum_up_time_runs_on_past_midnight(two_days):
    first, second = (out.online("LATE", "fmm") for out in two_days)
    assert (first[-5:], second[:13]) == ([False, *[True] * 4], [*[True] * 12, False])
    assert two_days[1].table("commitments", resource="LATE")["start_cost"].sum() == 0


def test_a_start_ordered_before_midnight_happens_after_it(two_days):
    assert two_days[1].online("NEXT", "fmm")[:4] == [False, False, True, False]


def test_the_limiter_remembers_yesterday(two_days):
    row = two_days[1].table("limiter", "24:00", market="rtd").select("infeasibility_mw", "capability_mw", "triggered")
    assert (row.rows(), prices(two_days[1], start="24:00", count=2)) == ([(40, -10, True)], [30, 30])


def test_each_market_carries_its_own_state_of_charge(two_days):
    levels = two_days[1].table("storage_levels").select("market", "soc_mwh").unique().sort("market")
    assert levels.rows() == [("dam", 2), ("fmm", pytest.approx(3)), ("rtd", pytest.approx(3))]


def test_a_unit_idling_at_zero_is_started_once(two_days):
    out = two_days[0]
    assert (out.award("IDLE", market="rtd", at="07:00"), all(out.online("IDLE", "fmm")[20:40])) == (0, True)
    assert out.table("commitments", market="rtd", resource="IDLE")["start_cost"].sum() == 70


def test_the_day_the_clocks_go_back_has_every_run(two_days):
    runs = dict(two_days[1].table("solves").group_by("pass_name").len().rows())
    assert runs == {"ifm": 1, "ruc": 1, "stuc": 25, "fmm": 100, "rtd": 300}


def test_a_time_limit_counts_each_run_alone(monkeypatch):
    """HiGHS's clock is wound on a second at every solve, so the day's total passes the limit many times over."""
    import highspy

    elapsed_s, limits, set_option = iter(range(10**6)), [], highspy.Highs.setOptionValue

    def spy(highs, name, value):
        if name == "time_limit":
            limits.append(value - highs.clock_s)
        return set_option(highs, name, value)

    class Wound(highspy.Highs):
        clock_s, setOptionValue = 0, spy

        def getRunTime(self):
            self.clock_s = next(elapsed_s)
            return self.clock_s

    monkeypatch.setattr(highspy, "Highs", Wound)
    out = hourly(trade_date=date(2026, 3, 8), time_limit_s=30).unit("G", 200, 30).load(100).run("real_time")
    assert out.table("solves", market="rtd")["status"].to_list() == ["optimal"] * 276
    assert out.table("prices", product="energy").group_by("market").agg(pl.len()).sort("market")["len"].to_list() == [
        23,
        92,
        276,
    ]
    assert len(limits) > 276
    assert min(limits) > 0


def test_a_time_limit_too_short_for_any_solution_fails_the_stage():
    with pytest.raises(RunError, match=r"dam run for 2026-06-25.*time_limit_s"):
        hourly(time_limit_s=1e-9).unit("G", 200, 30, pmin_mw=10).load(100).run("day_ahead")
