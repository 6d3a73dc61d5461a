"""Whole histories: one worked by hand, and one drawn at random."""

import random
from collections import Counter

import pytest

from tasks.running.correction_entries import correction_request
from tasks.running.request import PriceCorrection
from tasks.store.connection import reading
from tasks.store.locks import DateLocked
from tests.markets import SHORT_HORIZONS, Market
from tests.runs import DAY, NEXT_DAY, Desk, run_request, worked_out
from tests.tasks.finality.books import issue, lock, printed, resettle, revert, unlock

pytestmark = pytest.mark.slow


def correct(desk, price, trade_date=DAY, hour=12):
    entry = PriceCorrection(market="dam", at=f"{hour}:00", until=f"{hour + 1}:00", price=price, reason="a test")
    return run_request(correction_request(desk.db, trade_date, entry, "desk"))


def test_a_day_is_invoiced_rerun_reverted_corrected_and_locked(tmp_path, monkeypatch):
    def market(price):
        return Market(interval_minutes=60, **SHORT_HORIZONS).unit("G", 100, price).load(80)

    def issued():
        printed(desk, "invoice", "--from", DAY, "--to", DAY, "--issue")
        assert desk.faults() == []
        return dict(desk.rows("SELECT sc, amount FROM invoices QUALIFY issue_id = max(issue_id) OVER ()"))

    desk = Desk(tmp_path, market(20))
    desk.run()
    assert issued() == {"L": 38400, "G": -38400}

    desk.write(market(25))
    desk.rerun(case=desk.case)
    assert issued() == {"L": 9600, "G": -9600}

    monkeypatch.setattr("highspy.Highs.run", lambda self: pytest.fail("a market was solved"))
    printed(desk, "revert", "--date", DAY, "--to-run", 1, "--reason", "the bid was right")
    assert issued() == {"L": -9600, "G": 9600}
    assert desk.value("SELECT price FROM inputs.bids WHERE resource = 'G'") == 20

    awards = desk.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL")
    correct(desk, 50)
    assert desk.value("SELECT sum(amount) FROM ledger WHERE sc = 'L' AND charge = 'dam_energy'") == 40800
    assert desk.rows("SELECT * EXCLUDE (run_id) FROM awards ORDER BY ALL") == awards
    assert desk.faults() == []

    printed(desk, "lock", "--through", DAY, "--reason", "month end")
    with pytest.raises(DateLocked, match="month end"):
        desk.rerun()
    assert desk.rows("SELECT run_id, last_stage, locked, last_failure FROM trade_days") == [
        (4, "settlement", True, None)
    ]
    assert desk.faults() == []

    desk.tamper("UPDATE stored_inputs.price_corrections SET price = 51")
    assert "price_corrections" in desk.faults()[0]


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
        "correction": lambda day: correct(settled, draw.uniform(-30, 300), day, draw.randrange(23)),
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
