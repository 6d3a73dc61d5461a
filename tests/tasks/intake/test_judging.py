"""What intake accepts, and what its receipts say."""

import hashlib
import io
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from dame_models.uncertainty import condense_history
from schemas.errors import InputError
from schemas.results.requirements import COMPONENTS
from tasks.case import read_case, validate_case
from tasks.case.inbox import Inbox
from tasks.intake import limits, office
from tasks.intake.missing_bids import date_to_warn_of, missing_bids
from tests.runs import DAY, NEXT_DAY
from tests.tasks.intake.drops import EVE, WHOLE_DAY, Drops, bid, meter, two_coordinators

FILES = {
    "bids": "resource,product,mw,price,start,end\n{},energy,40,20," + WHOLE_DAY,
    "base_schedules": "resource,mw,start,end\n{},40," + WHOLE_DAY,
    "tags": "resource,mw,start,end\n{},40," + WHOLE_DAY,
    "meters": "resource,mw,start,end\n{},40," + WHOLE_DAY,
    "outages": "name,start,end\n{}," + WHOLE_DAY,
    "forecasts": "name,mw,start,end\n{},40," + WHOLE_DAY,
    "telemetry": f"resource,mw,measured_at\n{{}},40,{EVE}T08:59",
}


@pytest.fixture
def drops(tmp_path):
    return Drops(tmp_path)


def test_accepted_rows_are_known_from_their_receipt_whatever_the_file_says(drops):
    text = f"resource,product,mw,price,known_at\nG1,energy,100,20,{EVE}T01:00\n"
    verdict = drops.submit("ACME", "Bids June.csv", text, at="-15:55")
    assert read_case(drops.case)["bids"].filter(resource="G1")["known_at"].to_list() == [drops.market.time("-15:55")]
    assert (verdict.status, verdict.table_name, verdict.row_count) == ("accepted", "bids", 1)
    (receipt,) = drops.receipts("ACME")
    assert hashlib.sha256(text.encode()).hexdigest() in receipt
    assert f"{EVE} 09:55:00-07:00 (stated by the operator)" in receipt


@pytest.mark.parametrize("table", FILES)
def test_a_coordinator_submits_only_for_its_own_resources(drops, table):
    text = FILES[table].format("W" if table == "forecasts" else "IMP") + "\n"
    before = read_case(drops.case)[table].height
    refused = drops.submit("BOLT", f"{table}.csv", text)
    assert (refused.status, "row 2" in refused.message) == ("rejected", True)
    assert "is not a resource of BOLT" in refused.message
    assert drops.submit("ACME", f"{table}.csv", text).status == "accepted"
    assert read_case(drops.case)[table].height == before + 1


def test_an_areas_load_and_a_line_are_the_operators(tmp_path):
    market = two_coordinators().node("A").node("B").line("A", "B")
    for row in market.rows["resources"]:
        row["node"] = "A"
    drops = Drops(tmp_path, market)
    assert "'ISO' is not a resource of CITY" in drops.submit("CITY", "forecasts.csv", "name,mw\nISO,1\n").message
    assert "'AB' is not a resource of ACME" in drops.submit("ACME", "outages.csv", "name,reason\nAB,x\n").message
    assert "not named for a table" in drops.submit("ACME", "default_bids.csv", bid(1)).message


