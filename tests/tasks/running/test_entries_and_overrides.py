"""What reruns lay over a day: conformance entries and overrides, and how they are kept, listed and cleared."""

from datetime import timedelta

import polars as pl
import pytest
from prefect.exceptions import Pause

from dame_models.market_data import series
from schemas.case import Case
from schemas.errors import InputError, RequestError
from tasks.case import check_case
from tasks.running.conformance_entries import Entries, entry_row
from tasks.running.day_run import DayRun, open_run
from tasks.running.later_days import rerun_requests
from tasks.running.request import ConformanceEntry
from tasks.running.run_context import RunContext
from tasks.showing.in_force import in_force
from tasks.showing.run_diff import diff_runs
from tasks.showing.summary import headline, summarise
from tasks.store import find_run, load_day
from tests.runs import DAY, NEXT_DAY, Desk, run_request, three_units


def entry(mw, start=None, end=None, market="rt"):
    return ConformanceEntry(mw=mw, reason="ace", start=start, end=end, market=market)


def hourly_mw(case, market="rtd"):
    """The conformance that a market sees as each hour begins, where there is any."""
    grid = three_units().day().grid("rtd")
    mw = series.conformance_mw(case, ["ISO"], market, grid)[0, ::12]
    return {hour: value for hour, value in enumerate(mw) if value}


def laid(market, *entries):
    case = market.case()
    record = Entries.over(case["conformance"], [entry_row(case, each, DAY) for each in entries])
    rows = record.applied_to(case["conformance"])
    assert Entries.from_json(record.to_json()).taken_from(rows).equals(case["conformance"])
    case = Case(case.settings, {**case.tables, "conformance": rows})
    check_case(case)
    return case


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([entry(60, "18:00", "19:00"), entry(100, "17:00", "20:00")], {17: 100, 18: 100, 19: 100}),
        ([entry(100, "17:00", "20:00"), entry(60, "18:00", "19:00")], {17: 100, 18: 60, 19: 100}),
        ([entry(60, "17:00", "19:00"), entry(100, "18:00", "20:00")], {17: 60, 18: 100, 19: 100}),
        ([entry(60, "18:00", "19:00", "rtd"), entry(100, "18:00", "20:00")], {18: 100, 19: 100}),
        ([entry(100, "18:00", "20:00"), entry(60, "18:00", "19:00", "rtd")], {18: 60, 19: 100}),
        ([entry(5, " 23:00 ", "00:00 ")], {23: 5}),
    ],
)
def test_the_later_entry_wins(entries, expected):
    assert hourly_mw(laid(three_units(), *entries)) == expected


def test_an_entry_wins_over_the_cases_rows_for_its_span_alone():
    market = three_units()
    market.add("conformance", area="ISO", mw=7, reason="ace", market="rtd", start="09:00", end="11:00")
    market.add("conformance", area="ISO", mw=3, reason="ace", start="11:00", end="13:00")
    case = laid(market, entry(50, "10:00", "12:00"))
    assert hourly_mw(case) == {9: 7, 10: 50, 11: 50, 12: 3}
    assert hourly_mw(case, "dam") == {11: 3, 12: 3}


def gathered(desk, **fields):
    """What a rerun would run on. Nothing is solved."""
    request = desk.request(**{"case": None, "through": None, "rerun": True, **fields})
    return DayRun(request, RunContext(warn=desk.warnings.append), None).gather()[0]


@pytest.fixture
def adjusted(tmp_path):
    """The case has 7 MW at 09:00 and 10:00. Run 2 enters 50 MW at 10:00 and a net short, and overrides two settings."""
    market = three_units(limiter="off")
    market.add("conformance", area="ISO", mw=7, reason="ace", market="rt", start="09:00", end="11:00")
    desk = Desk(tmp_path, market)
    desk.run(through="day_ahead")
    entries = [entry(50, "10:00", "11:00"), entry(4, "23:00", "24:00", "dam")]
    desk.rerun(conformance=entries, overrides={"limiter": "legacy", "mitigation": False})
    return desk


