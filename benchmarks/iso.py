"""Grids of an ISO's size, each held against its targets. The exit status is 1 if any is missed.

    make bench BENCH=iso UCJL=FOLDER ONLY='case118 ACTIVSg2000'
    python -m benchmarks.iso [NAME ...] [--ucjl FOLDER] [--matpower FOLDER]

case118 ... case6515rte   UnitCommitment.jl's instances of 2017-02-01, beside Argonne's results
rts-july                  RTS-GMLC on 2020-07-06, through settlement
rts-january               RTS-GMLC's day-ahead markets in four windy days that follow one another
ACTIVSg2000               a made-up market on that grid, through settlement
ACTIVSg10k                its day-ahead market and the first two hours of real time

Seconds and memory are those of the whole command, with Prefect, verification and storing. Importing is not timed.
"""

import argparse
import compileall
import re
import sys
import tempfile
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import DAME, Measured, measure
from tasks.store import query

HERE = Path(__file__).parent
DAY = "2020-07-06"
GAP_PERCENT = 1.0


class Argonne(NamedTuple):
    """The best of three runs' bounds and costs, and their median time, with Gurobi on four threads of their machine."""

    bound: float
    cost: float
    seconds: float


ARGONNE = {
    "case118": Argonne(5_765_741, 5_766_284, 14),
    "case300": Argonne(19_779_492, 19_779_492, 16),
    "case1354pegase": Argonne(19_112_530, 19_112_530, 76),
    "case1888rte": Argonne(26_383_388, 26_398_413, 258),
    "case2868rte": Argonne(28_411_252, 28_426_193, 179),
    "case6468rte": Argonne(66_339_905, 66_465_556, 1_279),
    "case6515rte": Argonne(65_639_550, 66_178_906, 1_288),
}
# Their model drops small shift factors, so an exact model's optimum may lie a little outside their figures.
BELOW_BOUND = 0.002
ABOVE_COST = 0.012
MOST_SECONDS = {"case1354pegase": 20, "case6515rte": 360, "rts-july": 33.1, "ACTIVSg2000": 600, "ACTIVSg10k": 2400}
MOST_GB = {"case6515rte": 4, "ACTIVSg2000": 6, "ACTIVSg10k": 16}
MOST_WINDY_DAY_AHEAD_S = 90
MOST_REAL_TIME_S = {"rtd": 10, "fmm": 60}


class Trial:
    """One case, with its own folder and store. It prints what it measures and keeps the targets that were missed."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self.case = folder / name
        self.db = folder / f"{name}.duckdb"
        self.missed: list[str] = []

    def ucjl(self, source: Path) -> None:
        measure(DAME, "import", "ucjl", self.case, "--source", source)
        self.run("--date", "2020-01-01", "--through", "day_ahead")
        theirs = ARGONNE[self.name]
        cost = query(self.db, "SELECT objective FROM solves WHERE pass_name = 'ifm'").item()
        print(
            f"  Argonne, on another solver and machine: bound ${theirs.bound:,}, cost ${theirs.cost:,}, "
            f"{theirs.seconds:,} s. Our cost differs by {cost / theirs.cost - 1:+.2%}"
        )
        least = theirs.bound * (1 - BELOW_BOUND)
        most = theirs.cost * (1 + ABOVE_COST)
        self.judge(f"cost ${cost:,.0f}, to lie from ${least:,.0f} to ${most:,.0f}", least <= cost <= most)

    def rts_july(self) -> None:
        measure(DAME, "import", "rts-gmlc", self.case, "--from", DAY)
        self.run("--date", DAY)

    def rts_january(self) -> None:
        """Real time runs too, since each day begins from the state in which it leaves the day before."""
        first, last = "2020-01-26", "2020-01-29"
        measure(DAME, "import", "rts-gmlc", self.case, "--from", first, "--to", last)
        self.run("--date", first, "--to", last)
        for trade_date, seconds in self._day_ahead_seconds():
            self.at_most(f"day-ahead market of {trade_date}", seconds, MOST_WINDY_DAY_AHEAD_S, "s")

    def whole_day(self, source: Path) -> None:
        self._import_grid(source)
        self.run("--date", DAY)

    def first_hours(self, source: Path) -> None:
        self._import_grid(source)
        self.run("--date", DAY, "--through", "day_ahead")
        measure(DAME, "run", self.case, "--date", DAY, "--through", "sufficiency", "--db", self.db)
        hours = "--from", f"{DAY}T00:00", "--until", f"{DAY}T02:00"
        measured = measure(DAME, "live", self.case, *hours, "--speed", 0, "--db", self.db)
        print(f"  two hours of real time: {measured.seconds:,.1f} s, {_gb(measured):.2f} GB")
        slowest_s = self._show_real_time("live.solves")
        for market, most_s in MOST_REAL_TIME_S.items():
            self.at_most(f"slowest {market.upper()} run", slowest_s[market], most_s, "s")
        # A run that falls back is quick, and would otherwise pass.
        fallen = query(self.db, "SELECT count(*) FROM live.solves WHERE status = 'fall_back'").item()
        self.judge(f"{fallen} runs fell back, to be none", not fallen)

    def run(self, *arguments: str) -> None:
        measured = measure(sys.executable, "-P", HERE / "phases.py", "run", self.case, *arguments, "--db", self.db)
        print(f"  {measured.seconds:,.1f} s, {_gb(measured):.2f} GB: {re.search('phases: (.*)', measured.output)[1]}")
        passes = "SELECT trade_date, pass_name, objective, bound, gap, seconds FROM solves WHERE market = 'dam'"
        solves = query(self.db, passes + " ORDER BY 1, 2")
        for day, name, cost, bound, gap, seconds in solves.rows():
            print(f"  {day} {name}: cost ${cost:,.0f}, bound ${bound:,.0f}, gap {gap:.2%}, {seconds:,.1f} s")
        stages = ", ".join(f"{seconds:,.1f} s" for _, seconds in self._day_ahead_seconds())
        print(f"  the day-ahead stage alone, verified and stored: {stages}")
        self._show_real_time("solves")
        short = "SELECT market, constraint_name, count(*), round(max(mw), 1) FROM shortfalls GROUP BY ALL ORDER BY ALL"
        print(f"  shortfalls (rows, most MW): {query(self.db, short).rows() or 'none'}")
        self.at_most("largest day-ahead gap", round(100 * solves["gap"].max(), 4), GAP_PERCENT, "%")
        if self.name in MOST_SECONDS:
            self.at_most("time", measured.seconds, MOST_SECONDS[self.name], "s")
        if self.name in MOST_GB:
            self.at_most("peak memory", _gb(measured), MOST_GB[self.name], "GB")

    def at_most(self, what: str, value: float, most: float, unit: str) -> None:
        self.judge(f"{what} {value:,.2f} {unit}, to be at most {most:,g}", value <= most)

    def judge(self, target: str, is_met: bool) -> None:
        print(f"  {'met' if is_met else 'MISSED'}: {target}", flush=True)
        if not is_met:
            self.missed.append(target)

    def _import_grid(self, source: Path) -> None:
        measure(DAME, "import", "matpower", self.case, "--source", source, "--like", "rts-gmlc", "--from", DAY)

    def _day_ahead_seconds(self) -> list[tuple[date, float]]:
        stages = "SELECT trade_date, epoch(finished_at - started_at) FROM stage_runs WHERE stage = 'day_ahead'"
        return query(self.db, stages + " ORDER BY 1").rows()

    def _show_real_time(self, view: str) -> dict[str, float]:
        """Returns the seconds of each market's slowest run."""
        figures = "market, count(*), median(seconds), max(seconds), max(gap)"
        rows = query(self.db, f"SELECT {figures} FROM {view} WHERE market != 'dam' GROUP BY 1 ORDER BY 1").rows()
        for market, runs, median_s, slowest_s, gap in rows:
            print(f"  {market}: {runs} runs, median {median_s:.2f} s, slowest {slowest_s:.2f} s, largest gap {gap:.2%}")
        return {market: slowest_s for market, _, _, slowest_s, _ in rows}


