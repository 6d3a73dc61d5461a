"""Backtest the reserve methods on RTS-GMLC, and time half a year of the requirements stage.

    python benchmarks/uncertainty.py [--oasis HISTORY_FOLDER] [--method NAME]... [--skip-backtest]

`--oasis` also backtests CAISO's history, from downloaded load and renewables reports. Each timed run starts from an
empty store, so it includes reading, validating and storing the first 180 days of history.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DAME = Path(sys.executable).with_name("dame")
TEST_HALF = ("2020-07-01", "2020-12-31")
CAISO_PERIOD = ("2022-06-01", "2023-04-30")


def dame(folder: str, *arguments: object) -> str:
    command = [DAME, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def backtest(folder: str, case: str, period: tuple[str, str]) -> None:
    output = dame(folder, "uncertainty", "backtest", case, "--from", period[0], "--to", period[1])
    print(output.splitlines()[0], output[output.index("Overall") :].split("\n\n")[0], "", sep="\n", flush=True)


def time_half_year(folder: str, method: str) -> None:
    def cpu_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    store = Path(folder, f"{method}.duckdb")
    began, cpu_before_s = time.perf_counter(), cpu_s()
    options = ("--through", "requirements", "--set", f"uncertainty_method={method}", "--db", store)
    dame(folder, "run", "rts", "--date", TEST_HALF[0], "--to", TEST_HALF[1], *options)
    print(
        f"{method}: 184 days in {time.perf_counter() - began:.0f} s, {cpu_s() - cpu_before_s:.0f} s of CPU, "
        f"a store of {store.stat().st_size / 2**20:.0f} MiB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--oasis", type=Path)
    parser.add_argument("--method", action="append", choices=["histogram", "mosaic", "conformal"])
    parser.add_argument("--skip-backtest", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        dame(folder, "import", "rts-gmlc", "rts", "--from", "2020-01-01", "--to", TEST_HALF[1], "--no-flex")
        if not arguments.skip_backtest:
            backtest(folder, "rts", TEST_HALF)
        if arguments.oasis:
            dame(folder, "import", "oasis", "caiso", "--source", arguments.oasis.resolve())
            backtest(folder, "caiso", CAISO_PERIOD)
        for method in arguments.method or ["conformal"]:
            time_half_year(folder, method)


if __name__ == "__main__":
    main()
