"""Nothing published is lost or doubled, the next run needs no clean-up, and no dead run is listed as running."""

import os
import random
import shutil
import struct
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from schemas.errors import RunError
from tasks import stages
from tasks.running import day_run
from tasks.running.run_context import RunContext
from tasks.stages import STAGES
from tasks.store.transaction import writing
from tests.runs import DAY, NEXT_DAY, Desk, run_request, three_units, worked_out
from tests.tasks.store import crashes
from tests.tasks.store.crashes import KILLED, in_a_process

pytestmark = pytest.mark.slow

HOLDER = """
import duckdb, sys
store = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read-only")
print("open", flush=True)
for sql in sys.stdin:
    print(store.execute(sql).fetchall()[0][0], flush=True)
"""


@contextmanager
def held(db, mode):
    """Another process with the store open; yields it and a function that queries through it."""
    command = [sys.executable, "-c", HOLDER, db, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as holder:
        assert holder.stdout.readline() == "open\n"
        yield holder, lambda sql: print(sql, file=holder.stdin) or holder.stdout.readline().strip()


def resettle(desk):
    return desk.request(NEXT_DAY, case=None, rerun=True, first="settlement", force=True)


def assert_sound(desk):
    assert "running" not in desk.statuses()
    assert desk.load_pays(DAY) == desk.load_pays(NEXT_DAY) == 38400
    assert desk.faults(NEXT_DAY) == []


def test_kills_in_every_stage_and_in_every_stage_s_write(settled):
    draw = random.Random(6)
    settled.write(three_units(g1_price=25))
    request = settled.request(NEXT_DAY)
    for stage in STAGES:
        assert in_a_process(crashes.die_in_stage, request, stage, draw.randrange(100, 10_000)) == KILLED
        assert in_a_process(crashes.die_before_commit, request, stage) == KILLED
        assert settled.load_pays(NEXT_DAY) == 38400
    assert in_a_process(crashes.die_before_commit, request, "end") == KILLED
    assert "running" not in settled.dame("runs").out

    assert worked_out(settled.run(NEXT_DAY)) == ["settlement"]
    assert settled.statuses() == ["completed"] * 2 + ["killed"] * 11 + ["completed"]
    assert settled.load_pays(NEXT_DAY) == 80 * 24 * 25
    assert settled.value("SELECT count(*) FROM stored.solves WHERE pass_name = 'ifm'") == 3
    assert settled.faults() == []


def test_a_kill_while_the_store_is_being_made(tmp_path):
    desk = Desk(tmp_path, three_units())
    assert in_a_process(crashes.die_before_commit, desk.request(), "validate") == KILLED
    assert not desk.db.exists()
    assert desk.run(through="validate").run_id == 1


def test_a_reader_keeps_its_snapshot_and_does_not_hold_up_the_market(settled):
    assert in_a_process(crashes.die_after_commit, resettle(settled)) == KILLED
    assert settled.db.with_suffix(".duckdb.wal").exists()
    with held(settled.db, "read-only") as (_, ask):
        assert in_a_process(crashes.die_while_swapping, resettle(settled)) == KILLED
        run_request(resettle(settled))
        assert ask("SELECT count(*) FROM runs") == "3"
    assert settled.statuses() == ["completed", "completed", "killed", "killed", "completed"]
    assert_sound(settled)


def test_a_writer_is_named_and_the_result_is_kept_for_the_next_run(settled, monkeypatch):
    monkeypatch.setenv("DAME_STORE_WAIT_S", "0.2")
    function, holding = stages.stage_function, held(settled.db, "read-write")

    def settle_as_someone_opens_the_store(day):
        holders.append(holding.__enter__()[0])
        return function("settlement")(day)

    holders = []
    monkeypatch.setattr(stages, "stage_function", lambda name: settle_as_someone_opens_the_store)
    try:
        with pytest.raises(RunError, match="settlement result is kept") as failure:
            run_request(resettle(settled))
        assert f"PID {holders[0].pid}" in str(failure.value)
        assert f"PID {holders[0].pid}" in settled.dame("query", "SELECT 1").err
    finally:
        holding.__exit__(None, None, None)
    assert "failed" in settled.dame("runs").out

    run_request(resettle(settled))
    assert len(holders) == 1, "it was not worked out again"
    assert settled.statuses()[2:] == ["failed", "completed"]
    assert not any(settled.folder.glob("market.duckdb.work/kept/*"))
    assert_sound(settled)


def test_a_run_cancelled_while_a_writer_holds_the_store_is_recorded_as_cancelled(settled, monkeypatch):
    monkeypatch.setattr(day_run, "_CANCELLING_WAIT_S", 0)
    with ExitStack() as holding:

        def interrupt(what, done, total):
            if what == "settlement":
                holding.enter_context(held(settled.db, "read-write"))
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run_request(resettle(settled), RunContext(progress=interrupt))
    assert "cancelled" in settled.dame("runs").out

    run_request(resettle(settled))
    assert settled.rows("SELECT status, error FROM runs WHERE run_id = 3") == [
        ("cancelled", "It was stopped by Ctrl-C")
    ]
    assert not any(settled.folder.glob("market.duckdb.work/run-*"))


def test_a_writer_that_leaves_in_time_is_waited_for(settled):
    with held(settled.db, "read-write") as (holder, _):
        print("SELECT sleep_ms(1500)", file=holder.stdin)
        holder.stdin.close()
        run_request(resettle(settled))
    assert holder.returncode == 0, "it never held the store for that long"
    assert_sound(settled)


@pytest.mark.parametrize(("stage", "room_bytes"), [("validate", 0), ("settlement", 0), ("settlement", 5_000)])
def test_a_full_disk(settled, stage, room_bytes):
    assert in_a_process(crashes.run_out_of_room, resettle(settled), stage, room_bytes) == 1
    assert settled.value("SELECT run_id FROM current_runs WHERE trade_date = ?", NEXT_DAY) == 2
    run_request(resettle(settled))
    assert_sound(settled)


def test_a_live_run_of_another_date_is_not_taken_for_dead(settled):
    def meanwhile(what, done, total):
        if what == "settlement":
            assert in_a_process(run_request, settled.request(DAY)) == 0
            seen.extend(settled.statuses()[2:])

    seen = []
    run_request(resettle(settled), RunContext(progress=meanwhile))
    assert seen == ["running", "completed"]
    assert_sound(settled)


def test_a_run_that_is_taken_for_dead_does_not_claim_to_have_published(settled):
    def meanwhile(what, done, total):
        if what == "settlement":
            shutil.rmtree(settled.folder / "market.duckdb.work")
            assert in_a_process(run_request, settled.request(DAY)) == 0

    with pytest.raises(RunError, match=r"Run 3 cannot publish.*\.work folder.*result is kept"):
        run_request(resettle(settled), RunContext(progress=meanwhile))
    assert settled.statuses()[2:] == ["killed", "completed"]
    assert_sound(settled)


def test_a_run_stores_nothing_in_a_backup_that_is_put_in_place_under_it(settled):
    backup = settled.db.read_bytes()
    restore = RunContext(progress=lambda what, done, total: what == "settlement" and settled.db.write_bytes(backup))
    with pytest.raises(RunError, match="deleted or replaced"):
        run_request(resettle(settled), restore)
    assert_sound(settled)


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="access control lists are copied only on Linux")
def test_the_copy_made_beside_a_reader_has_the_store_s_owner_group_and_access_list(settled):
    owner, group = (4001, 4002) if os.geteuid() == 0 else (os.geteuid(), max([os.getegid(), *os.getgroups()]))
    os.chown(settled.db, owner, group)
    # As Linux encodes "user::rw-, user:4003:r--, group::r--, mask::r--, other::---".
    entries = [(1, 6, -1), (2, 4, 4003), (4, 4, -1), (16, 4, -1), (32, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    os.setxattr(settled.db, "system.posix_acl_access", acl)
    before = settled.db.stat()
    with held(settled.db, "read-only"), writing(settled.db):
        pass
    after = settled.db.stat()
    assert after.st_ino != before.st_ino
    assert (after.st_uid, after.st_gid, after.st_mode) == (owner, group, before.st_mode)
    assert os.getxattr(settled.db, "system.posix_acl_access") == acl
