"""What the unattended flows decide to run, through the real markets and store but with no server."""

from datetime import datetime, time, timedelta
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest

from flows import events
from flows.serving.duties import Duties
from flows.serving.lateness import LateWatch
from flows.serving.market import ServedMarket
from flows.serving.watch import MeterWatch
from tasks.operating.due import turn_at
from tasks.store import live, load_day
from tests.markets import Market
from tests.runs import DAY, NEXT_DAY, Desk, run_request, three_units

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def emitted():
    said = []
    with patch.object(events, "emit_event", lambda event, resource, payload: said.append((event, resource, payload))):
        yield said


def day(ahead):
    return DAY + timedelta(days=ahead)


def duties_of(desk, run=run_request, **options):
    return Duties(ServedMarket(desk.case, desk.db, quiet_s=0, **options), run)


def asked(desk, duty, *arguments, **options):
    """The dates and stages that a duty would run."""
    requests = []
    getattr(duties_of(desk, requests.append, **options), duty)(*arguments)
    return [(request.trade_date, request.through) for request in requests]


def meters(desk, name, mw, trade_date=DAY):
    (desk.case / "meters").mkdir(exist_ok=True)
    rows = "".join(f"{who},{mw},{trade_date}T00:00,{trade_date + timedelta(days=1)}T00:00\n" for who in ("L", "G1"))
    (desk.case / "meters" / name).write_text(f"resource,mw,start,end\n{rows}")


def test_missed_days_are_caught_up_in_order(settled):
    assert asked(settled, "catch_up", day(4)) == [(day(n), "day_ahead") for n in (2, 3, 4)]


def test_a_late_duplicate_leaves_a_cleared_day_alone_though_bids_have_changed(settled):
    settled.write(three_units(g1_price=25))
    assert asked(settled, "catch_up", NEXT_DAY, 2, True) == []
    assert asked(settled, "day_ahead", DAY, 2) == []
    assert asked(settled, "sufficiency") == asked(settled, "real_time", NEXT_DAY) == asked(settled, "settlement") == []


def test_a_gap_too_long_to_catch_up_is_told_of(settled, emitted):
    assert len(asked(settled, "catch_up", day(4), 2, True, catch_up_days=2)) == 3
    assert asked(settled, "catch_up", day(5), catch_up_days=2) == emitted == []
    assert asked(settled, "catch_up", day(5), 2, True, catch_up_days=2) == [(day(5), "day_ahead")]
    ((event, _, payload),) = emitted
    assert event == "dame.days.skipped"
    assert f"--date {day(2)} --to {day(4)}" in payload["message"]


def test_only_the_day_ahead_schedule_starts_an_empty_store(tmp_path):
    desk = Desk(tmp_path, three_units())
    assert asked(desk, "catch_up", DAY) == []
    assert asked(desk, "catch_up", DAY, 2, True) == [(DAY, "day_ahead")]


def test_a_day_without_data_holds_up_the_days_after_it(settled):
    market = Market(interval_minutes=60).unit("G1", 100, 20).load(80, forecast=None)
    settled.write(market.forecast("ISO", 80, end="48:00").forecast("ISO", 80, start="72:00"))
    duties = duties_of(settled)
    duties.catch_up(day(3), 0)
    assert duties.run_ids == []
    assert ["gap" in str(error) for error in duties.errors] == [True]


def test_real_time_waits_for_its_data_and_lost_events_are_made_good(tmp_path, emitted):
    market = three_units().forecast("ISO", 80, market="rt", start="00:00", end="23:00")
    desk = Desk(tmp_path, market.forecast("ISO", 80, market="rt", start="24:00", end="48:00"))
    duties = duties_of(desk)
    duties.catch_up(DAY, start_afresh=True)
    duties.catch_up(NEXT_DAY)
    assert asked(desk, "sufficiency") == [(DAY, "sufficiency"), (NEXT_DAY, "sufficiency")]
    assert asked(desk, "real_time", NEXT_DAY) == []
    assert [(event, payload["trade_date"]) for event, _, payload in emitted] == [("dame.real-time.waiting", str(DAY))]

    desk.write(market.forecast("ISO", 92, market="rt", start="23:00", end="24:00"))
    assert asked(desk, "real_time", NEXT_DAY) == [(DAY, "real_time"), (NEXT_DAY, "real_time")]
    duties.real_time(DAY)
    duties.settlement()
    assert duties.errors == []
    assert (desk.load_pays(), desk.load_pays(NEXT_DAY)) == (80 * 24 * 20 + 12 * 20, None)


def test_meter_files_resettle_their_own_day_once(settled):
    duties = duties_of(settled)
    meters(settled, "a.csv", 92, NEXT_DAY)
    duties.settlement()
    assert (settled.load_pays(), settled.load_pays(NEXT_DAY)) == (80 * 24 * 20, 92 * 24 * 20)
    meters(settled, "a.csv", 92, NEXT_DAY)
    assert asked(settled, "settlement") == []
    meters(settled, "a.csv", 86, NEXT_DAY)
    assert asked(settled, "settlement") == [(NEXT_DAY, "settlement")]
    (settled.case / "meters" / "a.csv").unlink()
    assert asked(settled, "settlement") == []


