"""Which code is running, as each run records it."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import dame_models
import schemas

_LIBRARIES = ("dame-market", "highspy", "pyomo", "numpy", "scipy", "polars", "duckdb", "prefect")


@cache
def versions() -> dict[str, str]:
    """The libraries' releases, and under `code` a hash of the market's own source and its solver's release."""
    digest = hashlib.sha256(version("highspy").encode())
    for package in (dame_models, schemas):
        for file in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(file.read_bytes())
    return {"code": digest.hexdigest(), **{name: version(name) for name in _LIBRARIES}}