def test_a_file_is_rejected_whole_and_its_receipt_lists_every_fault(drops):
    hours = [
        f"{DAY + timedelta(n // 23)}T{n % 23:02}:00,{DAY + timedelta(n // 23)}T{n % 23 + 1:02}:00" for n in range(70)
    ]
    rows = "".join(f"G1,energy,100,1200,{span},\n" for span in hours)
    verdict = drops.submit("ACME", "bids.csv", bid(20) + rows + "G1,spin,ten,5,,,\n")
    (receipt,) = drops.receipts("ACME")
    assert all(f"bids.csv, row {row}, column price" in receipt for row in range(3, 73))
    assert "row 73, column mw" in receipt
    assert verdict.message.endswith("and 51 more, on the receipt")
    assert drops.prices_of() == []


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("bids.csv", bid(20) + bid(25).partition("\n")[2], "duplicate"),
        ("bids.csv", "resource,product,mw,price\n", "has no rows"),
        ("meters.csv", "resource,mw\nG1,50\n", "column start: is empty"),
        ("meters.csv", meter("5e11", "G1"), "beyond the limit"),
        pytest.param(
            "bids.csv",
            "resource,product,mw,price\n" + "".join(f"G1,energy,{n + 1},{n}\n" for n in range(101)),
            "row 102, column mw: G1 has a curve of more than",
            id="steps",
        ),
        ("meters.csv", meter(-9000, "G1"), "more than 10 times G1's capacity of 100 MW"),
        ("forecasts.csv", "name,mw\nW,101\n", "more than 2 times W's capacity of 50 MW"),
        ("forecasts.csv", f"name,mw,end\nW,5,{EVE}T01:00\n", "column start: is empty"),
        ("tags.csv", meter(5, "G1"), "tags is for import, export"),
        ("bids.csv", b"PK\x03\x04 not text\n", "not text"),
    ],
)
def test_faults_that_would_stop_a_run_or_spoil_other_days(drops, name, text, fault):
    verdict = drops.submit("ACME", name, text)
    assert (verdict.status, fault in verdict.message) == ("rejected", True), verdict.message


def test_an_outage_starts_when_it_is_reported_unless_it_says_otherwise(drops):
    drops.submit("ACME", "outages.csv", "name,entered_by\nG1,the operator\n", at="06:00")
    assert read_case(drops.case)["outages"].select("start", "entered_by").rows() == [
        (drops.market.time("06:00"), "ACME")
    ]


@pytest.mark.parametrize(("table", "text"), [("tags", "resource,mw\nIMP,5\n"), ("forecasts", "name,mw\nW,5\n")])
def test_a_tag_or_forecast_with_no_start_does_not_reach_earlier_days(drops, table, text):
    assert "late" not in drops.submit("ACME", f"{table}.csv", text).message
    assert read_case(drops.case)[table].filter(mw=5)["start"].to_list() == [drops.market.time("-15:00")]


def test_two_short_bids_of_a_ver_may_not_open_a_gap_together(drops):
    drops.submit("ACME", "bids-a.csv", bid(0, "W", f"{DAY}T00:00,{DAY}T00:03"))
    assert "no forecast" in drops.submit("ACME", "bids-b.csv", bid(0, "W", f"{DAY}T00:03,{DAY}T00:06")).message
    validate_case(drops.case, trade_date=DAY)


def test_a_file_is_judged_by_the_updated_range_of_its_resource(tmp_path):
    market = two_coordinators().unit("P", 100, sc="ACME", pmin_mw=50)
    market.add("resource_updates", resource="P", pmin_mw=20, start="00:00")
    market.add("resource_updates", resource="W", pmax_mw=500, start="00:00")
    drops = Drops(tmp_path, market)
    inbox = Inbox(drops.case, market.case(), DAY)
    drops.submit("ACME", "bids.csv", bid(20, "P").replace(",100,", ",30,"))
    assert drops.prices_of("P") == [20]
    assert inbox.read(market.time("01:00"), lambda stamps: ()).set_aside == {}
    assert drops.submit("ACME", "forecasts.csv", "name,mw\nW,400\n").status == "accepted"


def test_a_vers_piecemeal_forecasts_do_not_thin_its_areas_history(tmp_path):
    market = two_coordinators().forecast("ISO", 90, market="rt", start="00:00", end="24:00")
    drops = Drops(tmp_path, market)

    def errors():
        history = condense_history(read_case(drops.case), [DAY])
        return sum(history[f"{part}_rtd_mw"] - history[f"{part}_dam_mw"] for part in COMPONENTS).to_list()

    backdated = f"name,mw,market,start,end\nW,7,rt,{DAY}T00:00,{DAY}T00:05\n"
    assert drops.submit("ACME", "forecasts-rt.csv", backdated, "48:00").status == "accepted"
    assert errors() == [10] * 288
    drops.submit("ACME", "forecasts-dam.csv", f"name,mw,market,start,end\nW,5,dam,{WHOLE_DAY}\n")
    assert errors() == [12] + [10] * 287


