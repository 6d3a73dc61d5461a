"""A fault in the operator's files stops the runs that read it, and only those."""

import pytest

from schemas.errors import InputError
from tasks.case.blocks import CaseReader
from tasks.running.case_reading import read_for_run
from tests.runs import DAY, Desk, three_units

MAY = "2026-05-20T00:00,2026-05-21T00:00"
TODAY = f"{DAY}T00:00,{DAY}T12:00"
DAMAGED = "PK\x03\x04\x00"


def read(folder, name, text, through, stored_stages=()):
    desk, warnings = Desk(folder, three_units()), []
    (desk.case / name).parent.mkdir(exist_ok=True)
    (desk.case / name).write_text(text)
    read_for_run(desk.request(through=through), {}, CaseReader(), stored_stages, warnings.append)
    return warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("meters/drop.csv", DAMAGED),
        ("meters/drop.xls", DAMAGED),
        ("meters.csv", f"resource,mw,start,end\nG9,80,{TODAY}\n"),
        ("meter.csv", f"resource,mw,start,end\nL,80,{TODAY}\n"),
        ("metres/drop.csv", f"resource,mw,start,end\nL,80,{TODAY}\n"),
        (f"meters/{DAY}.csv", DAMAGED),
    ],
)
def test_a_faulty_meter_file_stops_settlement_but_not_the_markets(tmp_path, name, text):
    (warning,) = read(tmp_path, name, text, "real_time")
    assert "is left out, since this run does not read meters" in warning
    for through, stored_stages in (("settlement", ()), ("day_ahead", ("day_ahead", "real_time", "settlement"))):
        with pytest.raises(InputError, match=name.partition("/")[0]):
            read(tmp_path, name, text, through, stored_stages)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("meters/2026-05-20.csv", DAMAGED),
        ("meters/2026-05.parquet", DAMAGED),
        ("meters/drop.csv", f"resorce,mw,start,end\nL,80,{MAY}\n"),
        ("meters/drop.csv", f'resource,mw,start,end\nL,80,{MAY}\n"L,80'),
        ("meters-may.csv", f"resource,mw,start,end\nL,80,{MAY}\n"),
        ("bids/20260520.csv", DAMAGED),
    ],
)
def test_a_faulty_file_of_last_month_stops_nothing(tmp_path, name, text):
    (warning,) = read(tmp_path, name, text, "settlement")
    assert warning.startswith(f"{name} is left out, since it is of other dates. {name}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("bids/drop.csv", DAMAGED),
        ("bids/2026-06-24.csv", DAMAGED),
        ("bids/2026-05-20.csv", "resource,product,mw,price,start\nG1,energy,100,ten,2026-05-20T00:00\n"),
        ("outages/2026-05-20.csv", DAMAGED),
    ],
)
def test_a_faulty_file_that_may_hold_rows_of_the_day_stops_it(tmp_path, name, text):
    with pytest.raises(InputError, match=name):
        read(tmp_path, name, text, "day_ahead")
