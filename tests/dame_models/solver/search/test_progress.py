"""A solve is made long by holding it in one step until it has been reported, so no test depends on speed."""

import logging
import re
import threading

import pytest

from dame_models.solver.search import progress
from tests.markets import Market
from tests.slow_solves import held_in_pricing


def market():
    """The unit must be committed: 24 hours of $500 at its 50 MW minimum, and 30 MW more at $20, cost $26,400."""
    return Market(interval_minutes=60).unit("G", 100, 20, pmin_mw=50, min_load_cost_per_h=500).load(80)


def test_a_short_solve_says_nothing_and_leaves_no_thread(caplog, monkeypatch):
    monkeypatch.setattr(progress, "REPORT_EVERY_S", 3600)
    with caplog.at_level(logging.INFO, "dame.progress"):
        market().run("day_ahead")
    assert not caplog.records
    assert_no_reporter_is_left()


def test_a_long_solve_logs_its_step_cost_and_gap(caplog):
    with held_in_pricing(), caplog.at_level(logging.INFO, "dame.progress"):
        results = market().run("day_ahead")
    lines = [re.sub(r"\d+:\d\d: ", "", line) for line in caplog.messages]
    assert results.table("solves")["objective"].item() == pytest.approx(26_400)
    assert "IFM for 2026-06-25 00:00, pricing; cost $26,400, gap 0.00%" in lines
    assert lines[-1] == "IFM for 2026-06-25 00:00, done; cost $26,400, gap 0.00%"


def test_a_step_that_goes_on_is_reported_again_and_a_failure_is_not_called_done(monkeypatch):
    monkeypatch.setattr(progress, "REPORT_EVERY_S", 0.005)
    lines, heard = [], threading.Semaphore(0)

    def listen(line):
        if line.endswith("relaxation"):
            heard.release()
        lines.append(line)

    with pytest.raises(ZeroDivisionError), progress.reported_to(listen), progress.watching("IFM"):
        progress.note_step("relaxation")
        assert all(heard.acquire(timeout=30) for _ in range(3))
        raise ZeroDivisionError
    assert_no_reporter_is_left()
    assert not any("done" in line for line in lines)


def assert_no_reporter_is_left():
    for thread in threading.enumerate():
        if thread.name == "progress":
            thread.join(30)
            assert not thread.is_alive()
