"""Locks, and the guard on a settled day."""

from datetime import timedelta

import pytest

from schemas.errors import InputError
from tasks.live.closing import store_day
from tasks.running.day_run import open_run
from tasks.running.remote import job_for
from tasks.running.run_context import RunContext
from tasks.store.locks import DateLocked, is_locked
from tests.runs import DAY, NEXT_DAY, Desk, three_units
from tests.tasks.finality.books import issue, lock, printed, refusal, resettle, revert, unlock


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr("highspy.Highs.run", lambda self: pytest.fail("a market was solved"))


def test_a_lock_refuses_every_change_before_solving_and_records_no_run(settled, no_solving):
    resettle(settled, 90)
    lock(settled)
    assert settled.run(skip_unchanged=True).run_id == 3
    assert settled.run(study="what if").status == "completed"
    settled.write(three_units(g1_price=25))
    for change in (
        settled.run,
        lambda: settled.run(skip_unchanged=True),
        lambda: settled.run(DAY - timedelta(days=1)),
        lambda: settled.rerun(force=True),
        lambda: revert(settled, 1),
        lambda: job_for(settled.request(), RunContext()),
        lambda: store_day(settled.db, settled.case, DAY),
    ):
        with pytest.raises(DateLocked, match="dame unlock"):
            change()
    assert "is locked" in refusal(settled, "live", settled.case, "--from", f"{DAY}T00:00", "--speed", 0)
    assert settled.statuses() == ["completed"] * 4
    assert settled.rerun(NEXT_DAY, first="settlement").is_current


@pytest.mark.parametrize("stages_before_the_lock", [1, 5])
def test_a_run_that_began_before_the_lock_publishes_nothing(settled, stages_before_the_lock):
    def run_across_a_lock():
        with open_run(settled.request(through="real_time")) as run:
            for done, stage in enumerate(run.stages, start=1):
                run.run_stage(stage)
                if done == stages_before_the_lock:
                    lock(settled)

    settled.write(three_units().add("meters", resource="L", mw=90))
    with pytest.raises(DateLocked):
        run_across_a_lock()
    ((run_id, failed_run_id, error),) = settled.rows(
        "SELECT run_id, failed_run_id, last_failure FROM trade_days WHERE locked"
    )
    assert (run_id, failed_run_id, "is locked" in error) == (1, 3, True)


def test_only_an_unlock_moves_a_lock_back(settled):
    later = NEXT_DAY + timedelta(days=5)
    assert f"The store ends at {NEXT_DAY}" in printed(settled, "lock", "--through", later, "--reason", "a slip")
    assert "locked already" in lock(settled, DAY)[0]
    printed(settled, "unlock", "--from", NEXT_DAY, "--reason", "dispute", "--by", "Chief")
    assert "is not locked" in unlock(settled, NEXT_DAY)[0]
    assert (is_locked(settled.db, DAY), is_locked(settled.db, NEXT_DAY)) == (True, False)
    assert settled.rows("SELECT action, locked_through, reason FROM locks") == [
        ("lock", later, "a slip"),
        ("unlock", DAY, "dispute"),
    ]


def test_a_misspelt_store_is_not_made_and_locked(tmp_path):
    desk = Desk(tmp_path)
    assert "There is no store" in refusal(desk, "lock", "--through", DAY, "--reason", "month end")
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_would_withdraw_a_settlement_warns_before_solving(settled, no_solving):
    def warnings(**fields):
        said = []
        job_for(settled.request(through="day_ahead", **fields), RunContext(warn=said.append))
        return said

    assert warnings() == warnings(study="what if", overrides={"design": "sequential"}) == []
    (warning,) = warnings(overrides={"design": "sequential"})
    assert all(words in warning for words in ("settlement will be withdrawn", "dame compare", "--to-run 1"))
    settled.write(three_units().add("default_bids", resource="G1", product="energy", mw=100, price=19))
    assert "settlement will be withdrawn" in warnings()[0]


def test_once_invoiced_it_takes_a_rerun_and_the_next_invoice_credits_the_day(settled):
    study = {"through": "day_ahead", "overrides": {"design": "sequential"}}
    issue(settled)
    with pytest.raises(InputError, match="dame rerun --reason"):
        settled.run(**study)
    assert settled.statuses() == ["completed"] * 2
    assert list(settled.rerun(**study).stages)[-1] == "day_ahead"
    assert "would then credit all that was billed" in settled.warnings[0]
    assert issue(settled) == {"L": -38400, "G1": 38400}


def test_an_invoice_issued_during_such_a_run_stops_it(settled):
    def run_across_an_issue():
        with open_run(settled.request(through="real_time")) as run:
            for stage in run.stages:
                run.run_stage(stage)
            issue(settled)

    settled.write(three_units().add("meters", resource="L", mw=90))
    with pytest.raises(InputError, match="has been invoiced"):
        run_across_an_issue()
    assert settled.load_pays() == 38400
