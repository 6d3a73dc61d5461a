"""Whole histories: one worked by hand, and one drawn at random."""

import random
from collections import Counter

import pytest

from tasks.store.connection import reading
from tasks.store.locks import DateLocked
from tests.runs import DAY, NEXT_DAY, three_units, worked_out
from tests.tasks.finality.books import correct, issue, lock, printed, resettle, revert, unlock

pytestmark = pytest.mark.slow


def test_a_day_is_invoiced_rerun_reverted_corrected_and_locked(settled, monkeypatch):
    def issued():
        printed(settled, "invoice", "--from", DAY, "--to", DAY, "--issue")
        assert settled.faults(DAY) == []
        return dict(settled.rows("SELECT sc, amount FROM invoices QUALIFY issue_id = max(issue_id) OVER ()"))

    assert issued() == {"L": 38400, "G1": -38400}

    settled.write(three_units(g1_price=25))
    settled.rerun(case=settled.case)
    assert issued() == {"L": 9600, "G1": -9600}

    monkeypatch.setattr("highspy.Highs.run", lambda self: pytest.fail("a market was solved"))
    printed(settled, "revert", "--date", DAY, "--to-run", 1, "--reason", "the bid was right")
    assert issued() == {"L": -9600, "G1": 9600}
    assert settled.value("SELECT price FROM inputs.bids WHERE resource = 'G1' AND trade_date = ?", DAY) == 20

    awards = settled.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL")
    corrected = correct(settled, 50, until="13:00")
    energy = "SELECT sum(amount) FROM ledger WHERE sc = 'L' AND charge = 'dam_energy' AND trade_date = ?"
    assert settled.value(energy, DAY) == 40800
    assert settled.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL") == awards
    assert settled.faults(DAY) == []

    printed(settled, "lock", "--through", DAY, "--reason", "month end")
    with pytest.raises(DateLocked, match="month end"):
        settled.rerun()
    assert settled.rows("SELECT run_id, last_stage, last_failure FROM trade_days WHERE locked") == [
        (corrected.run_id, "settlement", None)
    ]
    assert settled.faults(DAY) == []

    # The case still has the bid of $25. The correction outlasts the market's clearing at that price.
    unlock(settled)
    settled.run()
    assert settled.rows("SELECT price, original_price FROM prices WHERE original_price IS NOT NULL") == [(50, 25)]


def test_invoices_follow_the_ledger_and_locked_dates_stand_whatever_is_done(settled):
    draw, days = random.Random(19), (DAY, NEXT_DAY)
    as_invoiced, locked, done = {}, set(), Counter()

    def ask(sql):
        with reading(settled.db) as connection:
            return connection.execute(sql).fetchall()

    def totals(view):
        rows = ask(f"SELECT trade_date, sc, sum(amount) AS owed FROM {view} GROUP BY ALL HAVING owed <> 0")
        return {day: {sc: owed for each, sc, owed in rows if each == day} for day in days}

    def undo(day):
        earlier = ask(f"SELECT run_id FROM runs WHERE trade_date = '{day}' AND NOT is_current ORDER BY 1")
        (run_id,) = draw.choice(earlier)
        assert worked_out(revert(settled, run_id, day).run) == []
        assert totals("ledger")[day] == totals(f"history.ledger WHERE run_id = {run_id}")[day]

    changes = {
        "rerun": lambda day: settled.rerun(day, first="day_ahead", through="day_ahead", overrides=another_gap()),
        "meters": lambda day: resettle(settled, draw.uniform(60, 100), day),
        "correction": lambda day: correct(settled, draw.uniform(-30, 300), day, at=f"{draw.randrange(23)}:00"),
        "revert": undo,
    }

    def another_gap():
        return {"mip_gap": draw.uniform(0.001, 0.01)}

    for day in days:
        changes["meters"](day)
    actions = ["rerun", "meters", "correction", "lock", "unlock"] * 2 + ["revert", "invoice"] * 4
    draw.shuffle(actions)
    for action in actions:
        day = draw.choice(days)
        before = ask("SELECT trade_date, run_id, last_stage FROM trade_days ORDER BY 1")
        is_settled = {each: stage == "settlement" for each, _, stage in before}
        if action == "lock":
            lock(settled, day)
            locked |= {each for each in days if each <= day}
        elif action == "unlock":
            unlock(settled, day)
            locked -= {each for each in days if each >= day}
        elif action == "invoice":
            period = draw.choice([days, [day]])
            if any(is_settled[each] or as_invoiced.get(each) for each in period):
                done["issue"] += bool(issue(settled, period[0], period[-1]))
                as_invoiced |= {each: owed for each, owed in totals("ledger").items() if each in period}
        elif day in locked:
            with pytest.raises(DateLocked):
                changes[action](day)
            assert ask("SELECT trade_date, run_id, last_stage FROM trade_days ORDER BY 1") == before
            done["refusal"] += 1
        else:
            changes[action](day)
            done[action] += 1
        assert totals("invoice_lines") == {each: as_invoiced.get(each, {}) for each in days}
        assert {each for (each,) in ask("SELECT trade_date FROM trade_days WHERE locked")} == locked
    assert {total for (total,) in ask("SELECT sum(amount) FROM invoices GROUP BY issue_id")} == {0}
    assert all(done[what] for what in (*changes, "issue", "refusal")), done
    assert settled.faults() == []
