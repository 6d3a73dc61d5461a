"""`dame report`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db, LastDate, date_range
from flows.cli.stored_run import RunId, StoredDate, chosen_run
from schemas.errors import InputError

app = typer.Typer()


@app.command()
def report(
    trade_date: StoredDate = None,
    last_date: LastDate = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML file; in a folder beside the store unless given.")
    ] = None,
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write a trade day's report: one HTML file that works offline. With --to, it covers several days."""
    if last_date:
        if trade_date is None or run_id is not None:
            raise InputError("--to needs --date, and takes each date's current run: it does not go with --run")
        date_range(trade_date, last_date)

        from tasks.showing.report.period import write_period

        print(f"The report of {trade_date} to {last_date} is in {write_period(db, trade_date, last_date, out)}")
        return
    run = chosen_run(db, trade_date, run_id)

    from tasks.showing.report import write_report

    print(f"The report of {run.trade_date}, run {run.run_id}, is in {write_report(db, run.run_id, out)}")
