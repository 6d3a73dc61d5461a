"""Reading and checking rows that say when they became known, and telemetry."""

from datetime import date, datetime

import polars as pl
import pytest

from schemas.settings import Settings
from schemas.trade_calendar import input_window
from tasks.case import read_case, validate_case
from tests.tasks.case.folders import assert_lines, faults, read, utc, write

DAY = date(2026, 6, 25)
WINDOW = input_window(DAY, Settings())
BIDS = "resource,product,mw,price,market,start,end,known_at\nG1,energy,100,20,,,,\nL,energy,80,,,,,\n"
READINGS = "resource,measured_at,mw,soc_mwh,known_at\n"


def warnings(folder, trade_date=None):
    return validate_case(folder, None, trade_date)[1]


@pytest.mark.parametrize(
    "text",
    ["2026-06-24T09:59:30", "2026-06-24T16:59:30Z", "6/24/2026 9:59:30 AM", "24 Jun 2026 09:59:30 PDT", "46197.416319"],
)
def test_known_at_is_read_like_any_time(tmp_path, text):
    rows = read(write(tmp_path, forecasts=f"name,mw,Known At\nISO,80,\nISO,90,{text}\n"))
    assert rows["known_at"].to_list() == [None, utc("2026-06-24T16:59:30")]


def test_overlaps_are_faults_only_among_rows_known_together(tmp_path):
    header = "name,mw,start,end,known_at\nISO,80,,,\n"
    first = "ISO,81,2026-06-25T01:00,2026-06-25T03:00,2026-06-20T00:00\n"
    between = "ISO,82,2026-06-25T01:00,2026-06-25T03:00,2026-06-21T00:00\n"
    assert warnings(write(tmp_path, forecasts=header + first + between)) == []
    clash = "ISO,83,2026-06-25T02:00,2026-06-25T04:00,2026-06-20T00:00\n"
    write(tmp_path, forecasts=header + first + between + clash)
    assert_lines(faults(tmp_path), "forecasts.csv, row 5, column start: ISO overlaps row 3")


def test_a_later_curve_is_a_curve_of_its_own(tmp_path):
    later = "G1,energy,50,30,,,,2026-06-20T00:00\nG1,energy,100,31,,,,2026-06-20T00:00\n"
    assert warnings(write(tmp_path, bids=BIDS + later)) == []
    write(tmp_path, bids=BIDS + later + "G1,energy,100,32,,,,2026-06-20T00:00\n")
    assert_lines(faults(tmp_path), "bids.csv, row 6, column mw|duplicate")


def test_an_endless_revision_that_hides_later_rows_is_pointed_out(tmp_path):
    series = "name,mw,start,known_at\nISO,80,2026-06-25T00:00,\nISO,90,2026-06-25T12:00,\n"
    assert warnings(write(tmp_path, forecasts=series + "ISO,95,2026-06-25T18:00,2026-06-25T17:00\n"), DAY) == []
    write(tmp_path, forecasts=series + "ISO,85,2026-06-25T06:00,2026-06-25T05:00\n")
    assert_lines(warnings(tmp_path, DAY), "forecasts.csv, row 4, column end|also replaces")


@pytest.mark.parametrize("trade_date", [DAY, None])
def test_a_forecast_known_after_the_close_is_no_day_ahead_forecast(tmp_path, trade_date):
    day = "name,mw,start,end,known_at\nISO,80,2026-06-25T00:00,2026-06-25T12:00,\nISO,80,2026-06-25T12:00,2026-06-26,"
    assert warnings(write(tmp_path, forecasts=day + "2026-06-24T10:00\n"), trade_date) == []
    write(tmp_path, forecasts=day + "2026-06-24T10:00:01\n")
    assert_lines(faults(tmp_path, trade_date), "forecasts.csv|known by 10:00 on the day before|from 2026-06-25 12:00")


