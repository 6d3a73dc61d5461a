"""Files that come, change and break while the market runs. G1 sets $20 up to 100 MW of load, and G2 $30 beyond."""

from functools import partial

import pytest

from tasks.operating.entries import Operator
from tests.flows.live.floor import Floor

pytestmark = pytest.mark.slow
CONFORMANCE = "area,mw,reason,start,end"


@pytest.fixture
def floor(tmp_path):
    return Floor(tmp_path)


def test_a_row_holds_from_the_next_run_whatever_it_says_and_stays_known_after_a_restart(floor):
    backdated = floor.drop("outages.csv", "name,available_mw,known_at", "G1,60,@-20:00")
    floor.live("00:00", "00:15", after={"00:05": backdated})
    floor.live("00:15", "00:20")
    assert floor.rtd_prices() == [20, 20, 30, 30]
    assert floor.rows("SELECT DISTINCT price FROM prices WHERE product = 'energy'") == [(20,)]
    floor.assert_equals_its_replay()


def test_a_file_may_revise_another_over_the_same_span_and_may_be_edited_or_deleted(floor):
    revision = floor.case / "forecasts" / "revision.csv"
    after = {
        "00:00": floor.drop("forecasts/revision.csv", "name,mw", "ISO,120"),
        "00:05": floor.drop("forecasts/revision.csv", "name,mw", "ISO,90"),
        "00:10": floor.drop("forecasts/revision.csv", "name,mw", "ISO,120"),
        "00:15": revision.unlink,
    }
    floor.live("00:00", "00:25", after)
    assert floor.rtd_prices() == [20, 30, 20, 30, 20]
    assert floor.events[1:] == []
    floor.assert_equals_its_replay()


def test_a_broken_file_is_reported_once_and_its_last_good_rows_hold_even_after_a_restart(floor):
    after = {
        "00:00": floor.drop("conformance.csv", CONFORMANCE, "ISO,40,ace,,"),
        "00:05": floor.drop("conformance.csv", CONFORMANCE, "ISO,lots,ace,,"),
        "00:10": floor.drop("outages/bad.csv", "name", "G9"),
    }
    floor.live("00:00", "00:20", after)
    set_aside = [event.message for event in floor.events if event.name == "dame.file.set-aside"]
    assert len(set_aside) == 2
    assert "conformance.csv, row 2, column mw" in set_aside[0]
    assert "outages/bad.csv, row 2, column name" in set_aside[1]
    floor.live("00:20", "00:30", {"00:20": floor.drop("conformance.csv", CONFORMANCE, "ISO,5,ace,,")})
    assert floor.rtd_prices() == [20, 30, 30, 30, 30, 20]
    assert floor.fall_backs() == []


def test_a_file_that_stops_mid_line_waits_and_a_changed_resource_waits_for_another_day(floor):
    file, resources = floor.case / "conformance.csv", floor.case / "resources.csv"
    after = {
        "00:00": lambda: file.write_text("area,reason,mw\nISO,ace,30"),
        "00:05": lambda: file.write_text("area,reason,mw\nISO,ace,30e-1\n"),
        "00:10": lambda: resources.write_text(resources.read_text().replace("100.0", "10.0")),
    }
    floor.live("00:00", "00:25", after)
    assert floor.rows("SELECT mw FROM live.awards WHERE market = 'rtd' ORDER BY interval_start") == [
        (mw,) for mw in (80, 80, 83, 83, 83)
    ]
    (warning,) = [event.message for event in floor.events if event.name == "dame.live.warning"]
    assert "differs from this day's day-ahead market in resources" in warning


def test_an_episode_is_told_when_it_begins_and_ends_and_not_again_after_a_restart(floor):
    floor.live("00:00", "00:20", {"00:00": floor.drop("outages.csv", "name,market,start,end", "G1,rt,@00:05,@00:30")})
    floor.live("00:20", "00:40")
    assert floor.told("dame.shortfall") == [("dame.shortfall.found", "00:05"), ("dame.shortfall.ended", "00:30")]
    assert floor.value("SELECT count(*) FROM live.shortfalls WHERE market = 'rtd' AND mw = 30") == 5


def test_of_two_entries_that_arrive_together_the_later_wins_at_the_next_run(floor):
    def entries(*made):
        def enter():
            for clock, mw, end in made:
                Operator(floor.case, "A", partial(floor.market.time, clock)).enter_conformance(mw, "ace", end=end)

        return enter

    same_span = entries(("00:01", 5, ""), ("00:02", 40, ""))
    longer_span = entries(("00:06", 40, "01:00"), ("00:07", 5, "02:00"))
    floor.live("00:00", "00:15", {"00:00": same_span, "00:05": longer_span}, quiet_s=0.2)
    assert floor.rtd_prices() == [20, 30, 20]
    assert floor.events[1:] == []
    floor.assert_equals_its_replay()
