"""What binds when a real-time run gives no result, and the step that a live market takes. Every input is made up."""

from dataclasses import replace

import polars as pl
import pytest

from dame_models.real_time import RealTime, RealTimeState, RunFailed, real_time_tables, run_real_time
from dame_models.verify import check_interval, check_stage
from schemas.results import RESULTS
from tests.dame_models.first_hours import first_hours, prices, series, short_day
from tests.dame_models.hourly import hourly
from tests.surprises import surprising_market


def rising(**settings):
    """Day-ahead G1 meets 80 MW at $20. Real time expects 120 MW, which takes 20 MW of G2 at $50."""
    market = hourly(rtd_intervals=3, fmm_intervals=2, **settings).unit("G1", 100, 20).unit("G2", 100, 50).load(80)
    return market.forecast("ISO", 120, market="rt")


def test_the_last_advice_binds_and_then_the_day_ahead_schedule():
    """The load that became known at 00:12 reaches no run until the market is back."""
    market = rising().forecast("ISO", 150, market="rt", known_at="00:12")

    day = first_hours(market.add("interruptions", kind="fall_back", reason="down", start="00:15", end="00:35"))

    assert series(day, "G2", start="00:10", count=6) == [20, 20, 20, 0, 0, 50]
    assert prices(day, start="00:10", count=6) == [50, 50, 50, 20, 20, 50]
    assert series(day, "G2", "fmm", count=4) == [20, 20, 0, 50]
    marked = day.table("solves", market="rtd", status="fall_back").sort("interval_start")["notes"].to_list()
    advice, schedule = "the last good run's advisory dispatch", "the day-ahead schedule"
    assert marked == [f"fall-back to {source}: down" for source in (advice, advice, schedule, schedule)]


def test_rtd_goes_on_when_only_fmm_falls_back():
    market = rising().bid("G2", "spin", (20, 3)).require("spin", 10)

    day = first_hours(market.add("interruptions", kind="fall_back", market="fmm", start="00:00", end="00:15"))

    assert (day.award("G2", market="fmm"), day.price(market="fmm")) == (0, 20)
    assert (day.award("G2", "spin", "fmm"), day.price("spin", market="fmm")) == (10, 3)
    assert series(day, "G2") == [20, 20, 20]


def test_a_fall_back_cannot_be_claimed_or_hidden():
    day = first_hours(rising().add("interruptions", kind="fall_back", market="rtd", start="00:00", end="00:05")).day

    def findings(table, **columns):
        results = {**day.results, table: day.result(table).with_columns(**columns)}
        return {finding.check for finding in check_stage(replace(day, results=results), "real_time")}

    first = (pl.col("market") == "rtd") & (pl.col("interval_start") == day.grid("rtd").start)
    assert "fall_back" in findings("solves", status=pl.lit("optimal"))
    assert "fall_back" in findings("solves", status=pl.when(market="rtd").then(pl.lit("fall_back")).otherwise("status"))
    assert "fall_back" in findings("awards", mw=pl.when(first).then(pl.col("mw") + 5).otherwise("mw"))


def test_a_live_run_that_is_out_of_time_names_its_market():
    day = short_day(rising(), 1)

    with pytest.raises(RunFailed) as failure:
        RealTime(live=True).step(RealTimeState.at_midnight(day), day, deadline=0)

    assert failure.value.market == "fmm"


def untimed(name, frames):
    return RESULTS[name].canonical(pl.concat(map(RESULTS[name].conform, frames))).drop("seconds", strict=False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_steps_taken_one_by_one_from_a_saved_state_equal_the_replay_and_pass_their_checks(seed):
    day = short_day(surprising_market(seed, hours=2), 2)
    real_time, state, steps = RealTime(live=True), RealTimeState.at_midnight(day), []
    for _ in range(24):
        result, state = real_time.step(RealTimeState.from_bytes(state.to_bytes()), day)
        steps.append(real_time_tables(day, [result]))
        assert check_interval(day, {name: pl.concat(each[name] for each in steps) for name in steps[0]}) == []

    for name, replayed in run_real_time(day).items():
        assert untimed(name, [replayed]).equals(untimed(name, [each[name] for each in steps])), name


@pytest.mark.parametrize(("table", "column"), [("awards", "mw"), ("prices", "price")])
def test_the_check_of_an_interval_finds_a_wrong_number(table, column):
    day = short_day(rising(), 1)
    real_time, state, results = RealTime(live=True), RealTimeState.at_midnight(day), []
    for _ in range(5):
        result, state = real_time.step(state, day)
        results.append(result)
    tables = real_time_tables(day, results)
    last = (pl.col("market") == "rtd") & (pl.col("interval_start") == day.grid("rtd").at(4))
    spoilt = tables[table].with_columns(pl.when(last).then(pl.col(column) + 5).otherwise(column).alias(column))

    assert check_interval(day, tables) == []
    assert {finding.market for finding in check_interval(day, tables | {table: spoilt})} == {"rtd"}


def test_damaged_bytes_are_not_a_state():
    saved = RealTimeState.at_midnight(short_day(rising(), 1)).to_bytes()

    with pytest.raises(ValueError, match="not a state"):
        RealTimeState.from_bytes(saved[:-9])
