"""Intake on made-up coordinators: the time to judge a morning's bids, and what a year of accepted files costs a run.

    make bench BENCH=intake            or: python -m benchmarks.intake

100 coordinators each send a day's hourly bids. The year has a bid file and a meter file from each for every day. Only
a run's first stage reads the case, so that stage is timed, against a case with the same day's rows in single files.
"""

import json
import resource
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks.measure import DAME, measure
from schemas.inputs import INPUTS
from schemas.trade_calendar import day_start
from tasks.case.files.accepted import accepted_path
from tasks.case.files.finished import stamp_of
from tasks.intake.office import Intake
from tasks.live.upcoming import run_directly
from tasks.running.run_context import RunContext
from tasks.store import query

DAY, ZONE = date(2026, 6, 25), "America/Los_Angeles"
COORDINATORS = [f"SC{number:03}" for number in range(100)]
UNITS, STEPS, DAYS = 7, 9, 365
_HOUR = timedelta(hours=1)
_AT = f"{DAY - timedelta(days=1)}T09:55"


def make_case(folder: Path) -> Path:
    folder.mkdir()
    units = [f"{sc}-{unit},generator,{sc},{10 * STEPS}\n" for sc in COORDINATORS for unit in range(UNITS)]
    (folder / "resources.csv").write_text("".join(["resource,kind,sc,pmax_mw\nL,load,CITY,\n", *units]))
    (folder / "bids.csv").write_text("resource,product,mw,price\nL,energy,20000,\n")
    (folder / "forecasts.csv").write_text("name,mw\nISO,20000\n")
    return folder


def rows_of(table: str, sc: str, day: date) -> pl.DataFrame:
    midnight = day_start(day, ZONE)
    hours = pl.DataFrame({"start": pl.datetime_range(midnight, midnight + 23 * _HOUR, _HOUR, eager=True)})
    units = pl.DataFrame({"resource": [f"{sc}-{unit}" for unit in range(UNITS)]})
    rows = units.join(hours.with_columns(end=pl.col("start") + _HOUR), how="cross")
    if table == "meters":
        return rows.with_columns(mw=30.0)
    steps = pl.DataFrame({"mw": [10.0 * (step + 1) for step in range(STEPS)]})
    return rows.join(steps, how="cross").with_columns(product=pl.lit("energy"), price=pl.col("mw") / 2)


def send_bids(case: Path) -> None:
    for sc in COORDINATORS:
        (case / "submissions" / sc).mkdir(parents=True, exist_ok=True)
        rows_of("bids", sc, DAY).write_csv(case / "submissions" / sc / "bids.csv")


def add_year(case: Path) -> None:
    """As intake would have left it, with what was sent still in the drop folders. Judging it all takes hours."""
    (case / "_intake").mkdir()
    with (case / "_intake" / "log.jsonl").open("w") as log:
        for table in ("bids", "meters"):
            for sc in COORDINATORS:
                rows = INPUTS[table].conform(rows_of(table, sc, DAY))
                (case / "submissions" / sc).mkdir(parents=True, exist_ok=True)
                for back in range(DAYS, -1 if table == "meters" else 0, -1):
                    log.write(json.dumps(_accept(case, table, sc, rows, back), default=datetime.isoformat) + "\n")


def _accept(case: Path, table: str, sc: str, rows: pl.DataFrame, days_back: int) -> dict[str, object]:
    shift = timedelta(days=days_back)
    start = day_start(DAY, ZONE) - shift
    known_at = start + _HOUR * (-15 if table == "bids" else 30)
    submission_id = f"{known_at:%Y%m%dT%H%M%S%f}-{sc}"
    path = case / accepted_path(table, (start, start + 24 * _HOUR), known_at, sc, submission_id)
    path.parent.mkdir(parents=True, exist_ok=True)
    rows.with_columns(pl.col("start", "end") - shift, known_at=known_at).write_parquet(path)
    sent = case / "submissions" / sc / f"{table}-{start:%Y-%m-%d}.csv"
    sent.write_text("judged long ago\n")
    return {
        "submission_id": submission_id,
        "sc": sc,
        "file": sent.name,
        "stamp": stamp_of(sent.stat()),
        "received_at": known_at,
        "time_stated": True,
        "sha256": submission_id,
        "table_name": table,
        "status": "accepted",
        "message": "",
        "judged_at": known_at,
    }


def time_intake(case: Path, label: str) -> None:
    def cpu_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    send_bids(case)
    db, began = case.with_suffix(".duckdb"), cpu_s()
    took = measure(DAME, "intake", case, "--at", _AT, "--db", db)
    files, rows = query(db, "SELECT count(*), sum(row_count) FROM submissions WHERE row_count > 0").row(0)
    print(f"{label}: {files} files with {rows:,} rows accepted in {took}, {cpu_s() - began:.1f} CPU s", flush=True)


def time_run(case: Path, db: Path, label: str) -> None:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    run_directly(db, DAY, RunContext(), "benchmark", case=case, through="validate")
    took = f"{time.perf_counter() - wall_s:.1f} s, {time.process_time() - cpu_s:.1f} CPU s"
    bids, meters = (query(db, f"SELECT count(*) FROM inputs.{table}").item() for table in ("bids", "meters"))
    print(f"A run's first stage, {label}: {bids:,} bid rows and {meters:,} meter rows in {took}", flush=True)


def time_look(case: Path) -> None:
    receiver = Intake(case, case.with_suffix(".duckdb")).receiver
    receiver.look(lambda: datetime.now(UTC), 0)
    began = time.process_time()
    receiver.look(lambda: datetime.now(UTC), 0)
    print(f"One look at the drop folders, with the year's files left in them: {time.process_time() - began:.1f} CPU s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fresh, plain, year = (make_case(Path(folder, name)) for name in ("fresh", "plain", "year"))
        time_intake(fresh, "Into a new case")
        add_year(year)
        Intake(year, year.with_suffix(".duckdb")).store_verdicts()
        time_intake(year, "After a year")
        time_look(year)

        for table in ("bids", "meters"):
            (plain / table).mkdir()
            pl.concat(rows_of(table, sc, DAY) for sc in COORDINATORS).write_parquet(plain / table / "day.parquet")
        # This loads the libraries, so that neither timed run does.
        run_directly(Path(folder, "first.duckdb"), DAY, RunContext(), "benchmark", case=plain, through="validate")
        time_run(plain, Path(folder, "plain-run.duckdb"), "from single files")
        time_run(year, Path(folder, "year-run.duckdb"), "from a year of accepted files")


if __name__ == "__main__":
    main()
