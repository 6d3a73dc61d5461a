"""The `dame` command. Each module here adds its own commands, and imports what they need only when they run."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from flows.cli import (
    compare,
    console,
    correct_price,
    demo,
    explain,
    export_model,
    finality,
    importing,
    init,
    intake,
    live,
    report,
    run,
    serve,
    statement,
    status,
    store,
    uncertainty,
    validate,
)
from flows.cli.help import PlainGroup, use_plain_help
from schemas.errors import InputError, RunError

app = typer.Typer(
    help="Run, audit and study a CAISO-style electricity market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    cls=PlainGroup,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
# In the order of `dame --help`: making a case, running it, then looking at results.
for _module in (
    demo,
    init,
    importing,
    validate,
    run,
    correct_price,
    finality,
    export_model,
    intake,
    live,
    serve,
    console,
    status,
    report,
    explain,
    statement,
    store,
    compare,
    uncertainty,
):
    app.add_typer(_module.app)
use_plain_help(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dame {version('dame-market')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Our dense products are small, and idle BLAS threads spin on the core that the solver wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
