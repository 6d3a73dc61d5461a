"""The operator's entries, read back as the markets would read them."""

from datetime import date, timedelta

import numpy as np
import pytest

from dame_models.day import MarketDay
from dame_models.market_data import series
from dame_models.market_data.knowledge import seen_by
from schemas.errors import InputError
from schemas.trade_calendar import Grid
from tasks.case import read_case
from tasks.operating.entries import Operator
from tests.markets import Market
from tests.runs import DAY, Desk, three_units


class Shift:
    """An operator at a case, whose clock the test sets."""

    def __init__(self, folder, market):
        self.folder, self.market = market.write(folder), market

    def at(self, clock, seconds=0):
        return Operator(self.folder, " night desk ", lambda: self.market.time(clock) + timedelta(seconds=seconds))

    def _read(self, read, market, clocks):
        case = seen_by(read_case(self.folder), self.market.trade_date, market)
        return [read(case, Grid(self.market.time(clock), 5, 1))[0, 0] for clock in clocks]

    def conformance(self, *clocks, market="rtd"):
        return self._read(lambda case, grid: series.conformance_mw(case, ["ISO"], market, grid), market, clocks)

    def available(self, *clocks, market="rtd"):
        """Of G1."""
        return self._read(
            lambda case, grid: series.outage_limit_mw(case, MarketDay(case, DAY).fleet, market, grid), market, clocks
        )

    def files(self):
        return sorted(path for path in self.folder.rglob("*") if path.name != ".entries.lock")


@pytest.mark.parametrize(("seconds", "first"), [(150, "10:05"), (151, "10:10")])
def test_an_entry_holds_from_the_first_interval_whose_cut_off_has_not_passed(tmp_path, seconds, first):
    shift = Shift(tmp_path, three_units())
    said = shift.at("10:00", seconds).enter_conformance(50, "ace", start="10:00", end="11:00", detail="low\nfrequency")
    assert said == f"Entered the conformance of area ISO in real time: +50 MW from {first} until 11:00."
    entered_at = shift.market.time("10:00") + timedelta(seconds=seconds)
    assert read_case(tmp_path)["conformance"].select(
        "start", "entered_at", "known_at", "entered_by", "detail"
    ).rows() == [(shift.market.time(first), entered_at, entered_at, "night desk", "low frequency")]


@pytest.mark.parametrize("earlier_market", ["rt", "rtd"])
def test_a_later_entry_wins_over_a_shorter_and_more_specific_one(tmp_path, earlier_market):
    shift = Shift(tmp_path, three_units())
    shift.at("10:00").enter_conformance(60, "ace", market=earlier_market, start="18:00", end="19:00")
    said = shift.at("10:00").enter_conformance(100, "ace", start="17:00", end="20:00")
    assert said.endswith("It replaces what was entered for that time.")
    shift.at("10:00").enter_conformance(30, "ace", start="19:00", end="22:00")
    for market in ("rtd", "fmm"):
        assert shift.conformance("16:55", "17:00", "18:30", "19:00", "22:00", market=market) == [0, 100, 100, 30, 0]


def test_ending_keeps_the_record_and_can_leave_the_other_markets_alone(tmp_path):
    shift = Shift(tmp_path, three_units())
    shift.at("10:00").enter_conformance(60, "ace")
    assert shift.at("11:00").end_conformance("ACE is back", market="rtd").endswith("in RTD from 11:05.")
    shift.at("11:50").end_conformance("all clear")
    assert shift.conformance("11:00", "11:05", "33:00") == [60, 0, 0]
    assert shift.conformance("11:45", "12:00", market="fmm") == [60, 0]
    assert read_case(tmp_path)["conformance"].filter(mw=60)["end"].to_list() == [shift.market.time("34:05")]
    with pytest.raises(InputError, match=r"No conformance of area ISO in real time holds at 13:05"):
        shift.at("13:00").end_conformance("twice")


