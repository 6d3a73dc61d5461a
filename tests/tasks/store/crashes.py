"""Runs that come to a bad end, each in a process of its own."""

import multiprocessing
import os
import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import RunError
from tasks.running.run_context import RunContext
from tasks.stages import STAGES
from tasks.store import journal, transaction
from tests.runs import run_request

# Children are forked from a process that has loaded the market but run nothing, so each starts at once.
_PROCESSES = multiprocessing.get_context("forkserver")
_ENGINE = ["uncertainty", "day_ahead", "sufficiency", "real_time", "settlement", "verify"]
_PROCESSES.set_forkserver_preload([__name__, "pandera.polars", *(f"dame_models.{name}" for name in _ENGINE)])

KILLED = -signal.SIGKILL


def in_a_process(function, *arguments):
    """Its exit status."""
    process = _PROCESSES.Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_in_stage(request, stage, after_calls):
    def count(frame, event, argument):
        nonlocal after_calls
        after_calls -= event == "call"
        if not after_calls:
            die()

    def progress(what, done, total):
        if what in STAGES:
            sys.setprofile(count if what == stage else None)

    run_request(request, RunContext(progress=progress))


def die_before_commit(request, step):
    """With the stage's rows and records inserted."""
    append = journal._append

    def append_and_die(connection, run_id, own_step, records):
        append(connection, run_id, own_step, records)
        if own_step == step and (step != "end" or records["run_ends"][0]["status"] == "completed"):
            die()

    journal._append = append_and_die
    run_request(request)


def die_after_commit(request):
    """With the first write in the log and not yet in the file."""
    writable = transaction._writable

    @contextmanager
    def write_and_die(db, wait_s):
        with writable(db, wait_s) as connection:
            yield connection
            die()

    transaction._writable = write_and_die
    run_request(request)


def die_while_swapping(request):
    """With the old log gone and the new file not yet in place."""
    rename = Path.replace
    Path.replace = lambda path, target: die() if path.name == "ready" else rename(path, target)
    run_request(request)


def run_out_of_room(request, stage, room_bytes):
    """From that stage on, the system refuses to let any file grow past a size, as it does on a full disk."""

    def progress(what, done, total):
        if what == stage:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    try:
        run_request(request, RunContext(progress=progress))
    except RunError as error:
        os._exit(1 if "Cannot write" in str(error) else 3)
    except BaseException:
        os._exit(4)