def test_a_bad_meter_file_is_named_and_tried_again(settled):
    meters(settled, "a.csv", "ninety")
    for _ in range(2):
        duties = duties_of(settled)
        duties.settlement()
        assert ["a.csv" in str(error) for error in duties.errors] == [True]
    assert settled.statuses() == ["completed"] * 2


def test_the_watch_tells_once_of_a_finished_file(settled, emitted):
    watch = MeterWatch(ServedMarket(settled.case, settled.db, quiet_s=0))
    meters(settled, "a.csv.part", 92)
    watch.look()
    meters(settled, "a.csv", 92)
    MeterWatch(ServedMarket(settled.case, settled.db, quiet_s=3600)).look()
    assert emitted == []
    watch.look()
    watch.look()
    assert [(event, resource["dame.next-stage"]) for event, resource, _ in emitted] == [
        ("dame.meters.changed", "settlement")
    ]


def test_trouble_is_told_once_by_the_run_that_finds_it(tmp_path, emitted):
    desk = Desk(tmp_path, Market(interval_minutes=60).unit("G1", 100, 20).load(120))

    def told(run, before):
        emitted.clear()
        events.emit_results(desk.db, load_day(desk.db, DAY, run.run_id), run, before)
        return {event: resource.get("dame.next-stage") for event, resource, _ in emitted}

    cleared = desk.run(through="day_ahead")
    assert told(cleared, None) == {"dame.day-ahead.cleared": "sufficiency", "dame.shortfall.found": None}
    tested = desk.rerun(first="sufficiency", through="sufficiency")
    assert told(tested, cleared) == {"dame.sufficiency.tested": "real_time", "dame.sufficiency.failed": None}
    assert "ISO offers up x96" in emitted[-1][2]["message"]
    assert told(desk.rerun(), tested) == {}


def test_days_that_are_live_are_not_replayed(tmp_path, emitted):
    desk = Desk(tmp_path, three_units())
    desk.run(DAY, through="day_ahead")
    desk.run(NEXT_DAY, through="day_ahead")
    assert asked(desk, "real_time", NEXT_DAY, rehearsed_from=NEXT_DAY) == [(DAY, "real_time")]
    live.Bundle({}).write(live.step_file(desk.db, DAY, 0))
    with live.running_alone(desk.db):
        assert asked(desk, "real_time", NEXT_DAY) == emitted == []
    assert asked(desk, "real_time", NEXT_DAY) == []
    ((event, _, payload),) = emitted
    assert (event, "was begun live" in payload["message"]) == ("dame.real-time.waiting", True)


def test_an_hourly_run_leaves_what_another_is_stuck_in_and_does_the_rest(settled, emitted):
    with turn_at(settled.db, "real_time"):
        assert asked(settled, "hourly", day(2), 0) == [(day(2), "day_ahead")]
    ((event, _, payload),) = emitted
    assert (event, "still at work on real_time" in payload["message"]) == ("dame.real-time.waiting", True)


def test_scheduled_runs_keep_the_operators_entries_and_a_run_by_hand_says_so(settled):
    meters(settled, "a.csv", 92)
    requests = []
    for by_hand in (False, True):
        Duties(ServedMarket(settled.case, settled.db, quiet_s=0), requests.append, by_hand=by_hand).catch_up(day(2))
    assert [(request.requested_by, request.reason) for request in requests] == [
        ("schedule", "scheduled day-ahead"),
        ("operator", "day-ahead, started by hand"),
    ]
    duties_of(settled, requests.append).settlement()
    assert requests[-1].keep_conformance


def test_a_market_that_is_not_published_by_one_o_clock_is_told_of_once(settled, emitted):
    market = ServedMarket(settled.case, settled.db)
    watch = LateWatch(market)

    def at(ahead, hour, minute=0):
        return datetime.combine(day(ahead), time(hour, minute), ZoneInfo("America/Los_Angeles"))

    market.note_service(scheduled=False)
    LateWatch(market).look(at(1, 13))
    market.note_service(scheduled=True)
    watch.look(at(0, 13))
    watch.look(at(1, 12, 59))
    assert emitted == []
    watch.look(at(1, 13))
    # Another watch is a service that has been restarted. The next morning it is still the same market that is late.
    for now in (at(1, 14), at(2, 9)):
        watch.look(now)
        LateWatch(market).look(now)
    watch.look(at(2, 13))
    assert [(event, payload["trade_date"]) for event, _, payload in emitted] == [
        ("dame.day-ahead.late", str(day(2))),
        ("dame.day-ahead.late", str(day(3))),
    ]
