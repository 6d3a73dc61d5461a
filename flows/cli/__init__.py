"""The `dame` command. Each module here adds its own commands, and imports what they need only when they run."""

import importlib
import os
import pkgutil
import sys

import typer

from schemas.errors import InputError, RunError

app = typer.Typer(
    help="Run, audit and study a CAISO-style electricity market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in pkgutil.iter_modules(__path__):
    if _commands := getattr(importlib.import_module(f"{__name__}.{_module.name}"), "app", None):
        app.add_typer(_commands)


def main() -> None:
    # Our dense products are small, and idle BLAS threads spin on the core that the solver wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
