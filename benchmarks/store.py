"""How the store behaves with a year of RTS-GMLC-sized days in it.

    dame demo && python benchmarks/store.py market.duckdb [--days 365]

The first settled day of the given store is copied onto later dates, in a scratch store.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import polars as pl

from tasks.running.stage_results import as_stored
from tasks.store import current_runs, journal, query
from tasks.store.connection import reading
from tasks.store.hashing import record_hash
from tasks.store.journal import StageResult
from tasks.store.parts import Part
from tasks.store.transaction import writing

_AUDITOR = (
    "import duckdb, sys; store = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); sys.stdin.read()"
)
_REPEATS = 3


class Days:
    """One real day, to be stored again and again under later dates."""

    def __init__(self, source: Path) -> None:
        self.run = next(run for run in current_runs(source) if "settlement" in run.stages)
        with reading(source) as connection:
            self.stages = [as_stored(connection, self.run, stage) for stage in self.run.stages]
            self.start = connection.sql("FROM stored.run_starts WHERE run_id = ?", params=[self.run.run_id]).pl()

    def store(self, db: Path, offset: int) -> None:
        """As a run does it: every table hashed, and a transaction for each stage."""
        run_id = 0
        for stage in self.stages:
            result = self._moved(stage, offset, hashed=True)
            with writing(db) as connection:
                run_id = run_id or journal.start_run(connection, **self._details(offset))
                journal.store_stage(connection, run_id, self._details(offset)["trade_date"], result, datetime.now(UTC))
                if stage is self.stages[-1]:
                    journal.end_run(connection, run_id, "completed")

    def fill(self, db: Path, offset: int) -> None:
        """The same rows sooner: one transaction, and stand-ins for the hashes."""
        details = self._details(offset)
        with writing(db) as connection:
            run_id = journal.start_run(connection, **details)
            for stage in self.stages:
                result = self._moved(stage, offset, hashed=False)
                journal.store_stage(connection, run_id, details["trade_date"], result, datetime.now(UTC))
            journal.end_run(connection, run_id, "completed")

    def _details(self, offset: int) -> dict:
        return self.start.drop("run_id").row(0, named=True) | {"trade_date": self.run.trade_date + timedelta(offset)}

    def _moved(self, stage: StageResult, offset: int, hashed: bool) -> StageResult:
        parts = []
        for part in stage.parts:
            rows = part.rows.with_columns(pl.col(pl.Datetime("us", "UTC")) + timedelta(offset))
            if hashed or rows.equals(part.rows):
                parts.append(Part.of(part.table_name, rows))
            else:
                parts.append(replace(part, rows=rows, part_id=None, content_hash=record_hash([part.part_id, offset])))
        links = [replace(link, earlier_date=link.earlier_date + timedelta(offset)) for link in stage.links]
        return replace(stage, parts=parts, links=links, source_run_id=None)


def timed(label: str, work: Callable[[], object], repeats: int = _REPEATS) -> float:
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    print(f"{label:<48}{statistics.median(walls):7.2f} s ({statistics.median(cpus):.2f} s of CPU)", flush=True)
    return statistics.median(walls)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a store with a settled RTS-GMLC day")
    parser.add_argument("--days", type=int, default=365)
    arguments = parser.parse_args()
    days, offsets = Days(arguments.source), count()
    print(f"Rows in a day: {sum(part.row_count for stage in days.stages for part in stage.parts):,}")
    with tempfile.TemporaryDirectory() as folder:
        empty = [Path(folder) / f"empty-{n}.duckdb" for n in range(_REPEATS)]
        for db in empty:
            with writing(db):
                pass
        first = timed("Storing a day in an empty store", lambda: days.store(empty.pop(), 0))

        db = Path(folder) / "year.duckdb"
        for _ in range(arguments.days):
            days.fill(db, next(offsets))
        size_mb = db.stat().st_size / 1e6
        print(f"{arguments.days} days take {size_mb:,.0f} MB, or {size_mb / arguments.days:.1f} MB a day")
        later = timed("Storing one more day", lambda: days.store(db, next(offsets)))
        print(f"That is {later / first:.2f} times as long")

        node = query(db, "SELECT min(node) FROM inputs.nodes").item()
        begins = days.run.trade_date + timedelta(arguments.days // 2)
        month = [node, begins, begins + timedelta(30)]
        for column in ("trade_date", "interval_start"):
            sql = f"FROM prices WHERE location = ? AND {column} BETWEEN ? AND ?"
            label = f"A node's month by {column}, {query(db, sql, month).height:,} rows"
            timed(label, lambda sql=sql: query(db, sql, month))

        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", _AUDITOR, db], **pipes) as auditor:
            auditor.stdout.readline()
            timed("Storing a day while an auditor holds the file", lambda: days.store(db, next(offsets)), repeats=1)


if __name__ == "__main__":
    main()
