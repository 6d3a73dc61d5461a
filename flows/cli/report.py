"""`dame report`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db
from flows.cli.stored_run import RunId, StoredDate, chosen_run

app = typer.Typer()


@app.command()
def report(
    trade_date: StoredDate = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML file; in a folder beside the store unless given.")
    ] = None,
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write a trade day's report: one HTML file that works offline."""
    run = chosen_run(db, trade_date, run_id)

    from tasks.showing.report import write_report

    print(f"The report of {run.trade_date}, run {run.run_id}, is in {write_report(db, run.run_id, out)}")