def test_a_ver_may_bid_only_where_its_forecast_is_known_in_time(drops):
    forecast = FILES["forecasts"].format("W") + "\n"
    assert (
        "row 2, column resource: W bids energy but has no forecast"
        in drops.submit("ACME", "bids-1.csv", bid(0, "W")).message
    )
    drops.drop("ACME", "bids-2.csv", bid(0, "W"))
    drops.drop("ACME", "forecasts.csv", forecast)
    assert [verdict.status for verdict in drops.take()] == ["accepted", "accepted"]
    validate_case(drops.case, trade_date=DAY)
    endless = drops.submit("ACME", "bids-3.csv", bid(0, "W", span=","))
    assert (endless.status, "no forecast from" in endless.message) == ("rejected", True)
    validate_case(drops.case, trade_date=NEXT_DAY)


def test_rows_received_at_one_moment_do_not_tie(tmp_path):
    """Equal spans that are known together are a fault, and that shows only beside the case's other rows."""
    market = two_coordinators().bid("G1", "energy", (100, 10), start="00:00", end="24:00", known_at="-15:00")
    drops = Drops(tmp_path, market)
    drops.submit("ACME", "bids-z.csv", bid(21))
    drops.submit("ACME", "bids-a.csv", bid(22))
    assert drops.prices_of() == [10, 21, 22]


def test_two_files_at_the_very_close_are_both_in_time(drops):
    drops.drop("ACME", "bids-1.csv", bid(20, span=f"{DAY}T00:00,{DAY}T12:00", market="dam"))
    drops.drop("ACME", "bids-2.csv", bid(21, span=f"{DAY}T12:00,{NEXT_DAY}T00:00", market="dam"))
    drops.drop("ACME", "bids-3.csv", bid(2, market="dam").replace("energy", "spin"))
    assert [verdict.known_at for verdict in drops.take("-14:00")] == [drops.market.time("-14:00")] * 3


def test_a_bid_with_no_dates_is_late_only_for_what_was_to_come(drops):
    early = drops.submit("ACME", "bids.csv", bid(20, span=",")).message
    assert ("late" in early, f"counts in real time from {EVE} 11:00" in early) == (False, True)
    late = drops.submit("ACME", "bids.csv", bid(21, span=","), "-14:04").message
    assert f"late for the day-ahead market of {DAY}, which closed at {EVE} 10:00:00-07:00." in late


@pytest.mark.parametrize(
    ("hour", "gate"),
    [
        ("2026-03-08,4", "2026-03-08T00:45-08:00"),
        ("2026-11-01,25", "2026-11-01T00:45-07:00"),
        ("2026-11-01,3", "2026-11-01T01:45-07:00"),
    ],
)
def test_a_gate_is_75_elapsed_minutes_before_its_hour_when_the_clocks_change(drops, hour, gate):
    for price, after_s, status in ((20, 0, "accepted"), (21, 1, "rejected")):
        drops.drop("ACME", "bids.csv", f"resource,product,mw,price,Trade Date,HE\nG1,EN,100,{price},{hour}\n")
        at = datetime.fromisoformat(gate).astimezone(UTC) + timedelta(seconds=after_s)
        assert [verdict.status for verdict in drops.intake.run_once(lambda at=at: at, 0)] == [status]


def test_rows_that_a_later_change_to_the_case_puts_at_fault_are_left_out(drops):
    both = bid(900) + f"G1,energy,50,20,{WHOLE_DAY},\nIMP,energy,50,25,{WHOLE_DAY},\n"
    assert drops.submit("ACME", "bids.csv", both).status == "accepted"
    case, warnings = validate_case(drops.case, {"energy_bid_cap": 500}, DAY)
    assert set(case["bids"]["resource"]) == {"IMP", "G2", "L"}
    assert any("accepted before the case changed" in text and "G1 bids energy at 900" in text for text in warnings)