def _gb(measured: Measured) -> float:
    return measured.peak_mib * 2**20 / 1e9


def _runnable(ucjl: Path | None, matpower: Path | None) -> dict[str, Callable[[Trial], None]]:
    """The cases whose files are at hand."""
    cases: dict[str, Callable[[Trial], None]] = {}
    for name in ARGONNE if ucjl else ():
        # Files are named for their instance, or lie in a folder for each as they do upstream.
        found = [*ucjl.glob(f"{name}_2017-02-01.json*"), *ucjl.glob(f"{name}/2017-02-01.json*")]
        if found:
            cases[name] = partial(Trial.ucjl, source=found[0])
    cases |= {"rts-july": Trial.rts_july, "rts-january": Trial.rts_january}
    for name, work in (("ACTIVSg2000", Trial.whole_day), ("ACTIVSg10k", Trial.first_hours)):
        if matpower and (source := matpower / f"case_{name}.m").is_file():
            cases[name] = partial(work, source=source)
    return cases


def main() -> None:
    every_name = [*ARGONNE, "rts-july", "rts-january", "ACTIVSg2000", "ACTIVSg10k"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the cases to run; by default all that have files")
    parser.add_argument("--ucjl", type=Path, help="a folder of files such as case118_2017-02-01.json.gz")
    parser.add_argument("--matpower", type=Path, help="MATPOWER's data folder, which holds case_ACTIVSg2000.m")
    parser.add_argument("--keep", type=Path, help="a folder to leave the cases and stores in")
    options = parser.parse_args()
    cases = _runnable(options.ucjl, options.matpower)
    for name in options.names:
        if name not in every_name:
            parser.error(f"{name} is none of {', '.join(every_name)}")
        if name not in cases:
            parser.error(f"{name} needs its file, in the folder given by --{'ucjl' if name in ARGONNE else 'matpower'}")
    if not options.names and (absent := [name for name in every_name if name not in cases]):
        print(f"Not run, for want of their files: {', '.join(absent)}")
    # An editable install has no bytecode yet.
    for package in ("flows", "tasks", "dame_models", "schemas"):
        compileall.compile_dir(HERE.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        trials = [Trial(name, options.keep or Path(scratch)) for name in dict.fromkeys(options.names or cases)]
        for trial in trials:
            if trial.db.exists():
                parser.error(f"{trial.db} exists, and a run would reuse its stages; keep these in another folder")
        for trial in trials:
            print(trial.name, flush=True)
            try:
                cases[trial.name](trial)
            except SystemExit as failure:
                print(failure)
                trial.judge("every command succeeds", False)
    missed = [f"{trial.name}: {target}" for trial in trials for target in trial.missed]
    print("\n  ".join(["Missed:", *missed]) if missed else "Every target of these cases was met.")
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
