"""`dame revert`, and looking back with `--as-of`."""

import re
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import polars as pl
import pytest

from schemas.errors import InputError, RunError
from tasks import api
from tests.runs import DAY, NEXT_DAY, three_units, worked_out
from tests.tasks.finality.books import issue, lock, printed, refusal, resettle, revert

MANUAL = Path(__file__).parents[3] / "docs" / "finality.md"


def test_a_revert_takes_back_overrides_and_entries_and_what_they_did_to_the_next_day(settled):
    entry = {"mw": 15, "reason": "ace", "start": "23:00"}
    settled.rerun(first="real_time", overrides={"limiter": "legacy"}, conformance=[entry])
    assert settled.rows("SELECT stale FROM trade_days ORDER BY trade_date") == [(False,), (True,)]
    rows = settled.value("SELECT count(*) FROM stored.prices")

    said = printed(settled, "revert", "--date", DAY, "--to-run", 1, "--reason", "wrong day", "--by", "Chief")
    assert re.search(r"limiter +legacy +enhanced", said)
    assert settled.rows("SELECT parent_run_id, reverted_to, requested_by, overrides FROM runs WHERE run_id = 4") == [
        (3, 1, "Chief", "{}")
    ]
    assert settled.rows("SELECT run_id, stale FROM trade_days ORDER BY trade_date") == [(4, False), (2, False)]
    assert (settled.load_pays(), settled.rows("FROM inputs.conformance")) == (38400, [])
    assert settled.value("SELECT count(*) FROM stored.prices") == rows
    assert "wrong day (reverted to run 1)" in printed(settled, "runs")

    again = settled.rerun()
    assert (worked_out(again), again.settings["limiter"]) == ([], "enhanced")
    revert(settled, 3)
    assert settled.rows("SELECT stale FROM trade_days ORDER BY trade_date") == [(False,), (True,)]
    settled.rerun(NEXT_DAY, first="settlement")
    assert revert(settled, 2, NEXT_DAY).warnings == [
        f"{NEXT_DAY} is stale: a day it starts from has changed since run 2."
    ]


def test_only_an_intact_published_run_of_the_date_can_be_gone_back_to(settled):
    with pytest.raises(InputError):
        settled.rerun(first="settlement", conformance=[{"mw": 5, "reason": "ace"}])
    study, current = settled.run(study="what if"), resettle(settled, 90)
    faults = {2: f"is of {NEXT_DAY}", 99: "no run 99", study.run_id: "study", current.run_id: "can go back to run 1."}
    faults |= {run_id: "did not complete" for (run_id,) in settled.rows("SELECT run_id FROM runs WHERE error <> ''")}
    for run_id, fault in faults.items():
        assert fault in refusal(settled, "revert", "--date", DAY, "--to-run", run_id, "--reason", "a test")
    settled.tamper("UPDATE stored.ledger SET amount = 2 * amount WHERE run_id = 1")
    with pytest.raises(RunError, match="has been edited"):
        revert(settled, 1)
    assert settled.value("SELECT max(run_id) FROM runs") == current.run_id


def test_going_back_to_a_run_that_stopped_early_says_what_is_withdrawn(settled):
    settled.write(three_units().add("meters", resource="L", mw=90))
    unsettled = settled.run(through="real_time")
    assert revert(settled, 1).warnings == []
    assert "withdraws settlement" in revert(settled, unsettled.run_id).warnings[0]


def test_as_of_a_time_the_views_show_what_was_current_then(settled):
    issue(settled)
    then = datetime.now(UTC)
    resettle(settled, 92)
    issue(settled)
    lock(settled)
    local = then.astimezone(ZoneInfo("America/Los_Angeles")).replace(tzinfo=None).isoformat()
    sql = f"""
        SELECT (SELECT sum(amount) FROM ledger WHERE sc = 'L' AND trade_date = '{DAY}'),
            (SELECT max(run_id) FROM history.ledger), (SELECT count(*) FROM inputs.meters),
            (SELECT count(*) FROM invoice_lines), (SELECT bool_or(locked) FROM trade_days)"""
    assert printed(settled, "query", sql, "--as-of", local, "--format", "csv").endswith("38400.00,2,0,2,False\n")
    assert settled.rows(sql) == [(44160, 3, 2, 6, True)]
    said = printed(settled, "statement", "--date", DAY, "--sc", "L", "--as-of", then.isoformat())
    assert ["total", "38400.00", "38400.00", "0.00"] in [line.split() for line in said.splitlines()]
    printed(settled, "export", "--table", "ledger", "--as-of", local, "--out", settled.folder)
    assert set(pl.read_parquet(settled.folder / "ledger.parquet")["run_id"]) == {1, 2}

    midway = settled.value("SELECT finished_at FROM stage_runs WHERE run_id = 3 AND stage = 'real_time'")
    assert api.query(settled.db, "SELECT status, is_current FROM runs ORDER BY run_id", as_of=midway).rows() == [
        ("completed", True),
        ("completed", True),
        ("running", False),
    ]
    assert api.query(settled.db, "FROM ledger", as_of="2001-01-01").is_empty()

    (recipe,) = re.findall("```sql\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    with duckdb.connect(settled.db, read_only=True) as store:
        owed = store.execute(re.sub("TIMESTAMPTZ '.*?'", f"TIMESTAMPTZ '{then}'", recipe)).fetchall()
    assert (DAY, "L", 38400) in owed


@pytest.mark.parametrize(("time", "fault"), [("last week", "is not a time"), ("2026-11-01T01:30", "The clocks change")])
def test_a_time_that_is_unclear_is_refused(settled, time, fault):
    assert fault in refusal(settled, "query", "FROM ledger", "--as-of", time)
