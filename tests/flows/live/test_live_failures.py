"""Whatever fails, every interval has one dispatch and one price, and a replay gives the same."""

import random
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from dame_models.clearing.run import MarketRun
from dame_models.real_time import real_time_tables
from schemas.errors import InputError, RunError
from tasks.live import dispatch
from tasks.live.market_time import market_now
from tasks.store import live
from tests.flows.live.floor import Floor, two_units
from tests.runs import DAY

pytestmark = pytest.mark.slow


def with_a_peaker():
    """G3 has a commitment, so STUC runs. The load steps up at 00:10, which RTD sees coming."""
    market = two_units().unit("G3", 50, 90, pmin_mw=10, startup_cost=100, start_time_min=10)
    return market.forecast("ISO", 120, market="rt", start="00:10", end="02:00")


def disturb(patch, floor, actions):
    """Call an action as the run of a market for an interval begins to solve."""
    actions = {(market, floor.market.time(clock)): action for (market, clock), action in actions.items()}
    schedule = MarketRun.schedule

    def disturbed(run, horizon, *more):
        actions.get((horizon.market, horizon.grid.start), lambda: None)()
        return schedule(run, horizon, *more)

    patch.setattr(MarketRun, "schedule", disturbed)


def fail():
    raise RunError("the solver broke")


def test_a_failed_run_falls_back_on_advice_and_then_on_the_day_ahead_market(tmp_path, monkeypatch):
    floor = Floor(tmp_path, with_a_peaker())
    failing = [("stuc", "00:00"), ("rtd", "00:05"), ("rtd", "00:10"), ("fmm", "00:15"), ("rtd", "00:15")]
    with monkeypatch.context() as patch:
        disturb(patch, floor, dict.fromkeys(failing, fail))
        floor.live("00:00", "00:35")
    assert floor.fall_backs() == [("stuc", 0), ("rtd", 5), ("rtd", 10), ("fmm", 15), ("rtd", 15)]
    assert floor.rtd_prices() == [20, 20, 30, 20, 30, 30, 30]
    assert floor.told("dame.fall-back") == [("dame.fall-back.began", "00:00"), ("dame.fall-back.ended", "00:30")]
    assert floor.told("dame.live") == []
    floor.assert_equals_its_replay()


def test_a_dispatch_that_fails_its_check_is_never_stored(tmp_path, monkeypatch):
    floor, spoilt = Floor(tmp_path), []

    def spoil_once(day, results):
        tables = real_time_tables(day, results)
        if results[0].bound[-1].index == 1 and not spoilt:
            spoilt.append(True)
            tables["awards"] = tables["awards"].with_columns(mw=pl.col("mw") + 7)
        return tables

    monkeypatch.setattr(dispatch, "real_time_tables", spoil_once)
    floor.live("00:00", "00:15")
    assert floor.fall_backs() == [("rtd", 5)]
    assert "failed verification" in floor.value("SELECT notes FROM live.solves WHERE status = 'fall_back'")
    assert floor.rows("SELECT mw FROM live.awards WHERE market = 'rtd'") == [(80,)] * 3


def test_a_run_that_hangs_is_left_behind_and_the_clock_is_shown_to_others(tmp_path, monkeypatch):
    floor, release, seen = Floor(tmp_path), threading.Event(), []

    def look():
        seen.append(market_now(floor.db))
        with pytest.raises(InputError, match="Another process is running"):
            floor.live("00:00", "00:05")

    with monkeypatch.context() as patch:
        disturb(patch, floor, {("rtd", "00:00"): lambda: (release.wait(), fail())})
        floor.live("00:00", "00:05", {"00:00": look}, speed=75)
        release.set()
    floor.live("00:05", "00:10")
    assert ("rtd", 0) in floor.fall_backs()
    assert "not done when its interval started" in floor.value("SELECT max(notes) FROM live.solves")
    assert floor.rtd_prices() == [20, 20]
    assert floor.market.time("-01:59") < seen[0] < floor.market.time("01:00")
    assert abs(market_now(floor.db) - datetime.now(UTC)) < timedelta(minutes=1)
    floor.assert_equals_its_replay()


def test_intervals_that_start_while_the_loop_is_held_up_fall_back(tmp_path):
    floor = Floor(tmp_path)
    floor.live("00:00", "00:15", speed=1e6)
    assert [minute for market, minute in floor.fall_backs() if market == "rtd"] == [0, 5, 10]
    assert floor.rtd_prices() == [20, 20, 20]


def test_a_killed_market_goes_on_and_equals_its_replay(tmp_path):
    floor, draw = Floor(tmp_path, with_a_peaker()), random.Random(17)
    floor.run(through="sufficiency")
    start, missed = 0, []
    for life in range(2):
        clock = floor.market.time(f"00:{5 * start}").isoformat()
        process = floor.start("live", floor.case, "--from", clock, "--until", "2026-06-25T23:00", "--speed", 0)
        floor.drop(f"conformance/{life}.csv", "area,mw,reason", f"ISO,{10 + life},ace")()
        while not live.step_file(floor.db, DAY, start + draw.randint(1, 2)).exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        time.sleep(draw.uniform(0, 0.1))
        process.kill()
        process.communicate()
        done = len(floor.rtd_prices())
        missed += [5 * done, 5 * done + 5]
        start = done + 2
    floor.live(f"00:{5 * start}", f"00:{5 * start + 10}")
    solved = floor.rows("SELECT interval_start FROM live.solves WHERE market = 'rtd' ORDER BY 1")
    assert solved == [(floor.market.time(f"00:{5 * interval}"),) for interval in range(start + 2)]
    assert [minute for market, minute in floor.fall_backs() if market == "rtd"] == missed
    last = "SELECT sum(mw) FROM live.awards WHERE market = 'rtd' AND product = 'energy' AND interval_start = ?"
    assert floor.value(last, *solved[-1]) == pytest.approx(131)
    floor.assert_equals_its_replay()


def hold(db, read_only):
    code = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only}); print(flush=True); input()"
    holder = subprocess.Popen([sys.executable, "-c", code, db], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    holder.stdout.readline()
    return holder


def test_midnight_passes_while_the_store_is_locked_and_the_day_is_stored_beside_a_reader(tmp_path, monkeypatch):
    monkeypatch.setenv("DAME_STORE_WAIT_S", "0.1")
    floor, holders = Floor(tmp_path), []
    with pytest.raises(RunError, match="The next `dame live` will store it"):
        floor.live("23:50", "24:10", {"23:50": lambda: holders.append(hold(floor.db, read_only=False))})
    holders.pop().communicate(b"\n")
    assert floor.rtd_prices("23:50") == [20] * 4

    reader = hold(floor.db, read_only=True)
    floor.live("24:10", "24:15")
    reader.communicate(b"\n")
    assert floor.rtd_prices(view="prices") == [20] * 288
    assert floor.rtd_prices() == [20] * 3
    assert floor.fall_backs() == []
    assert floor.load_pays() == 38_400
