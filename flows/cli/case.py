"""`dame init` and `dame validate`."""

import shlex
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import CaseFolder, Overrides, date_option

app = typer.Typer()


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")]) -> None:
    """Write a small, made-up case to edit. It runs on any date."""
    from tasks.case.starter import write_starter

    files = write_starter(folder)
    print(f"Wrote a made-up case to {folder}: {', '.join(path.name for path in files)}.")
    print(f"Run it with: dame run {shlex.quote(str(folder))} --date 2026-06-25")


@app.command()
def validate(
    folder: CaseFolder,
    trade_date: Annotated[date | None, date_option("--date", "Check only what this trade date needs.")] = None,
    overrides: Overrides = None,
) -> None:
    """Check a case, and list every fault by file, row and column."""
    from tasks.case import parse_overrides, validate_case

    case, warnings = validate_case(folder, parse_overrides(overrides), trade_date)
    for warning in warnings:
        print(f"Warning: {warning}")
    counts = ", ".join(f"{name} {frame.height:,}" for name, frame in case.tables.items() if frame.height)
    print(f"{folder} is valid{f' for {trade_date}' if trade_date else ''}. Rows: {counts}.")