def test_ending_a_forced_outage_leaves_a_planned_one_standing(tmp_path):
    planned = three_units().add("outages", name="G1", available_mw=40, start="20:00", end="22:00")
    shift = Shift(tmp_path, planned)
    before = (tmp_path / "outages.csv").read_bytes()
    shift.at("10:00").enter_outage(" G1 ", "tube leak")
    said = shift.at("12:00").end_outage("G1", "repaired")
    assert said == "Ended the outage of G1 from 12:05. Another starts at 20:00, and still stands."
    assert shift.available("10:00", "10:05", "12:00", "12:05", "20:00", "22:00") == [100, 0, 0, 100, 40, 100]
    with pytest.raises(InputError, match="To cancel the one that starts at 20:00, give that time"):
        shift.at("13:00").end_outage("G1", "postponed")
    shift.at("13:00").end_outage("G1", "postponed", at="20:00")
    assert shift.available("20:00") == [100]
    assert (tmp_path / "outages.csv").read_bytes() == before


def test_an_outage_given_by_the_hour_and_for_one_market_is_ended_whole(tmp_path):
    market = three_units().add("outages", name="G1", market="rtd", end="11:00")
    shift = Shift(tmp_path, market.add("outages", name="G1", market="rtd", available_mw=50, start="11:00"))
    assert shift.at("10:00").end_outage("G1", "back early") == "Ended the outage of G1 from 10:05."
    assert shift.available("10:00", "10:05", "11:00", "99:00") == [0, 100, 100, 100]


def test_a_branch_returns_to_its_emergency_limit_too(tmp_path):
    market = Market().node("A").node("B").line("A", "B", 50, emergency_limit_mw=70)
    shift = Shift(tmp_path, market.unit("G1", 100, 20, node="A").load(10, node="B"))
    shift.at("10:00").enter_outage("AB", "fire", 20)
    shift.at("11:00").end_outage("AB", "fire is out")
    outages, grid = read_case(tmp_path)["outages"], Grid(market.time("11:00"), 5, 2)
    for whole_mw in (50, 70):
        assert series.branch_limit_mw(outages, ["AB"], np.array([whole_mw]), "rtd", grid).tolist() == [[20, whole_mw]]


@pytest.mark.parametrize(
    ("now", "start", "end", "span"),
    [
        ("10:00", "23:00 ", " 00:00", ("23:00", "24:00")),
        ("08:00", "", "0:00", ("08:05", "24:00")),
        ("22:00", "23:00", "01:00", ("23:00", "25:00")),
        ("23:00", "00:00", "02:00", ("24:00", "26:00")),
        ("23:58", "", "00:30", ("24:05", "24:30")),
        ("10:00", "2026-06-27 06:00", "2026-06-27T14:00Z", ("54:00", "55:00")),
    ],
)
def test_times_are_read_as_an_operator_means_them(tmp_path, now, start, end, span):
    shift = Shift(tmp_path, three_units())
    shift.at(now).enter_conformance(5, "ace", start=start, end=end)
    assert read_case(tmp_path)["conformance"].select("start", "end").row(0) == tuple(map(shift.market.time, span))


def test_the_repeated_hour_needs_an_offset(tmp_path):
    operator = Shift(tmp_path, Market(date(2026, 11, 1)).unit("G1", 100, 20).load(80)).at("00:10")
    with pytest.raises(InputError, match=r"clocks change at 01:30.*as in 2026-11-01 01:30-0700"):
        operator.enter_outage("G1", "test", end="01:30")
    assert operator.enter_outage("G1", "test", end="2026-11-01 01:30-0800").endswith("from 00:15 until 01:30 PST.")


