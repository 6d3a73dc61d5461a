"""`dame init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import UnusedDb

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")], _db: UnusedDb = None
) -> None:
    """Write a small, made-up case to edit. It runs on any date."""
    from tasks.case.starter import write_starter

    files = write_starter(folder)
    print(f"Wrote a made-up case to {folder}: {', '.join(path.name for path in files)}.")
    print(f"Run it with: dame run {shlex.quote(str(folder))} --date 2026-06-25")
