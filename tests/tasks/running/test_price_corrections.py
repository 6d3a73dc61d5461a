"""An operator's price correction, through the store."""

import lzma
import shutil
from pathlib import Path

import duckdb
import pytest

from schemas.errors import InputError
from tasks import api
from tasks.store import find_run
from tests.runs import DAY, NEXT_DAY, Desk, run_request, three_units, worked_out
from tests.tasks.finality.books import correct, correction, lock, revert

pytestmark = pytest.mark.slow

CORRECTED = "SELECT market, price, energy, original_price FROM prices WHERE original_price IS NOT NULL"


def test_the_command_resettles_the_day_without_its_case_and_solves_nothing(settled, prefect_api):
    shutil.rmtree(settled.case)
    awards = settled.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL")
    options = ("--market", "dam", "--at", "12:00", "--until", "13:00", "--price", 50, "--reason", "a wrong limit")
    said = settled.dame("correct-price", "--date", DAY, *options, "--by", "desk")
    assert said.status == 0, said.err
    assert settled.load_pays() == 40_800
    assert worked_out(find_run(settled.db, DAY)) == ["settlement"]
    assert settled.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL") == awards
    assert settled.rows(CORRECTED) == [("dam", 50, 50, 20)]
    assert settled.rows("SELECT DISTINCT run_id FROM history.prices WHERE price = 50") == [(3,)]
    assert settled.rows("SELECT reason, entered_by, entered_at <= now() FROM inputs.price_corrections") == [
        ("a wrong limit", "desk", True)
    ]
    assert api.read_store(settled.db, DAY)["prices"].filter(original_price=20)["price"].to_list() == [50]
    assert not find_run(settled.db, NEXT_DAY).stale
    assert settled.faults() == []

    for table in ("stored.corrected_prices", "stored_inputs.price_corrections"):
        settled.tamper(f"UPDATE {table} SET price = price + 1")
        assert any(table in fault and "edited" in fault for fault in settled.faults(DAY))
        settled.tamper(f"UPDATE {table} SET price = price - 1")


def test_a_correction_outlasts_later_runs_and_can_be_corrected(settled):
    correct(settled)
    settled.write(three_units().add("meters", resource="L", mw=80))
    settled.rerun(first="settlement", case=settled.case)
    assert settled.load_pays() == 40_800
    correct(settled, 30, at="11:00", until="00:00")
    assert settled.rows(CORRECTED) == [("dam", 30, 30, 20)] * 13
    assert settled.faults(DAY) == []


def test_a_revert_undoes_a_correction_for_good(settled):
    correct(settled)
    revert(settled, 1)
    assert settled.rows(CORRECTED) == []
    settled.run()
    assert settled.load_pays() == 38_400


def test_a_correction_of_a_day_that_is_not_settled_waits_for_settlement(settled):
    settled.rerun(first="day_ahead", through="day_ahead", overrides={"limiter": "legacy"})
    run = correct(settled, at="12:40")
    assert ("real_time" in run.stages, worked_out(run)) == (False, [])
    with pytest.raises(InputError, match="5-minute market of 2026-06-25 has no stored prices"):
        correct(settled, market="rtd")
    queued_behind_settlement = correction(settled, at="13:00")
    settled.run()
    assert settled.load_pays() == 40_800
    run_request(queued_behind_settlement)
    assert settled.load_pays() == 43_200


def test_a_case_may_hold_corrections(settled):
    row = {"market": "dam", "price": 50, "reason": "a wrong limit", "start": "12:00", "end": "13:00"}
    settled.write(three_units().add("price_corrections", **row))
    assert worked_out(settled.run()) == ["settlement"]
    assert settled.load_pays() == 40_800
    settled.write(three_units().add("price_corrections", **row, location="SYSTEN"))
    with pytest.raises(InputError, match=r"price_corrections.csv.*location.*not a node or a LAP.*nearest is 'SYSTEM'"):
        settled.run()
    (settled.case / "price_corrections.csv").unlink()
    settled.run()
    assert settled.load_pays() == 38_400


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--location", "SYSTEN"), "no energy price at 'SYSTEN'; the nearest is 'SYSTEM'"),
        (("--product", "spin"), "no 'spin' price"),
        (("--product", "rcu"), "the price of ren"),
        (("--at", "24:00"), "outside the trade day"),
        (("--at", "noon"), "is not a time"),
        (("--until", "11:00"), "must come after 12:00"),
        (("--until", "12:30"), "60 minutes long"),
        (("--date", "2026-01-01"), "no completed run of 2026-01-01"),
        (("--price", "nan"), "finite"),
        (("--reason", " "), "reason"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_run(settled, options, message):
    usual = ("--date", DAY, "--market", "dam", "--at", "12:00", "--price", 50, "--reason", "a slip")
    said = settled.dame("correct-price", *usual, *options)
    assert (said.status, said.err.count("\n")) == (2, 1)
    assert message in said.err
    assert len(settled.statuses()) == 2


def test_a_locked_date_is_refused_before_a_run_is_asked_for(settled):
    lock(settled)
    with pytest.raises(InputError, match="is locked"):
        correction(settled)


def test_the_form_corrects_a_price(settled, prefect_api, monkeypatch):
    from flows.serving.correct_price import correct_price
    from flows.serving.market import ServedMarket

    for key, value in ServedMarket(settled.case, settled.db).environment().items():
        monkeypatch.setenv(key, value)
    assert correct_price(DAY, "dam", "12:00", 50, "a wrong limit", "desk") == [3]
    assert settled.load_pays() == 40_800


def test_a_store_of_the_first_release_is_corrected(tmp_path):
    desk = Desk(tmp_path)
    desk.db.write_bytes(lzma.decompress((Path(__file__).parents[1] / "store/released/store.xz").read_bytes()))
    assert worked_out(correct(desk, 77, market="rtd", location="NORTH")) == ["settlement"]
    with duckdb.connect(desk.db, read_only=True) as own_client:
        assert own_client.sql(f"{CORRECTED} AND location = 'NORTH'").fetchall()[0][:2] == ("rtd", 77)
    assert desk.faults() == []