@pytest.mark.parametrize(
    ("form", "fields", "fault"),
    [
        ("enter_conformance", {"mw": 5, "start": "18:00", "end": "17:00"}, "The end, 17:00, must come after the start"),
        ("enter_conformance", {"mw": 5, "end": "10:05"}, "must come after the next interval starts, 10:05"),
        ("enter_conformance", {"mw": 5, "start": "06:00"}, "06:00 has passed"),
        ("enter_conformance", {"mw": 5, "start": "25:00"}, "'25:00' is not a time"),
        ("enter_conformance", {"mw": 5, "end": "9999-12-31 23:00"}, "is not a time"),
        ("enter_conformance", {"mw": 5, "area": "IOS"}, "'IOS' is not an area; the nearest is 'ISO'"),
        ("enter_conformance", {"mw": float("nan")}, "must be a number"),
        ("enter_conformance", {"mw": 5, "reason": "whim"}, "'whim' is not a reason for conformance"),
        ("enter_outage", {"name": "g1"}, "not a resource or a branch; the nearest is 'G1'"),
        ("enter_outage", {"name": "G1", "available_mw": 100}, "100 MW is no outage"),
        ("enter_outage", {"name": "G1", "available_mw": -1}, "cannot be negative"),
        ("enter_outage", {"name": "G1", "reason": " "}, "Give a reason"),
        ("enter_outage", {"name": "G1", "reason": "#ERROR!"}, "cannot be stored: holds a spreadsheet error"),
        ("enter_exceptional_dispatch", {"resource": "G1", "mw": 101}, "above G1's maximum of 100 MW"),
        ("enter_exceptional_dispatch", {"resource": "G1", "mw": -1}, "below G1's minimum of 0 MW"),
        ("enter_exceptional_dispatch", {"resource": "L", "mw": 1}, "L is a load resource"),
        ("end_exceptional_dispatch", {"resource": "G1"}, "none to end"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(tmp_path, form, fields, fault):
    shift = Shift(tmp_path, three_units())
    before = shift.files()
    with pytest.raises(InputError, match=fault) as refusal:
        getattr(shift.at("10:00"), form)(**{"reason": "ace"} | fields)
    assert "\n" not in str(refusal.value)
    assert shift.files() == before


def test_a_broken_file_does_not_stop_an_entry(tmp_path):
    shift = Shift(tmp_path, three_units())
    for table in ("bids", "outages"):
        (tmp_path / f"{table}.csv").write_text("name,available_mw\nG1,plenty\n")
    assert "fully out from 10:05 until 10:05 on 2026-07-02" in shift.at("10:00").enter_outage("G1", "tripped")


@pytest.mark.slow
def test_entries_move_real_time_and_are_stored_with_the_run(tmp_path):
    desk = Desk(tmp_path)
    shift = Shift(desk.case, three_units())
    shift.at("08:00").enter_exceptional_dispatch("G3", 30, "voltage support")
    shift.at("09:00").end_exceptional_dispatch("G3", "voltage is back")
    shift.at("10:00").enter_outage("G1", "mill down", 50)
    shift.at("11:00").end_outage("G1", "mill back")
    shift.at("12:00").enter_conformance(40, "ace")
    shift.at("13:00").end_conformance("ACE is back")
    desk.run()

    def dispatch(clock):
        sql = "SELECT resource, mw FROM awards WHERE market = 'rtd' AND product = 'energy' AND interval_start = ?"
        return {name: round(mw) for name, mw in desk.rows(sql, shift.market.time(clock)) if mw > 0.5}

    assert [dispatch(f"{hour:02}:05") for hour in range(7, 14)] == [
        {"G1": 80},
        {"G1": 50, "G3": 30},
        {"G1": 80},
        {"G1": 50, "G2": 30},
        {"G1": 80},
        {"G1": 100, "G2": 20},
        {"G1": 80},
    ]
    assert desk.rows("SELECT reason, entered_by, entered_at FROM inputs.outages ORDER BY entered_at") == [
        ("mill down", "night desk", shift.market.time("10:00")),
        ("mill back", "night desk", shift.market.time("11:00")),
    ]
