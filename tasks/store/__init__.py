"""The DuckDB store. The names here are all that a reader needs; each opens the file read-only and lets go of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tasks.store.days import load_day
    from tasks.store.runs import Run, current_runs, find_run, previous_settled_run
    from tasks.store.sql import query

__all__ = ["Run", "current_runs", "find_run", "load_day", "previous_settled_run", "query"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that `dame query` does not wait for Polars and the market's modules.
    if name not in __all__:
        raise AttributeError(name)
    module = {"query": "sql", "load_day": "days"}.get(name, "runs")
    return getattr(import_module(f"{__name__}.{module}"), name)
