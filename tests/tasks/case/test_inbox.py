"""What a live day comes to know as its files change."""

import shutil
from datetime import timedelta

import pytest

from dame_models.market_data import spans
from dame_models.market_data.knowledge import known_by
from schemas.trade_calendar import Grid
from tasks.case import check_case
from tasks.case.inbox import Inbox
from tests.markets import TRADE_DATE, Market


def market():
    return Market().unit("G1", 100).bid("G1", "energy", (50, 20), (100, 25)).load(80)


class Office:
    def __init__(self, folder, stated):
        self.market, self.folder = stated, stated.write(folder)
        self.inbox = Inbox(folder, stated.case(), TRADE_DATE)
        assert self.read("00:00").tables == []

    def read(self, clock, changed=None):
        """What was known before must stay exactly as it was."""
        if changed:
            shutil.rmtree(self.folder)
            changed.write(self.folder)
        arrival, before = self.market.time(clock), self.inbox.case
        delivery = self.inbox.read(arrival, lambda stamps: ())
        check_case(self.inbox.case)
        earlier = [known_by(case, arrival - timedelta(microseconds=1)) for case in (before, self.inbox.case)]
        assert all(rows.equals(earlier[1][name]) for name, rows in earlier[0].tables.items())
        return delivery

    def hourly(self, table, key, name, column="mw", hours=5):
        grid = Grid(self.market.time("00:00"), 60, hours)
        return spans.mean(self.inbox.case[table], key, [name], "rtd", grid, column, absent=-1)[0].tolist()


def test_an_edited_row_does_not_hide_the_shorter_rows_that_overrode_it(tmp_path):
    office = Office(tmp_path, market().forecast("ISO", 95, start="02:00", end="03:00"))
    edited = market().forecast("ISO", 95, start="02:00", end="03:00")
    edited.rows["forecasts"][0]["mw"] = 70
    assert office.read("00:30", edited).tables == ["forecasts"]
    assert office.hourly("forecasts", "name", "ISO") == [70, 70, 95, 70, 70]


def test_an_outage_that_is_cut_short_or_deleted_ends_but_its_past_stands(tmp_path):
    def out_until(end):
        return market().add("outages", name="G1", start="01:00", end=end)

    office = Office(tmp_path, out_until("04:00"))
    office.read("00:30", out_until("03:00"))
    assert office.hourly("outages", "name", "G1", "available_mw") == [-1, 0, 0, 100, -1]
    office.read("02:00", market())
    assert office.hourly("outages", "name", "G1", "available_mw") == [-1, 0, 100, 100, -1]


def test_editing_one_step_sends_the_whole_curve_again_and_a_deleted_curve_stands(tmp_path):
    office = Office(tmp_path, market())
    office.read("01:00", Market().unit("G1", 100).bid("G1", "energy", (50, 20), (100, 40)).load(80))
    sent = office.inbox.case["bids"].filter(known_at=office.market.time("01:00"))
    assert sent.select("resource", "mw", "price").rows() == [("G1", 50, 20), ("G1", 100, 40)]
    delivery = office.read("02:00", Market().unit("G1", 100).load(80))
    assert (delivery.tables, "deleted rows stay in force" in delivery.warnings[0]) == ([], True)


def test_a_later_known_at_is_kept_and_the_row_may_be_changed_until_then(tmp_path):
    def conformed(mw):
        return market().add("conformance", area="ISO", mw=mw, reason="ace", known_at="03:00")

    office = Office(tmp_path, market())
    office.read("01:00", conformed(5))
    office.read("02:00", conformed(7))
    assert office.inbox.case["conformance"].select("mw", "known_at").rows() == [(7, office.market.time("03:00"))]


def test_a_moved_file_changes_nothing_and_an_untouched_one_is_not_read(tmp_path, monkeypatch):
    office = Office(tmp_path, market())
    (tmp_path / "bids").mkdir()
    (tmp_path / "bids.csv").rename(tmp_path / "bids" / "all.csv")
    assert office.read("01:00").tables == []
    monkeypatch.setattr("tasks.case.inbox.read_files", lambda *_: pytest.fail("a file was read"))
    assert office.read("02:00").tables == []


def test_a_sound_file_is_taken_beside_a_faulty_one(tmp_path):
    office = Office(tmp_path, market())
    (tmp_path / "telemetry").mkdir()
    for name in ("G1", "G9"):
        (tmp_path / "telemetry" / f"{name}.csv").write_text(f"resource,measured_at,mw\n{name},2026-06-25T00:59,60\n")
    assert list(office.read("01:00").set_aside) == ["telemetry/G9.csv"]
    assert office.inbox.case["telemetry"].select("resource", "known_at").rows() == [("G1", office.market.time("01:00"))]
    assert office.read("01:05").set_aside == {}


def test_only_a_row_that_was_seen_to_arrive_late_misses_tomorrows_day_ahead_market(tmp_path):
    stated = market()
    inbox = Inbox(tmp_path, stated.case(), TRADE_DATE)
    for clock, name in (("12:00", "G1"), ("13:00", "L")):
        stated.add("outages", name=name, start="24:00", end="30:00").write(tmp_path)
        inbox.read(stated.time(clock), lambda stamps: ())
    rows = inbox.listed_for(stated.time("10:00"))["outages"].sort("name")
    assert rows["known_at"].to_list() == [stated.time("10:00"), stated.time("13:00")]


def test_revisions_that_came_while_nobody_looked_keep_their_order_and_reach_tomorrows_market(tmp_path):
    stated = market()
    inbox = Inbox(tmp_path, stated.case(), TRADE_DATE)
    for mw, known_at in ((70, None), (90, "08:00"), (95, "09:00")):
        stated.forecast("ISO", mw, start="24:00", end="25:00", known_at=known_at)
    stated.write(tmp_path)
    assert inbox.read(stated.time("12:00"), lambda stamps: ()).set_aside == {}
    for rows, clock in (
        (inbox.case["forecasts"], "12:00"),
        (inbox.listed_for(stated.time("10:00"))["forecasts"], "10:00"),
    ):
        revisions = rows.drop_nulls("start").sort("known_at")
        assert revisions["mw"].to_list() == [70, 90, 95]
        assert revisions["known_at"].to_list() == [stated.time(clock) - timedelta(microseconds=us) for us in (2, 1, 0)]
