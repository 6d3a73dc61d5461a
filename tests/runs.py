"""A small made-up market with a store, for tests of runs."""

import contextlib
import io
import subprocess
import sys
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import duckdb

from tasks.running.day_run import open_run
from tasks.running.request import RunRequest
from tasks.running.run_context import RunContext, using
from tasks.store import find_run, query
from tasks.store.verification import verify_store
from tests.markets import SHORT_HORIZONS, TRADE_DATE, Market

DAY, NEXT_DAY = TRADE_DATE, TRADE_DATE + timedelta(days=1)
DAME = [sys.executable, "-c", "from flows.cli import main; main()"]


def three_units(g1_price=20, **settings):
    """G1 serves all 80 MW, so load pays 80 x 24 x $20 = $38,400 a day."""
    market = Market(**SHORT_HORIZONS | {"interval_minutes": 60} | settings)
    return market.unit("G1", 100, g1_price).unit("G2", 100, 30).unit("G3", 100, 50).load(80)


def run_request(request, context=None):
    """What the `trade_day` flow does, without Prefect."""
    with using(context or RunContext()), open_run(request) as run:
        for stage in run.stages:
            if not run.skipped:
                run.run_stage(stage)
    return run.run_id


@dataclass
class Said:
    status: int
    out: str
    err: str


def run_command(*arguments):
    """Run `dame` in this process."""
    from flows.cli import main

    out, err = io.StringIO(), io.StringIO()
    argv = ["dame", *map(str, arguments)]
    with patch.object(sys, "argv", argv), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as end:
            return Said(end.code, out.getvalue(), err.getvalue())


class Desk:
    """A case folder and a store side by side."""

    def __init__(self, folder: Path, market=None):
        self.folder, self.db, self.case = folder, folder / "market.duckdb", folder / "case"
        self.warnings = []
        if market:
            self.write(market)

    def write(self, market):
        market.write(self.case)

    def request(self, trade_date=DAY, **fields):
        return RunRequest(**{"db": self.db, "trade_date": trade_date, "case": self.case, **fields})

    def run(self, trade_date=DAY, **fields):
        run_id = run_request(self.request(trade_date, **fields), RunContext(warn=self.warnings.append))
        return find_run(self.db, None, run_id)

    def rerun(self, trade_date=DAY, **fields):
        return self.run(trade_date, **{"case": None, "through": None, "rerun": True, "reason": "a test", **fields})

    def rows(self, sql, *parameters):
        return query(self.db, sql, parameters).rows()

    def value(self, sql, *parameters):
        return query(self.db, sql, parameters).item()

    def load_pays(self, trade_date=DAY):
        return self.value("SELECT sum(amount) FROM ledger WHERE sc = 'L' AND trade_date = ?", trade_date)

    def statuses(self):
        return [status for (status,) in self.rows("SELECT status FROM runs ORDER BY run_id")]

    def faults(self, trade_date=None):
        return verify_store(self.db, trade_date).faults

    def tamper(self, sql):
        with duckdb.connect(self.db) as connection:
            connection.execute(sql)

    def dame(self, *arguments):
        return run_command(*arguments, "--db", self.db)

    def start(self, *arguments, **options):
        """Start a command as a process of its own."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([*DAME, *map(str, arguments), "--db", str(self.db)], **pipes, **options)


def worked_out(run):
    """The stages after validation that a run did not take from an earlier one."""
    return [name for name, stage in list(run.stages.items())[1:] if not stage.reused]
