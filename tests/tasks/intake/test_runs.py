"""Submissions in the store, and in the runs that follow."""

import shutil
import subprocess
import sys

import pytest

from tasks.case.blocks import CaseReader
from tasks.case.files.folder import table_files
from tasks.intake.office import Intake
from tasks.operating.arrivals import awaited_forecasts, corrected_dates, unsettled_files
from tasks.running.case_reading import read_for_run
from tests.runs import DAY, NEXT_DAY
from tests.tasks.intake.drops import EVE, WHOLE_DAY, Drops, bid, meter

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cleared(tmp_path_factory):
    """Intake received a bid at 09:59, and stopped before it could judge it."""
    drops = Drops(tmp_path_factory.mktemp("intake"))
    drops.submit("ACME", "forecasts.csv", f"name,mw,market,start,end\nW,9,rt,{EVE}T12:00,{DAY}T00:00\n")
    drops.submit("ACME", "forecasts-dam.csv", "name,mw,market\nW,0,dam\n")
    drops.submit("ACME", "bids-wind.csv", bid(0, "W"))
    drops.drop("ACME", "bids.csv", bid(20))
    drops.receive("-15:59")
    drops.run(through="day_ahead")
    return drops


def test_a_retry_after_the_close_sees_what_the_first_try_saw(cleared):
    assert cleared.day_ahead_price() == 20
    assert cleared.submit("ACME", "bids-later.csv", bid(5), "-14:04").status == "accepted"
    retry = cleared.run(through="day_ahead")
    assert (retry.stages["day_ahead"].reused, cleared.day_ahead_price()) == (True, 20)


def test_real_time_does_not_wait_for_a_coordinators_forecast(cleared):
    assert awaited_forecasts(cleared.db, cleared.case, DAY) == []


def test_a_corrected_meter_supersedes_the_first_and_both_stay(cleared):
    cleared.submit("CITY", "meters.csv", meter(90), "25:00")
    cleared.run()
    cleared.submit("CITY", "meters-corrected.csv", meter(85), "49:00")
    files = unsettled_files(cleared.db, cleared.case)
    assert corrected_dates(cleared.db, cleared.case, cleared.market.settings, files) == [DAY]
    cleared.run(first="settlement", rerun=True)
    price = cleared.value("SELECT DISTINCT price FROM prices WHERE market = 'rtd' AND product = 'energy'")
    energy = "SELECT sum(amount) FROM ledger WHERE sc = 'CITY' AND charge IN ('dam_energy', 'load_imbalance')"
    assert cleared.value(energy) == 24 * (80 * 20 + 5 * price)
    assert cleared.rows("SELECT mw FROM inputs.meters ORDER BY known_at") == [(90,), (85,)]

    assert cleared.dame("lock", "--through", DAY, "--reason", "invoiced").status == 0
    held = cleared.submit("CITY", "meters-third.csv", meter(70), "73:00")
    assert (held.status, f"through {DAY} are locked" in held.message) == ("accepted", True)
    assert cleared.dame("unlock", "--from", DAY, "--reason", "a dispute").status == 0


def test_a_run_opens_no_accepted_file_of_another_day(tmp_path):
    drops = Drops(tmp_path)
    drops.submit("ACME", "bids-1.csv", bid(20, span=f"{NEXT_DAY}T06:00,{NEXT_DAY}T07:00"))
    own = drops.submit("ACME", "bids-2.csv", bid(20, span=WHOLE_DAY))
    files = table_files(drops.case, "bids", (drops.market.time("00:00"), drops.market.time("23:00")))
    assert set(files) == {drops.case / "bids.csv", drops.case / own.case_file}


def test_a_misspelt_meter_file_does_not_stop_the_day_ahead_market(tmp_path):
    drops, warnings = Drops(tmp_path), []
    (drops.case / "meter-may.csv").write_text(meter(90))
    read_for_run(drops.request(through="day_ahead"), {}, CaseReader(), warn=warnings.append)
    assert warnings[0].startswith("meter-may.csv is left out, since this run does not read meters")


def test_the_command_stores_each_verdict_once_under_the_journals_hashes(tmp_path):
    drops = Drops(tmp_path)
    drops.drop("ACME", "bids.csv", bid(20))
    drops.drop("BOLT", "bids.csv", bid(1200, "G2"))
    said = drops.dame("intake", drops.case, "--at", f"{EVE}T09:55")
    assert (said.status, "BOLT/bids.csv is rejected" in said.out) == (0, True)

    # An auditor keeps the store open meanwhile.
    holding = f"import duckdb; held = duckdb.connect({str(drops.db)!r}, read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holding], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as auditor:
        auditor.stdout.readline()
        drops.drop("CITY", "meters.csv", meter(90))
        assert drops.dame("intake", drops.case).status == 0
        auditor.communicate(b"\n")
    assert drops.rows("SELECT sc, file, table_name, status, time_stated FROM submissions ORDER BY sc") == [
        ("ACME", "bids.csv", "bids", "accepted", True),
        ("BOLT", "bids.csv", "bids", "rejected", True),
        ("CITY", "meters.csv", "meters", "accepted", False),
    ]
    assert drops.value("SELECT min(received_at) FROM submissions") == drops.market.time("-15:55")
    assert not drops.faults()
    shutil.copyfile(drops.db, sound := tmp_path / "sound.duckdb")
    for edit in (
        "UPDATE stored.submissions SET status = 'accepted'",
        "DELETE FROM stored.submissions WHERE sc = 'CITY'",
    ):
        drops.tamper(edit)
        assert "the record of intake" in drops.faults()[0]
        shutil.copyfile(sound, drops.db)
    Intake(drops.case, drops.db).store_verdicts()
    assert drops.value("SELECT count(*) FROM submissions") == 3
