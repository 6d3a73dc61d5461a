"""What `dame status` says, at chosen times of day, of a store in which 25 and 26 June are settled."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.operating import arrivals, timetable
from tasks.operating.service_note import ServiceNote, only_service_of, read_service_note, write_service_note
from tasks.operating.status import read_status
from tasks.running.day_run import open_run
from tasks.store import live
from tests.runs import DAY, NEXT_DAY, Desk, three_units

ZONE = "America/Los_Angeles"
THIRD = NEXT_DAY + timedelta(days=1)


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), ZoneInfo(ZONE))


def serve(desk, **changes):
    note = ServiceNote(desk.case, ZONE, scheduled=True, live=False, catch_up_days=31, since=at(DAY, 8))
    write_service_note(desk.db, replace(note, **changes))


def concerns(desk, now):
    """As they stand while the service runs."""
    with only_service_of(desk.db):
        return [(each.kind, each.stage, each.first_date, each.last_date) for each in read_status(desk.db, now).concerns]


def test_a_store_that_replays_history_is_never_overdue(settled):
    said = settled.dame("status")
    assert said.status == 0
    assert "only replays history" in said.out
    assert f"2 trade dates from {DAY}: 2 settled." in said.out
    serve(settled, scheduled=False)
    said = settled.dame("status", "--format", "json")
    found = json.loads(said.out)
    assert (said.status, found["overdue"], found["concerns"], found["upcoming"]) == (0, False, [], [])
    assert [(day["trade_date"], day["state"], day["run_id"]) for day in found["days"]] == [
        (str(DAY), "settled", 1),
        (str(NEXT_DAY), "settled", 2),
    ]


def test_tomorrows_market_waits_from_the_close_and_is_overdue_from_one_o_clock(settled):
    serve(settled)
    assert concerns(settled, at(NEXT_DAY, 9, 59)) == []
    assert concerns(settled, at(NEXT_DAY, 12, 59)) == [("waiting", "day_ahead", THIRD, THIRD)]
    assert concerns(settled, at(NEXT_DAY, 13)) == [("overdue", "day_ahead", THIRD, THIRD)]
    assert concerns(settled, at(THIRD, 13)) == [("overdue", "day_ahead", THIRD, THIRD + timedelta(days=1))]
    with only_service_of(settled.db):
        morning, afternoon = (read_status(settled.db, at(NEXT_DAY, hour)) for hour in (9, 14))
    assert [(each.at, each.trade_date) for each in morning.upcoming] == [
        (at(NEXT_DAY, 10), THIRD),
        (at(NEXT_DAY, 13), THIRD),
    ]
    assert "tries at 17:00" in afternoon.concerns[0].remedy


def test_the_deadline_is_a_setting_that_changes_no_stages_key(settled):
    serve(settled)
    settled.write(three_units(day_ahead_due="15:30", settlement_due_h=2, retention_days=9))
    assert not read_status(settled.db, at(NEXT_DAY, 15, 29)).overdue
    assert read_status(settled.db, at(NEXT_DAY, 15, 30)).overdue
    assert settled.run(skip_unchanged=True).run_id == 1


def test_a_service_that_died_is_missed_and_the_command_exits_1(settled):
    serve(settled)
    said = settled.dame("status")
    assert said.status == 1
    assert "The service has stopped" in said.out
    assert f"Overdue  The day-ahead market for {THIRD} to " in said.out


def test_a_new_service_owes_nothing_for_the_days_before_it(tmp_path):
    desk = Desk(tmp_path, three_units())
    with pytest.raises(InputError, match="no store"):
        read_status(desk.db)
    serve(desk)
    assert concerns(desk, at(DAY, 9)) == []
    assert concerns(desk, at(DAY, 13)) == [("overdue", "day_ahead", NEXT_DAY, NEXT_DAY)]
    # A restart does not forgive what was due.
    serve(desk, since=at(NEXT_DAY, 8))
    assert read_service_note(desk.db).since == at(DAY, 8)
    (desk.case / "market.toml").write_text("timezone = 'Nowhere'\n")
    assert concerns(desk, at(NEXT_DAY, 9)) == [
        ("overdue", "day_ahead", NEXT_DAY, NEXT_DAY),
        ("failed", "validate", None, None),
    ]


@pytest.mark.slow
def test_a_finished_day_says_what_it_is_waiting_for(tmp_path):
    desk = Desk(tmp_path, three_units().forecast("ISO", 80, market="rt", start="00:00", end="23:00"))
    desk.run(DAY, through="day_ahead")
    desk.run(NEXT_DAY, through="day_ahead")
    serve(desk)
    assert concerns(desk, at(DAY, 23, 59)) == []
    assert concerns(desk, at(NEXT_DAY, 5, 59)) == [("waiting", "real_time", DAY, DAY)]
    late = read_status(desk.db, at(NEXT_DAY, 6)).concerns[0]
    assert (late.kind, late.first_date) == ("overdue", DAY)
    assert "real-time forecasts of ISO" in late.message
    assert f"dame rerun --date {DAY} --from real_time --case {desk.case}" in late.remedy

    live.Bundle({}).write(live.step_file(desk.db, DAY, 0))
    serve(desk, live=True)
    assert concerns(desk, at(DAY, 9)) == [("overdue", "real_time", DAY, DAY)]
    with live.running_alone(desk.db):
        assert concerns(desk, at(DAY, 9)) == []
        assert read_status(desk.db, at(DAY, 9)).days[0].state == "live"
        silent = read_status(desk.db, datetime.now(ZoneInfo(ZONE)) + timedelta(minutes=20))
    assert "stored nothing for 20 minutes" in silent.concerns[0].message


@pytest.mark.slow
def test_a_market_cleared_by_hand_a_day_ahead_follows_the_clock(tmp_path):
    desk = Desk(tmp_path, three_units())
    tomorrow = datetime.now(ZoneInfo(ZONE)).date() + timedelta(days=1)
    desk.run(tomorrow, through="day_ahead")
    assert not read_status(desk.db, at(tomorrow, 12)).overdue
    assert read_status(desk.db, at(tomorrow, 13)).overdue


def test_failed_running_and_stale_days_are_told_with_a_remedy(settled):
    (settled.case / "outages.csv").write_text("name,available_mw\nG1,lots\n")
    with pytest.raises(InputError):
        settled.run(THIRD)
    (settled.case / "outages.csv").write_text("name,available_mw\nG1,0\n")
    with open_run(settled.request(through="day_ahead")) as run:
        run.run_stage("validate")
        assert read_status(settled.db).days[0].running_run_id == 4
        for stage in run.stages[1:]:
            run.run_stage(stage)
    found = read_status(settled.db)
    assert [(day.state, day.stale) for day in found.days] == [("cleared", False), ("settled", True), ("failed", False)]
    failed, stale = found.concerns
    assert (failed.kind, failed.stage, "outages.csv" in failed.message) == ("failed", "validate", True)
    assert f"dame rerun --date {NEXT_DAY} --reason" in stale.remedy
    assert not found.overdue


def test_locked_dates_and_the_meter_files_that_wait_for_them(settled):
    serve(settled, scheduled=False)
    assert settled.dame("lock", "--through", DAY, "--reason", "closed").status == 0
    (settled.case / "meters.csv").write_text(f"resource,mw,start,end\nL,92,{DAY}T00:00,{NEXT_DAY}T00:00\n")
    found = read_status(settled.db)
    assert [day.locked for day in found.days] == [True, False]
    assert ["yet to take up 1 meter or tag file" in concern.message for concern in found.concerns] == [True]
    arrivals.note_held(settled.db, arrivals.unsettled_files(settled.db, settled.case), DAY)
    assert ["dame unlock" in concern.remedy for concern in read_status(settled.db).concerns] == [True]


def test_a_market_that_a_lock_holds_up_is_overdue_and_the_remedy_is_to_unlock(settled):
    serve(settled)
    assert settled.dame("lock", "--through", THIRD, "--reason", "a slip").status == 0
    late = read_status(settled.db, at(NEXT_DAY, 13)).concerns[0]
    assert (late.kind, f"through {THIRD} is locked" in late.message) == ("overdue", True)
    assert f"dame unlock --from {THIRD}" in late.remedy


def test_the_timetable_follows_the_close_and_the_clocks():
    late_close = Settings(day_ahead_close="14:30")
    assert timetable.day_ahead_times(late_close) == [time(14, 30), time(15, 30), time(17, 30), time(21, 30)]
    assert timetable.day_ahead_due(NEXT_DAY, late_close) == at(DAY, 15, 30)
    india = Settings(timezone="Asia/Kolkata")
    start = datetime(2026, 6, 25, 9, 15, tzinfo=ZoneInfo("Asia/Kolkata"))
    assert timetable.next_hourly_run(start, india) == start + timedelta(hours=1)
    assert timetable.next_hourly_run(start - timedelta(seconds=1), india) == start


@pytest.mark.slow
def test_status_needs_no_prefect():
    check = "import sys, tasks.operating.status; assert 'prefect' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
