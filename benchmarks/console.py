"""How quickly the console answers on a month of RTS-GMLC-sized days, and whether its readers can fail a run.

    python -m benchmarks.console [market.duckdb]

The store's first settled day is copied onto 30 dates of a scratch store. With no store, `dame demo` makes one.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from itertools import cycle
from pathlib import Path

import httpx
import polars as pl
import psutil

from benchmarks.store import Days
from schemas.inputs import INTERRUPTIONS
from tasks.live.day import OPENING_FILE
from tasks.store import live, query

_DAME = [sys.executable, "-c", "from flows.cli import main; main()"]
_DAYS = 30
_REPEATS = 5
_READERS = 2
# Each page, with the seconds that it should stay under.
_PAGES = {
    "Home": ("/", 1),
    "A node": ("/days/{date}/nodes/309", 1),
    "A resource": ("/days/{date}/resources/321_CC_1", 1),
    "A day": ("/days/{date}", 3),
    "A coordinator": ("/days/{date}/coordinators/THERMAL_1", None),
    "A price's explanation": ("/days/{date}/explain/price?market=rtd", None),
    "A day's 5-minute prices as JSON": ("/api/prices?date={date}&market=rtd", None),
}


@contextmanager
def console(db: Path) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    with subprocess.Popen([*_DAME, "console", "--port", "0", "--db", db], stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            with httpx.Client(base_url=address, timeout=300, trust_env=False) as client:
                yield client, psutil.Process(process.pid)
        finally:
            process.terminate()


def _timed(client: httpx.Client, server: psutil.Process, address: str) -> tuple[float, float]:
    """Seconds on the wall clock, and of the server's CPU."""
    wall, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
    client.get(address).raise_for_status()
    return time.perf_counter() - wall, sum(server.cpu_times()[:2]) - cpu


def answer_times(client: httpx.Client, server: psutil.Process, dates: list[date]) -> bool:
    """Whether every page met its target. The dates go round, so no request finds its day in memory."""
    timed = partial(_timed, client, server)
    client.get("/static/page.js")
    print(f"{'Seconds':<34}{'median':>8}{'slowest':>8}{'CPU':>8}{'again':>8}{'target':>8}")
    following, met = cycle(dates), True
    for name, (path, target) in _PAGES.items():
        addresses = [path.format(date=next(following)) for _ in range(_REPEATS)]
        walls, cpus = zip(*map(timed, addresses), strict=True)
        figures = statistics.median(walls), max(walls), statistics.median(cpus), timed(addresses[-1])[0]
        missed = target is not None and max(walls) >= target
        met &= not missed
        print(f"{name:<34}{''.join(f'{each:8.2f}' for each in figures)}{target or '':>8}{'  MISSED' * missed}")
    month = f"/range?from={dates[0]}&to={dates[-1]}"
    (wall, cpu), (again, _) = timed(month), timed(month)
    print(f"{'The whole month':<34}{wall:8.2f}{'':8}{cpu:8.2f}{again:8.2f}")
    print(f"The console holds {server.memory_info().rss / 2**20:,.0f} MiB")
    return met


def live_home_times(client: httpx.Client, server: psutil.Process, db: Path, days: Days, offset: int) -> None:
    """The home page late in a live day, whose steps are cut from the stored day's real time."""
    trade_date, parts = days.run.trade_date + timedelta(offset), dict(zip(days.run.stages, days.stages, strict=True))
    days.stages = [parts[name] for name in parts if name not in ("real_time", "settlement")]
    days.fill(db, offset)
    start = pl.col("interval_start") + timedelta(offset)
    timed = {part.name: part.rows for part in parts["real_time"].parts if "interval_start" in part.rows.columns}
    tables = {name: rows.with_columns(start) for name, rows in timed.items()}
    live.Bundle({}).write(live.day_folder(db, trade_date) / OPENING_FILE)
    starts, times = tables["prices"]["interval_start"].unique().sort(), []
    for number, moment in enumerate(starts):
        step = {name: rows.filter(interval_start=moment) for name, rows in tables.items()}
        live.Bundle(step | {"interruptions": INTERRUPTIONS.empty()}).write(live.step_file(db, trade_date, number))
        if number >= starts.len() - 1 - _REPEATS:
            times.append(_timed(client, server, "/"))
    (first, _), *later = times
    walls, cpus = zip(*later, strict=True)
    figures = statistics.median(walls), max(walls), statistics.median(cpus), _timed(client, server, "/")[0]
    print(f"{'Home, after a live interval':<34}{''.join(f'{each:8.2f}' for each in figures)}")
    print(f"The first visit, which reads the day's {starts.len() - _REPEATS} steps, took {first:.2f} s")


def while_reading(client: httpx.Client, dates: list[date], write: Callable[[], None]) -> Counter[int]:
    """The statuses of the requests that readers made, without a pause, during the writing."""
    statuses: list[int] = []
    done = threading.Event()

    def read(first: int) -> None:
        for (path, _), day in zip(cycle(_PAGES.values()), cycle(dates[first:]), strict=False):
            statuses.append(client.get(path.format(date=day)).status_code)
            if done.is_set():
                return

    readers = [threading.Thread(target=read, args=[10 * number]) for number in range(_READERS)]
    for reader in readers:
        reader.start()
    try:
        write()
    finally:
        done.set()
        for reader in readers:
            reader.join()
    return Counter(statuses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, nargs="?", help="a store that `dame demo` made")
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "month.duckdb"
        if source:
            shutil.copy(source, db)
        else:
            subprocess.run([*_DAME, "demo", "--db", db], check=True, stdout=subprocess.DEVNULL)
        days = Days(db)
        for offset in range(1, _DAYS):
            days.fill(db, offset)
        dates = [days.run.trade_date + timedelta(offset) for offset in range(_DAYS)]
        print(f"{_DAYS} days take {db.stat().st_size / 1e6:,.0f} MB")

        def write() -> None:
            for offset in range(_DAYS, _DAYS + 3):
                days.store(db, offset)
            rerun = ["rerun", "--date", str(dates[0]), "--from", "settlement", "--force", "--reason", "benchmark"]
            subprocess.run([*_DAME, *rerun, "--db", db], check=True, stdout=subprocess.DEVNULL)

        with console(db) as (client, server):
            met = answer_times(client, server, dates)
            statuses = while_reading(client, dates, write)
            runs = query(db, "SELECT status IN ('completed', 'stale') FROM runs WHERE run_id > ?", [_DAYS]).to_series()
            live_home_times(client, server, db, days, _DAYS + 3)
        print(f"While {_READERS} readers made {statuses.total()} requests, of which {statuses[200]} were answered,")
        print(f"{runs.sum()} of {runs.len()} runs completed")
    sys.exit(0 if met and runs.all() and statuses[200] == statuses.total() else 1)


if __name__ == "__main__":
    main()
