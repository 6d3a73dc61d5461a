"""Series that give one edge of each span, files that stop short, and suggestions. All of the data is made up."""

from datetime import date

import polars as pl
import pytest

from schemas.settings import Settings
from tasks.case import file_span, make_settings, read_history, validate_case
from tasks.case.bearing import Needs
from tasks.case.blocks import CaseReader
from tasks.case.faults import suggestion
from tests.tasks.case.folders import assert_lines, faults, read, refusal, utc, write


def series(edge, *stamps):
    return f"resource,{edge},mw\n" + "".join(f"G1,2027-{stamp}Z,{mw}\n" for mw, stamp in enumerate(stamps, 1))


def spans(rows):
    return [tuple(time and f"{time:%m-%d %H:%M}" for time in row) for row in rows.select("start", "end").rows()]


@pytest.mark.parametrize("table", ["meters", "tags"])
def test_the_outermost_reading_covers_one_step(tmp_path, table):
    write(tmp_path, **{table: series("end", "10-05T08:00", "10-05T09:00")})
    assert spans(read(tmp_path, table)) == [("10-05 07:00", "10-05 08:00"), ("10-05 08:00", "10-05 09:00")]
    assert file_span(tmp_path / f"{table}.csv", table, Settings()) == (utc("2027-10-05T07:00"), utc("2027-10-05T09:00"))
    assert read_history(tmp_path, Settings(), [table], utc("2027-02-01"), utc("2027-02-02"))[table].is_empty()
    write(tmp_path, **{table: series("start", "10-05T08:00", "10-05T08:15", "10-05T09:00")})
    assert spans(read(tmp_path, table))[1:] == [("10-05 08:15", "10-05 09:00"), ("10-05 09:00", "10-05 09:15")]


def test_a_series_runs_on_into_the_next_days_file_but_not_across_months(tmp_path):
    files = {
        "tags/1.csv": series("start", "02-01T08:00", "02-01T10:00"),
        "tags/2.csv": series("start", "02-02T08:00", "02-02T09:00"),
        "tags/3.csv": series("start", "10-05T08:00", "10-05T09:00"),
    }
    ends = [end for _, end in spans(read(write(tmp_path, files), "tags"))]
    assert ends == ["02-01 10:00", "02-02 08:00", "02-02 09:00", "02-02 10:00", "10-05 09:00", "10-05 10:00"]


def test_a_period_cuts_a_parquet_series_after_its_spans_are_known(tmp_path):
    starts = [utc(f"2027-{month:02}-01") for month in (1, 2, 3)]
    pl.DataFrame({"resource": "G1", "start": starts, "mw": [1, 2, 3]}).write_parquet(tmp_path / "meters.parquet")
    rows = read_history(tmp_path, Settings(), ["meters"], utc("2027-01-10"), utc("2027-01-11"))["meters"]
    assert spans(rows) == [("01-01 00:00", "02-01 00:00")]


def test_a_lone_reading_stays_within_its_day_and_a_lone_tag_stands(tmp_path):
    write(tmp_path, meters=series("end", "10-05T09:00"))
    case, warnings = validate_case(tmp_path)
    assert spans(case["meters"]) == [("10-05 07:00", "10-05 09:00")]
    assert_lines(warnings, "meters.csv, row 2, column end|its trade day")
    assert spans(read(write(tmp_path, tags=series("start", "10-05T09:00")), "tags")) == [("10-05 09:00", None)]


def test_a_correction_with_both_edges_wins_over_a_series(tmp_path):
    files = {
        "meters/day.csv": series("start", *(f"10-05T{hour:02}:00" for hour in range(8, 12))),
        "meters/mended.csv": "resource,start,end,mw\nG1,2027-10-05T09:00Z,2027-10-05T11:00Z,9\n",
    }
    assert read(write(tmp_path, files), "meters")["mw"].to_list() == [1, 9, 4]


def test_another_series_that_has_run_out_is_warned_of(tmp_path):
    write(tmp_path, forecasts="name,start,mw\nISO,2027-10-05 00:00,70\nISO,2027-10-05 23:00,80\n")
    assert validate_case(tmp_path, None, date(2027, 10, 5))[1] == []
    assert_lines(validate_case(tmp_path, None, date(2027, 10, 7))[1], "forecasts.csv, row 3, column start|goes on")
    write(tmp_path, forecasts="name,end,mw\nISO,2027-10-05 01:00,70\nISO,2027-10-05 24:00,80\n")
    assert validate_case(tmp_path, None, date(2027, 10, 5))[1] == []
    assert_lines(validate_case(tmp_path, None, date(2027, 10, 2))[1], "forecasts.csv, row 2, column end|earlier days")


@pytest.mark.parametrize(("price", "warnings"), [("", 1), ("2", 1), ('"25"', 0), ("25\n", 0), ("\n", 0)])
def test_a_last_cell_that_may_be_cut_is_warned_of(tmp_path, price, warnings):
    write(tmp_path, bids=f"resource,product,mw,price\nL,energy,80,\nG1,energy,100,{price}")
    assert_lines(validate_case(tmp_path)[1], *["bids.csv, row 3, column price|cut short"] * warnings)
    told_to_a_run = []
    CaseReader().day(tmp_path, {}, date(2027, 10, 5), Needs(warn=told_to_a_run.append))
    assert len(told_to_a_run) == warnings


def test_a_small_file_that_would_fill_memory_with_empty_cells_is_refused(tmp_path):
    write(tmp_path, forecasts="name,mw" + "," * 900 + "\n" * 100_000)
    assert_lines(refusal(read, tmp_path), "forecasts.csv|nearly all empty")


@pytest.mark.parametrize(
    ("word", "valid", "near"),
    [
        ("start", ["resistance_pu", "branch"], None),
        ("RU", ["rcu", "iru"], None),
        ("PST", ["MST"], None),
        ("pmax", ["pmin_mw", "pmax_mw"], "pmax_mw"),
        ("IOS", ["ISO"], "ISO"),
        ("WIND_A", ["WIND_\x1bA"], r"WIND_\x1bA"),
    ],
)
def test_only_a_likely_slip_gets_a_suggestion(word, valid, near):
    assert suggestion(word, valid) == (f"; the nearest is '{near}'" if near else "")


@pytest.mark.parametrize("zone", ["PST", "Pacific Time", "Los Angeles"])
def test_a_time_zone_by_its_common_name_is_pointed_to_the_right_one(zone):
    assert refusal(make_settings, {"timezone": zone})[0].endswith("the nearest is 'America/Los_Angeles'")


def test_a_name_like_no_other_is_just_unknown(tmp_path):
    assert faults(write(tmp_path, meters="resource,mw\nDIABLO,1\n")) == [
        "meters.csv, row 2, column resource: 'DIABLO' is not a resource"
    ]
