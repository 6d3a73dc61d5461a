"""`dame validate`."""

from datetime import date
from typing import Annotated

import typer

from flows.cli.options import CaseFolder, Overrides, UnusedDb, date_option

app = typer.Typer()


@app.command()
def validate(
    folder: CaseFolder,
    trade_date: Annotated[date | None, date_option("--date", "Check only what this trade date needs.")] = None,
    overrides: Overrides = None,
    _db: UnusedDb = None,
) -> None:
    """Check a case, and list every fault by file, row and column."""
    from tasks.case import parse_overrides, validate_case

    case, warnings = validate_case(folder, parse_overrides(overrides), trade_date)
    for warning in warnings:
        print(f"Warning: {warning}")
    counts = ", ".join(f"{name} {frame.height:,}" for name, frame in case.tables.items() if frame.height)
    print(f"{folder} is valid{f' for {trade_date}' if trade_date else ''}. Rows: {counts}.")
