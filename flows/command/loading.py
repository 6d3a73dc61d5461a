"""Loading what a run needs, without the parts of its libraries that it never uses."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tasks.running.request import RunRequest

# pandera and pyarrow load these if they are installed, and work as well if they are not.
_OPTIONAL = ("pandas", "hypothesis")
# Pyomo loads these along with scipy, in case a model wants them.
_SCIPY_EXTRAS = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _WithoutOptional(PathFinder):
    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return None if fullname in _OPTIONAL else super().find_spec(fullname, path, target)


@contextmanager
def without_optional_libraries() -> Iterator[None]:
    """Those not loaded yet look as if they were not installed."""
    sys.meta_path[:] = [_WithoutOptional if finder is PathFinder else finder for finder in sys.meta_path]
    try:
        yield
    finally:
        sys.meta_path[:] = [PathFinder if finder is _WithoutOptional else finder for finder in sys.meta_path]


def get_ready_for(request: "RunRequest") -> None:
    """Do while the server starts what the first run would otherwise begin with."""
    from tasks.stages import STAGES, comes_before
    from tasks.store.transaction import prepare_for

    last = request.through or request.first
    if not comes_before(last, "day_ahead"):
        _load_pyomo()
    for name, stage in STAGES.items():
        if stage.writes and not comes_before(last, name):
            stage.function  # noqa: B018
    for module in ("dame_models.verify", "fastapi.encoders", "pyarrow"):
        import_module(module)
    prepare_for(request.db)


def keep_freed_memory() -> None:
    """For a range of days, each of which would otherwise give its arrays' pages back and fault them in again.

    glibc keeps up to twice the largest block that it has seen freed, if that is under 32 MiB. This one is not touched.
    """
    bytes(31 << 20)


def _load_pyomo() -> None:
    """scipy still loads each of the extras when it is first used."""
    import_module("scipy.sparse")
    stand_ins = {name: ModuleType(name) for name in _SCIPY_EXTRAS if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in stand_ins:
            del sys.modules[name]


@contextmanager
def loading() -> Iterator[None]:
    """Imports make much and free little, so collecting garbage meanwhile only slows them."""
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()
