"""The `dame` command. Each module here adds its own commands, and imports what they need only when they run."""

import os
import sys

import typer

from flows.cli import (
    compare,
    demo,
    explain,
    importing,
    init,
    report,
    run,
    serve,
    statement,
    store,
    uncertainty,
    validate,
)
from schemas.errors import InputError, RunError

app = typer.Typer(
    help="Run, audit and study a CAISO-style electricity market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
# In the order of `dame --help`: making a case, running it, then looking at results.
for _module in (demo, init, importing, validate, run, serve, report, explain, statement, store, compare, uncertainty):
    app.add_typer(_module.app)


def main() -> None:
    # Our dense products are small, and idle BLAS threads spin on the core that the solver wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
