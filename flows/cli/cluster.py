"""Options of the commands that can spread their runs over a Dask cluster."""

from typing import Annotated

import typer

Workers = Annotated[
    int | None, typer.Option(min=1, max=256, help="Work on independent runs at once, in this many local processes.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send independent runs to this Dask scheduler's workers.")
]