def test_an_eim_area_needs_its_forecast_by_each_real_time_cut_off(tmp_path):
    places = {"areas": "area,role\nISO,iso\nE,eim\n", "nodes": "node,area\nA,ISO\nB,E\n"}
    resources = "resource,kind,pmax_mw,node\nG1,generator,100,A\nL,load,,A\n"
    forecasts = "name,mw,known_at\nISO,80,\nE,10,"
    write(tmp_path, resources=resources, forecasts=forecasts + "2026-06-24T23:57:30\n", **places)
    assert warnings(tmp_path, DAY) == []
    write(tmp_path, resources=resources, forecasts=forecasts + "2026-06-24T23:57:31\n", **places)
    assert_lines(faults(tmp_path, DAY), "forecasts.csv|area E|real time's cut-off|to 2026-06-25 00:05")


@pytest.mark.parametrize(
    ("product", "market", "closes"),
    [
        ("energy", "dam", "2026-06-24 10:00"),
        ("energy", "rt", "2026-06-25 12:45"),
        ("energy", "", "2026-06-25 12:45"),
        ("iru", "", "2026-06-24 10:00"),
    ],
)
def test_a_bid_too_late_for_every_market_is_pointed_out(tmp_path, product, market, closes):
    bids = f"{BIDS}G1,{product},100,30,{market},2026-06-25T13:00,2026-06-25T15:00,{closes}"
    assert warnings(write(tmp_path, bids=bids + ":00\n")) == []
    assert_lines(warnings(write(tmp_path, bids=bids + ":01\n")), f"bids.csv, row 4, column known_at|closed at {closes}")


def test_telemetry_is_read_by_period_from_daily_files(tmp_path):
    files = {
        "telemetry/old.csv": READINGS + "Retired,2026-05-01T10:00,oops,,\n",
        "telemetry/eve.csv": READINGS + "G1,2026-06-24T23:52,1,,\nG1,2026-06-24T23:55,2,,\n",
    }
    write(tmp_path, files)
    times = [datetime.fromisoformat(text) for text in ("2026-06-25T09:56", "2026-07-25T09:56")]
    typed = pl.DataFrame({"resource": "G1", "Measured At": times, "mw": [3.0, 4.0]})
    typed.write_parquet(tmp_path / "telemetry/rest.parquet")
    assert read_case(tmp_path, period=WINDOW)["telemetry"]["mw"].to_list() == [2, 3]


def test_faulty_readings(tmp_path):
    rows = "G1,2026-06-25T09:56,40,,\nG1,2026-06-25T09:56,41,,\nL,2026-06-25T09:56,1,,\nG2,2026-06-25T09:56,1,,\n"
    write(tmp_path, telemetry=READINGS + rows + "G1,,1,,\nG1,2026-06-25T09:57,1,5,\n")
    assert_lines(
        faults(tmp_path, DAY),
        "telemetry.csv, row 3, column measured_at|duplicate of row 2|later known_at",
        "telemetry.csv, row 4, column resource|load resource",
        "telemetry.csv, row 5, column resource|not a resource",
        "telemetry.csv, row 6, column measured_at|empty",
        "telemetry.csv, row 7, column soc_mwh|only storage",
    )


def test_a_reading_may_be_corrected_but_not_foreseen(tmp_path):
    rows = "G1,2026-06-25T09:56,40,,\nG1,2026-06-25T09:56,41,,2026-06-25T09:57\n"
    write(tmp_path, telemetry=READINGS + rows + "G1,2026-06-25T11:00,9,,2026-06-25T04:00\n")
    assert_lines(warnings(tmp_path, DAY), "telemetry.csv, row 4, column known_at|before it was taken")


def test_interruptions_and_released_orders(tmp_path):
    orders = "resource,mw,reason,released,known_at\nG1,50,test,,\nG1,0,over,Yes,2026-06-25T09:00\n"
    case = read_case(write(tmp_path, exceptional_dispatch=orders, interruptions="kind,market\nFall-back,rtd\n"))
    assert case["exceptional_dispatch"]["released"].to_list() == [None, True]
    assert case["interruptions"]["kind"].to_list() == ["fall_back"]
