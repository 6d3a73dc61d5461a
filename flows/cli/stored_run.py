"""The options by which `dame report` and `dame explain` choose a stored run."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import date_option

if TYPE_CHECKING:
    from tasks.store import Run

StoredDate = Annotated[date | None, date_option("--date", "The trade date; the latest in the store unless given.")]
RunId = Annotated[
    int | None, typer.Option("--run", metavar="RUN", help="This run, in place of the date's current one.")
]


def chosen_run(db: Path, trade_date: date | None, run_id: int | None) -> "Run":
    from schemas.errors import InputError
    from tasks.store import current_runs, find_run

    if trade_date or run_id is not None:
        return find_run(db, trade_date, run_id)
    if runs := current_runs(db):
        return runs[-1]
    raise InputError(f"{db} has no current run. `dame runs` lists what it has, and --run chooses one.")
