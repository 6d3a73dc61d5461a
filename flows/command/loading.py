"""Loading what a run needs while Prefect's server starts."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tasks.running.request import RunRequest


def get_ready_for(request: "RunRequest") -> None:
    """Do while the server starts what the first run would otherwise begin with."""
    from tasks.stages import STAGES, comes_before
    from tasks.store.transaction import prepare_for

    last = request.through or request.first
    for name, stage in STAGES.items():
        if stage.writes and not comes_before(last, name):
            stage.function  # noqa: B018
    import_module("dame_models.verify")
    prepare_for(request.db)


@contextmanager
def loading() -> Iterator[None]:
    """Pause the garbage collector. Imports create many objects and free few, so collecting only slows them."""
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()


def spare_the_collector() -> None:
    """For a process that ends with its run: the garbage collector skips what is loaded so far, and the way out."""
    gc.freeze()
    atexit.register(gc.freeze)