@pytest.mark.parametrize(
    ("at", "market", "status", "said", "unsaid"),
    [
        ("-14:00", "dam", "accepted", "in the case", "late"),
        ("-14:01", "dam", "rejected", f"has closed, the last at {EVE} 10:00:00", "in the case"),
        ("-14:01", "", "accepted", f"late for the day-ahead market of {DAY}, which closed", "late for real time"),
        ("10:45", "rt", "accepted", f"late for real time before {DAY} 12:00", "day-ahead"),
        ("10:46", "", "accepted", f"late for real time before {DAY} 13:00", "in time"),
        ("21:45", "", "accepted", f"late for real time before {DAY} 23:00", "in time"),
        ("21:46", "", "rejected", f"the last at {DAY} 21:45:00", "in the case"),
    ],
)
def test_lateness(drops, at, market, status, said, unsaid):
    verdict = drops.submit("ACME", "bids.csv", bid(20, market=market), at)
    assert (verdict.status, said in verdict.message, unsaid in verdict.message) == (status, True, False), (
        verdict.message
    )


def test_a_base_schedule_has_a_gate_and_a_meter_has_none(drops):
    assert "is late" in drops.submit("ACME", "base_schedules.csv", meter(5, "G1"), "22:00").message
    assert drops.submit("ACME", "meters.csv", meter(5, "G1"), "999:00").status == "accepted"


def test_a_small_file_that_unpacks_to_too_many_rows_is_not_read(drops, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 1000)
    content = io.BytesIO()
    pl.select(resource=pl.repeat("G1", 1001), product=pl.lit("energy"), mw=1.0).write_parquet(content)
    assert "more than the limit of 1,000 rows" in drops.submit("ACME", "bids.parquet", content.getvalue()).message
    wide = "resource,date," + ",".join(f"HE{hour:02}" for hour in range(1, 25)) + f"\nG1,{DAY}{',1' * 24}" * 42 + "\n"
    assert "1,000 rows, counting one for each cell" in drops.submit("ACME", "meters.csv", wide).message


def test_a_file_that_breaks_the_reader_does_not_hold_up_the_next(drops, monkeypatch):
    judge = office.judge
    monkeypatch.setattr(office, "judge", lambda *given: 1 / 0 if "BOLT" in given else judge(*given))
    drops.drop("BOLT", "bids.csv", bid(20, "G2"))
    drops.drop("ACME", "bids.csv", bid(20))
    assert {verdict.sc: verdict.status for verdict in drops.take()} == {"BOLT": "rejected", "ACME": "accepted"}


def test_a_file_keeps_its_time_while_the_operators_tables_have_a_fault(drops):
    resources = drops.case / "resources.csv"
    good = resources.read_text()
    resources.write_text(good.replace("generator", "genrator"))
    drops.drop("ACME", "bids.csv", bid(20, market="dam"))
    with pytest.raises(InputError, match="genrator"):
        drops.take("-15:59")
    resources.write_text(good)
    (verdict,) = drops.take("-13:00")
    assert (verdict.status, verdict.known_at) == ("accepted", drops.market.time("-15:59"))


def test_loads_and_ra_resources_with_no_bid_are_warned_of_before_the_close(tmp_path):
    market = two_coordinators(missing_bid_warning_min=30).unit("RA", 100, sc="BOLT", ra_mw=50)
    market.add("resources", resource="L2", kind="load", sc="CITY").bid("RA", "energy", (100, 9), market="rt")
    drops = Drops(tmp_path, market)
    due = [date_to_warn_of(market.time(at), market.settings) for at in ("-15:29", "-15:30", "-15:59", "-14:01")]
    assert due == [None, DAY, DAY, None]
    warned = missing_bids(drops.intake.view, DAY)
    assert (list(warned), "RA (it has ra_mw)" in warned["BOLT"], "L2 (a load)" in warned["CITY"]) == (
        ["BOLT", "CITY"],
        True,
        True,
    )
    drops.submit("BOLT", "bids.csv", bid(20, "RA"))
    drops.submit("CITY", "bids.csv", bid(20, "L2", f"{DAY}T00:00,{DAY}T12:00"))
    (warning,) = missing_bids(drops.intake.view, DAY).values()
    assert "for L2 (a load, for part of the day)" in warning