@pytest.mark.slow
def test_entries_are_listed_kept_dropped_with_a_warning_or_cleared(adjusted):
    desk = adjusted
    assert in_force(desk.db, find_run(desk.db, DAY)) == [
        ("Overrides", "limiter=legacy, mitigation=false"),
        ("Conformance entries", "+50 MW in ISO for rt, 10:00 to 11:00 (ace)"),
        ("", "+4 MW in ISO for dam, 23:00 to 24:00 (ace)"),
    ]
    changed = diff_runs(desk.db, 1, 2).tables["Changed input rows (the first few)"]["row"]
    assert changed.str.contains(f"start={DAY} 10:00 PDT").any()
    stored = load_day(desk.db, DAY).case["conformance"]
    assert gathered(desk, case=desk.case, keep_conformance=True)["conformance"].equals(stored)
    assert hourly_mw(gathered(desk, clear_conformance=True)) == {9: 7, 10: 7}
    assert desk.warnings == []
    assert hourly_mw(gathered(desk, case=desk.case)) == {9: 7, 10: 7}
    assert "replace the conformance entered" in desk.warnings[0]
    assert "+50 MW in ISO for rt, 10:00 to 11:00" in desk.warnings[0]

    # The day-ahead market is kept, so its entry stays while real time's goes.
    run = desk.rerun(first="sufficiency", through="sufficiency", clear_conformance=True, clear_overrides=["all"])
    assert in_force(desk.db, run) == [
        ("Overrides", "mitigation=false"),
        ("Conformance entries", "+4 MW in ISO for dam, 23:00 to 24:00 (ace)"),
    ]
    assert run.settings["limiter"] == "off"
    for fields in ({"clear_conformance": True}, {"clear_overrides": ["mitigation"]}):
        with pytest.raises(RequestError, match="from day_ahead"):
            gathered(desk, first="sufficiency", **fields)
    run = desk.rerun(clear_conformance=True, clear_overrides=["Mitigation "])
    assert in_force(desk.db, run) == []
    assert run.stages["validate"].input_hash == find_run(desk.db, DAY, 1).stages["validate"].input_hash
    assert desk.faults() == []


@pytest.mark.slow
def test_entries_that_no_run_recorded_are_found_from_the_lineage(adjusted):
    listed = in_force(adjusted.db, find_run(adjusted.db, DAY))
    adjusted.tamper("UPDATE stored.run_starts SET entries = NULL")
    assert in_force(adjusted.db, find_run(adjusted.db, DAY)) == listed
    assert hourly_mw(gathered(adjusted, clear_conformance=True)) == {9: 7, 10: 7}


@pytest.mark.slow
def test_an_override_that_the_first_run_made_is_cleared_to_the_cases_value(tmp_path):
    desk = Desk(tmp_path, three_units(limiter="off"))
    desk.run(through="requirements", overrides={"limiter": "legacy"})
    assert gathered(desk, clear_overrides=["limiter"]).settings.limiter == "off"
    gathered(desk, case=desk.case, rerun=False)
    assert "drops the overrides of run 1, which a rerun would keep: limiter=legacy" in desk.warnings[0]
    desk.case.rename(tmp_path / "moved")
    with pytest.raises(RequestError, match="with the case's files"):
        gathered(desk, clear_overrides=["limiter"])


def test_later_days_stop_at_the_last_stored_one(settled):
    def planned(entries, repeat, too_soon=()):
        first = settled.request(case=None, rerun=True, conformance=entries)
        last, settled.warnings = DAY + timedelta(days=5), []
        found = rerun_requests(first, last, repeat, lambda r: r.trade_date in too_soon, settled.warnings.append)
        return [(request.trade_date, len(request.conformance)) for request in found]

    assert planned([entry(5)], repeat=True) == [(DAY, 1), (NEXT_DAY, 1)]
    assert [f"stops at {NEXT_DAY}" in settled.warnings[0], "also entered" in settled.warnings[1]] == [True, True]
    assert planned([entry(5)], repeat=False) == [(DAY, 1), (NEXT_DAY, 0)]
    assert planned([entry(5, f"{DAY}T18:00", f"{DAY}T19:00")], repeat=True) == [(DAY, 1), (NEXT_DAY, 0)]
    assert len(settled.warnings) == 1
    assert planned([], repeat=True, too_soon=[NEXT_DAY]) == [(DAY, 0)]


def test_a_paused_run_is_stored_as_paused(settled):
    with pytest.raises(Pause), open_run(settled.request()) as run:
        run.run_stage("validate")
        raise Pause
    assert settled.rows("SELECT status, error FROM runs WHERE run_id = 3") == [("paused", "It was paused in Prefect")]


def test_a_served_first_run_that_fails_is_stored(tmp_path):
    desk = Desk(tmp_path, three_units())
    (desk.case / "outages.csv").write_text("name,available_mw\nG1,lots\n")
    with pytest.raises(InputError):
        run_request(desk.request(), RunContext(keeps_first_failure=True))
    assert desk.rows("SELECT status, contains(error, 'outages.csv') FROM runs") == [("failed", True)]


def test_failed_tests_with_consequences_stand_apart_from_advice(settled):
    day = load_day(settled.db, DAY)
    first_hour = pl.col("interval_start") < day.grid("dam").at(1)
    fails = (pl.col("direction") == "up") & (
        (first_hour & pl.col("test").is_in(["ramping", "offers"])) | (pl.col("test") == "next_day_flows")
    )
    tests = day.result("sufficiency").filter(pl.col("test") != "next_day_flows")
    advice = tests.filter(test="offers").with_columns(test=pl.lit("next_day_flows"))
    day.results["sufficiency"] = pl.concat([tests, advice]).with_columns(passed=~fails)
    lines = dict(summarise(day))
    assert lines["Failed tests"] == "ramping in ISO x4 (transfers frozen); offers in ISO x4 (reported only)"
    assert lines["Advice only"] == "next_day_flows in ISO x96"
    assert "8 failed tests (and 96 advisory)" in headline(day)
