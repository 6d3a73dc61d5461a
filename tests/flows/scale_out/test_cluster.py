"""Runs spread over Dask give what a serial run gives."""

import subprocess
import sys
from contextlib import ExitStack, suppress
from datetime import timedelta

import psutil
import pytest

from tests.flows.processes import alive, eventually, listening_on
from tests.runs import DAY, NEXT_DAY, Desk, three_units

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")

LATER = DAY + timedelta(days=3)
HASHES = """SELECT r.trade_date, stage, input_hash, output_hash FROM runs r JOIN stage_runs USING (run_id)
            WHERE r.trade_date IN (SELECT unnest(?)) ORDER BY ALL"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, whose folder is not the store's. No nanny brings a dead worker back."""
    far = tmp_path / "far"
    far.mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **local) as scheduler, ExitStack() as stack:
        options = [
            "--no-nanny",
            "--no-dashboard",
            "--nthreads=1",
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, *options]
        workers = {}
        for name in ("one", "two"):
            workers[name] = stack.enter_context(subprocess.Popen([*command, "--name", name], cwd=far))
            stack.callback(workers[name].kill)
        scheduler.wait_for_workers(2, timeout=300)
        yield scheduler, workers


@pytest.mark.slow
def test_a_cluster_gives_the_hashes_of_a_serial_run_though_a_worker_is_killed(settled, tmp_path, cluster):
    scheduler, workers = cluster
    settled.run(LATER)
    spread = Desk(tmp_path / "spread", three_units())
    dates = "--date", DAY, "--to", NEXT_DAY, "--also", LATER
    # The command may not solve: all that it stores has to come from the workers.
    program = "import tasks.running.day_run as d, flows.cli as c; d.work_out = None; c.main()"
    arguments = ["run", spread.case, *dates, "--scheduler", scheduler.scheduler_address, "--db", spread.db]
    with subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], stderr=subprocess.PIPE) as command:
        try:
            states = list(scheduler.scheduler.workers.values())
            eventually(lambda: command.poll() is not None or all(worker.processing for worker in states), every_s=0.05)
            assert command.poll() is None, command.stderr.read()
            workers["one"].kill()
            error = command.communicate(timeout=600)[1]
        finally:
            command.kill()
    assert command.returncode == 0, error
    dates = [DAY, NEXT_DAY, LATER]
    assert len(spread.rows(HASHES, dates)) == 18
    assert spread.rows(HASHES, dates) == settled.rows(HASHES, dates)
    assert spread.rows("SELECT status, stale FROM runs") == [("completed", False)] * 3
    assert not any("duckdb" in file.name for file in (tmp_path / "far").rglob("*"))


@pytest.mark.slow
def test_local_workers_keep_to_loopback_and_finish_what_a_failure_does_not_touch(tmp_path, prefect_api):
    market = three_units()
    market.rows["forecasts"].clear()
    desk = Desk(tmp_path, market.forecast("ISO", 80, start="24:00"))
    dates = "--date", DAY, "--to", NEXT_DAY, "--also", LATER
    with desk.start("run", desk.case, *dates, "--through", "day_ahead", "--workers", 1) as command:
        family, addresses = set(), set()

        def has_ended():
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(command.pid)
                family.update(process.children(recursive=True))
                addresses.update(listening_on([process, *family]))
            return command.poll() is not None

        eventually(has_ended)
        error = command.stderr.read()
    assert (command.returncode, "a gap" in error, "Traceback" in error) == (2, True, False), error
    assert desk.rows("SELECT trade_date FROM runs WHERE is_current") == [(LATER,)]
    assert addresses == {"127.0.0.1"}
    eventually(lambda: not alive(family), 30)


@pytest.mark.parametrize("options", [["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], ["--also", "soon"]])
def test_bad_usage(tmp_path, options):
    said = Desk(tmp_path).dame("run", "case", "--date", DAY, *options)
    assert (said.status, options[0] in said.err) == (2, True)
