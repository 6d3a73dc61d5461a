import threading

from dame_models.solver.search.late_start import started_after


def test_short_blocks_share_one_timer_and_start_nothing(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread.name), start(thread)))
    for _ in range(100):
        with started_after(3600, threading.Thread(name="unwanted")):
            pass
    assert "unwanted" not in started
    assert started.count("late start") <= 2


def test_each_block_has_its_own_delay_and_one_that_has_ended_is_forgotten():
    withdrawn, distant, due = threading.Event(), threading.Event(), threading.Event()
    with started_after(3600, threading.Thread(target=distant.set)):
        with started_after(0.2, threading.Thread(target=withdrawn.set)):
            pass
        was_held_up = withdrawn.is_set()
        with started_after(0.3, threading.Thread(target=due.set)):
            assert due.wait(30)
    assert (withdrawn.is_set(), distant.is_set()) == (was_held_up, False)
