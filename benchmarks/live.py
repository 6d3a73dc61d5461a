"""Live real time on RTS-GMLC: the seconds from a cut-off until its interval is readable, and memory over two days.

    make bench BENCH=live            or: python -m benchmarks.live [--hours 1] [--no-telemetry]

The clock never waits, so each cut-off falls as the interval before it is done. The time covers reading a file of
made-up telemetry, solving, checking and storing. The day-ahead markets are cleared beforehand.
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from datetime import date, datetime, timedelta
from math import ceil
from pathlib import Path

import polars as pl
import psutil

from benchmarks.measure import DAME, measure
from dame_models.market_data.knowledge import real_time_cut_off
from flows.live.loop import LiveOptions, run_live
from schemas.trade_calendar import RTD_MINUTES, day_start
from tasks.case import read_settings
from tasks.store import live, query

FIRST_DAY = date(2020, 7, 6)
_INTERVAL = timedelta(minutes=RTD_MINUTES)
_MEMORY_EVERY_HOURS = 6


class Stopwatch:
    def __init__(self, case: Path, db: Path, with_telemetry: bool) -> None:
        self.case, self.db, self.with_telemetry = case, db, with_telemetry
        self.settings = read_settings(case)
        self.midnight = day_start(FIRST_DAY, self.settings.timezone)
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.memory_mib: dict[int, float] = defaultdict(float)
        self._cut_off_at: float | None = None

    def readable(self, start: datetime) -> None:
        """The very first interval has no earlier one to be timed from. The second day's first does the same work."""
        if self._cut_off_at is not None:
            kind = "with STUC and FMM" if start.minute == 0 else "with FMM" if start.minute % 15 == 0 else "RTD alone"
            self.seconds[kind].append(time.perf_counter() - self._cut_off_at)
        block = (start - self.midnight) // timedelta(hours=_MEMORY_EVERY_HOURS)
        self.memory_mib[block] = max(self.memory_mib[block], psutil.Process().memory_info().rss / 2**20)
        if self.with_telemetry:
            self._send_telemetry(start)
        self._cut_off_at = time.perf_counter()

    def _send_telemetry(self, start: datetime) -> None:
        """Every running plant reports the dispatch that it was given."""
        days, into_day = divmod(start - self.midnight, timedelta(days=1))
        step = live.step_file(self.db, FIRST_DAY + timedelta(days), into_day // _INTERVAL)
        awards = live.Bundle.read(step, ["awards"]).tables["awards"].filter(market="rtd", product="energy")
        measured_at = real_time_cut_off(self.settings, start + _INTERVAL)
        (self.case / "telemetry").mkdir(exist_ok=True)
        readings = awards.select("resource", "mw", measured_at=pl.lit(measured_at.isoformat()))
        readings.write_csv(self.case / "telemetry" / f"{start:%Y%m%dT%H%M}.csv")

    def report(self) -> None:
        for kind, seconds in sorted(self.seconds.items()):
            median, slowest = statistics.median(seconds), max(seconds)
            print(f"{kind}: median {median:.2f} s, slowest {slowest:.2f} s, of {len(seconds)} intervals")
        peaks = ", ".join(f"{mib:,.0f}" for mib in self.memory_mib.values())
        print(f"Peak MiB in each {_MEMORY_EVERY_HOURS} hours: {peaks}")
        began = time.perf_counter()
        rows = query(self.db, "SELECT count(*) FROM live.prices").item()
        print(f"A query of live.prices, {rows:,} rows: {time.perf_counter() - began:.2f} s")
        fallen = "SELECT count(*) FROM (FROM solves UNION ALL FROM live.solves) WHERE status = 'fall_back'"
        print(f"Runs that fell back: {query(self.db, fallen).item()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=48)
    parser.add_argument("--no-telemetry", action="store_true")
    options = parser.parse_args()
    last_day = FIRST_DAY + timedelta(days=ceil(options.hours / 24) - 1)
    with tempfile.TemporaryDirectory() as folder:
        case, db = Path(folder, "case"), Path(folder, "market.duckdb")
        measure(DAME, "import", "rts-gmlc", case, "--from", FIRST_DAY, "--to", last_day)
        measure(DAME, "run", case, "--date", FIRST_DAY, "--to", last_day, "--through", "sufficiency", "--db", db)
        watch = Stopwatch(case, db, not options.no_telemetry)
        until = watch.midnight + timedelta(hours=options.hours)
        if options.hours % 24 == 0:
            # One interval short, so that the last day is still in `live.*` to be queried.
            until -= _INTERVAL
        live_options = LiveOptions(
            watch.midnight, until, speed=0, on_event=lambda event: print(event.message), on_interval=watch.readable
        )
        run_live(case, db, live_options)
        watch.report()


if __name__ == "__main__":
    main()
