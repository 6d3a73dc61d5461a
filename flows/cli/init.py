"""`dame init`."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import UnusedDb

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    _db: UnusedDb = None,
    example: Annotated[
        Literal["west"] | None,
        typer.Option(help="Write the tutorial's case instead: a dated week for three areas, with its scenarios."),
    ] = None,
) -> None:
    """Write a small, made-up case to edit. It runs on any date."""
    from tasks.case.starter import write_example, write_starter

    if example:
        write_example(folder, example)
        print(f"Wrote a made-up week for three areas to {folder}. {folder / 'README.md'} describes it.")
        trade_date = "2026-08-03"
    else:
        files = write_starter(folder)
        print(f"Wrote a made-up case to {folder}: {', '.join(path.name for path in files)}.")
        trade_date = "2026-06-25"
    print(f"Run it with: dame run {shlex.quote(str(folder))} --date {trade_date}")
