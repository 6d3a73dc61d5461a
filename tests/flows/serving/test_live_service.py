"""A real `dame serve --live` on a fast clock, from the day-ahead market to settlement."""

from contextlib import suppress

import psutil
import pytest

from tasks.store import live
from tests.flows.processes import alive, eventually
from tests.flows.serving.service import Service
from tests.runs import DAY, NEXT_DAY, Desk, three_units

pytestmark = pytest.mark.slow

FROM, UNTIL = f"{DAY} 20:00", f"{NEXT_DAY} 00:00"


def live_process(service):
    lock = str(live.live_folder(service.desk.db) / "lock")
    for process in service.family():
        with suppress(psutil.Error):
            if any(file.path == lock for file in process.open_files()):
                return process


def latest_price(desk):
    steps = live.step_files(desk.db, DAY)
    return steps and live.Bundle.read(steps[-1]).tables["prices"].filter(market="rtd", product="energy")["price"][-1]


def test_a_live_day_takes_an_entry_survives_a_kill_and_settles_by_event(tmp_path):
    market = three_units()
    desk = Desk(tmp_path, market)
    with Service(desk, "--live", "--from", FROM, "--until", UNTIL, "--speed", "40") as service:
        # The intervals before 20:00 were missed, and fall back on the day-ahead market that the live run cleared.
        eventually(lambda: service.events("dame.fall-back.ended"))
        assert latest_price(desk) == 20

        entry = {"mw": 40, "reason": "ace", "entered_by": "night desk"}
        slip = service.start("enter-conformance", **entry, start="23:00", end="22:00")
        entered = service.end_of(service.start("enter-conformance", **entry, end="00:00 "))
        assert (entered["type"], "+40 MW from 2" in entered["message"]) == ("COMPLETED", True)
        refused = service.end_of(slip)
        assert (refused["type"], refused["message"]) == (
            "FAILED",
            "Nothing was entered. The end, 22:00, must come after the start, 23:00.",
        )
        assert "Traceback" not in service.log.read_text()
        # G1 has only 100 of the 120 MW, so G2 sets the price.
        eventually(lambda: latest_price(desk) == 30)

        eventually(lambda: live_process(service)).kill()
        eventually(lambda: len(service.runs_of("live")) == 2)
        killed, restarted = (run["id"] for run in service.runs_of("live"))
        assert service.state(killed)["type"] == "CRASHED"
        stored = len(live.step_files(desk.db, DAY))
        eventually(lambda: len(live.step_files(desk.db, DAY)) > stored)

        # The clock left time for a busy machine. The rest of the evening need not be waited for.
        service.post(f"/flow_runs/{restarted}/set_state", state={"type": "CANCELLING"})
        assert service.end_of(restarted)["type"] == "CANCELLED"
        eventually(lambda: not live.is_running(desk.db))
        assert service.end_of(service.start("live", start=FROM, until=UNTIL, speed=0))["type"] == "COMPLETED"
        service.completes("settlement", 1)

        assert service.runs_of("settlement")[0]["created_by"]["type"] == "AUTOMATION"
        assert len(service.runs_of("live")) == 3
        assert ["crashed" in event["payload"]["message"] for event in service.events("dame.run.failed")] == [True]
        family = service.family()
    assert service.process.returncode == 0
    eventually(lambda: not alive(family), 30)

    assert desk.rows("SELECT last_stage, reason FROM runs WHERE status = 'completed' ORDER BY run_id") == [
        ("sufficiency", "day-ahead for live real time"),
        ("real_time", "live real time"),
        ("settlement", "real time cleared"),
    ]
    ((who, entered_at, start),) = desk.rows("SELECT entered_by, entered_at, start FROM inputs.conformance")
    assert (who, market.time("19:55") < entered_at < start) == ("night desk", True)
    prices = desk.rows("SELECT price FROM prices WHERE market = 'rtd' AND product = 'energy' ORDER BY interval_start")
    assert (len(prices), prices[20 * 12], prices[-1]) == (288, (20,), (30,))
    assert desk.value("SELECT sum(amount) FROM ledger WHERE sc = 'L' AND charge = 'dam_energy'") == 80 * 24 * 20
    assert not desk.faults()
