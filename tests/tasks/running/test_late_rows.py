"""A row that no run of a stage could see leaves that stage as it is."""

import pytest

from dame_models.market_data import series
from schemas.case import Case
from tasks.case import check_case
from tasks.running.conformance_entries import Entries, entry_row
from tasks.running.request import ConformanceEntry
from tasks.store import load_day
from tests.runs import DAY, Desk, three_units, worked_out

AFTERNOON = {"start": "14:00", "end": "15:00"}


@pytest.mark.slow
def test_rows_that_came_too_late_are_settled_without_running_a_market_again(tmp_path):
    market = three_units().unit("I", 10, 90, kind="import")
    desk = Desk(tmp_path, market)
    desk.run()
    market.bid("G1", "energy", (100, 900), market="dam", known_at="-14:04")
    market.bid("G1", "energy", (100, 900), market="rt", known_at="12:46", **AFTERNOON)
    market.forecast("ISO", 99, known_at="23:53").require("spin", 5, known_at="24:00")
    market.add("outages", name="G3", known_at="14:53", **AFTERNOON).add("tags", resource="I", mw=0)
    market.add("telemetry", resource="G1", measured_at="09:56", mw=40, known_at="10:30")
    desk.write(market)
    assert worked_out(desk.run()) == ["settlement"]

    desk.write(
        market.bid("G1", "energy", (100, 25), known_at="12:45", **AFTERNOON).forecast("ISO", 81, known_at="-14:01")
    )
    assert worked_out(desk.run()) == ["real_time", "settlement"]
    assert desk.value("SELECT max(price) FROM prices WHERE market = 'rtd'") == 25
    assert desk.faults() == []

    desk.write(market.forecast("ISO", 82, known_at="-14:00"))
    assert worked_out(desk.run(through="day_ahead")) == ["requirements", "day_ahead"]


@pytest.mark.slow
def test_a_resettlement_takes_the_rows_that_no_market_saw(tmp_path):
    market = three_units().unit("I", 10, 90, kind="import")
    desk = Desk(tmp_path, market)
    desk.run()
    market.add("tags", resource="I", mw=0).add("outages", name="G1", known_at="30:00", **AFTERNOON)
    desk.write(market.add("outages", name="G2", known_at="13:00", **AFTERNOON))
    run = desk.rerun(case=desk.case, first="settlement")
    stored = load_day(desk.db, DAY).case
    assert worked_out(run) == ["settlement"]
    assert (stored["tags"].height, stored["outages"]["name"].to_list()) == (1, ["G1"])
    assert "The case differs in outages" in desk.warnings[-1]


def test_a_conformance_entry_takes_effect_over_rows_that_were_known_later():
    market = three_units()
    for mw, start, end, known_at in (
        (1, "09:00", None, "08:00"),
        (2, "08:00", "10:00", "08:00"),
        (3, None, None, "13:00"),
    ):
        market.add(
            "conformance", area="ISO", mw=mw, reason="ace", market="rtd", start=start, end=end, known_at=known_at
        )
    entry = ConformanceEntry(mw=50, reason="weather", market="rtd", start="10:00", end="12:00")
    case = market.case()
    rows = Entries.over(case["conformance"], [entry_row(case, entry, DAY)]).applied_to(case["conformance"])
    day = market.day().with_case(Case(case.settings, {**case.tables, "conformance": rows}))
    check_case(day.case)
    mw = series.conformance_mw(day.seen_by("rtd"), ["ISO"], "rtd", day.grid("rtd"))[0]
    assert mw[6::12][7:14].tolist() == [0, 2, 2, 50, 50, 1, 3]
    assert (series.conformance_mw(day.case, ["ISO"], "rtd", day.grid("rtd"))[0, 120:144] == 50).all()


@pytest.mark.slow
def test_an_explanation_names_a_late_row_that_left_its_market_reused(tmp_path):
    desk = Desk(tmp_path, three_units())
    desk.run(through="day_ahead")
    desk.write(three_units().bid("G1", "energy", (100, 900), market="dam", known_at="-14:04"))
    assert worked_out(desk.run(through="day_ahead")) == []
    said = " ".join(desk.dame("explain", "award", "G1").out.split())
    assert "known at 10:04 on 2026-06-24, after the market closed" in said
