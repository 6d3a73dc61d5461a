"""Run small random markets through settlement, and keep each one that fails to publish as a case folder."""

import argparse
import secrets
import shlex
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tasks.api import clear_market, load_case
from tests.soak_markets import SoakCase, soak_case

SLOW_CPU_S = 60


@dataclass(frozen=True)
class SoakedDay:
    """`failure` is None for a day that published in time."""

    trade_date: date
    cpu_s: float
    failure: str | None


def run_days(drawn: SoakCase) -> Iterator[SoakedDay]:
    """Each date up to the first that does not publish, read from files as a user's case would be."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = drawn.market.write(Path(scratch))
        results = None
        for trade_date in drawn.dates:
            began = time.process_time()
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    results = clear_market(load_case(folder), trade_date, after=results)
            except Exception as error:  # A crash is as much a finding as a refusal.
                yield SoakedDay(trade_date, time.process_time() - began, f"{type(error).__name__}: {error}")
                return
            cpu_s = time.process_time() - began
            yield SoakedDay(trade_date, cpu_s, f"It took over {SLOW_CPU_S} CPU seconds" if cpu_s > SLOW_CPU_S else None)


def keep(drawn: SoakCase, last: date, failures: Path) -> str:
    """Write the case folder, and return the command that runs it again as far as `last`."""
    folder = drawn.market.write(failures / f"seed-{drawn.seed}")
    store = failures / f"seed-{drawn.seed}.duckdb"
    runs = (
        ["dame", "run", str(folder), "--date", str(each), "--db", str(store)] for each in drawn.dates if each <= last
    )
    return " && ".join(map(shlex.join, runs))


def soak(first_seed: int, count: int, failures: Path) -> list[SoakedDay]:
    """Run seeds in turn until `count` days have been run. A seed's second day is never left out."""
    days: list[SoakedDay] = []
    seed = first_seed
    while len(days) < count:
        drawn = soak_case(seed)
        for day in run_days(drawn):
            days.append(day)
            verdict = "FAILED" if day.failure else "published"
            print(f"seed {seed} {day.trade_date} {verdict} in {day.cpu_s:.1f} CPU s: {', '.join(sorted(drawn.kinds))}")
            if day.failure:
                print(f"{day.failure}\nRun it again with: {keep(drawn, day.trade_date, failures)}")
            sys.stdout.flush()
        seed += 1
    return days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=secrets.randbelow(10**9), help="by default, a fresh one")
    parser.add_argument("--count", type=int, default=300, help="how many days to run")
    parser.add_argument("--failures", type=Path, default=Path("soak-failures"), help="where failing cases are written")
    options = parser.parse_args()
    if options.count < 1:
        parser.error("--count must be at least 1")
    days = soak(options.first_seed, options.count, options.failures)
    failed = sum(day.failure is not None for day in days)
    cpu_s = [day.cpu_s for day in days]
    print(
        f"{len(days)} days from seed {options.first_seed}: {failed} failed. "
        f"CPU seconds a day: mean {sum(cpu_s) / len(days):.1f}, most {max(cpu_s):.1f}"
    )
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
