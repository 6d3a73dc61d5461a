"""The imbalance study of a store's runs."""

from datetime import date
from pathlib import Path

import polars as pl

from dame_models.day import Progress
from dame_models.uncertainty.study import observed_need
from schemas.errors import InputError
from tasks.store import current_runs, load_day

NOTES = (
    "Each row covers the quarter-hours whose need lay in its direction; those with none are left out.",
    "mean % and p95 % are of the day-ahead load forecast. Met is the part of the need within reach of online resources "
    "that follow 15-minute (or faster) and 5-minute dispatch.",
)


def study_store(
    db: Path,
    first: date | None = None,
    last: date | None = None,
    add_transfers: bool = False,
    progress: Progress = lambda what, done, total: None,
) -> pl.DataFrame:
    """The observed need in each quarter-hour of the current runs that reached real time, with their `trade_date`."""
    wanted = (run for run in current_runs(db) if (first or date.min) <= run.trade_date <= (last or date.max))
    runs = [run for run in wanted if "real_time" in run.stages]
    if not runs:
        period = f" from {first}" * bool(first) + f" to {last}" * bool(last)
        raise InputError(
            f"{db} has no trade date{period} that was run through real time. `dame runs` lists what it has."
        )
    frames = []
    for done, run in enumerate(runs):
        progress("study", done, len(runs))
        need = observed_need(load_day(db, run.trade_date, run.run_id), add_transfers)
        frames.append(need.select(pl.lit(run.trade_date).alias("trade_date"), pl.all()))
    return pl.concat(frames)
