"""The run that a request sets out from, and how far the request goes."""

from contextlib import suppress

from tasks.running.request import RunRequest
from tasks.stages import comes_before
from tasks.store.connection import EmptyStore, reading
from tasks.store.runs import Run, select_runs


def needs_parent(request: RunRequest) -> bool:
    return request.rerun or request.case is None


def find_parent(request: RunRequest) -> Run | None:
    """The date's current run. A rerun of a date that has none sets out from the last run that stored its inputs."""
    runs: list[Run] = []
    with suppress(EmptyStore), reading(request.db) as connection:
        runs = select_runs(connection, "trade_date = ? AND study IS NULL", [request.trade_date])
    tried = [run for run in runs if needs_parent(request) and "validate" in run.stages]
    found = [run for run in runs if run.is_current] or tried
    return found[-1] if found else None


def last_stage(request: RunRequest, parent: Run | None) -> str:
    if request.through:
        return request.through
    if parent is None:
        return "settlement"
    reached = list(parent.stages)[-1] if parent.is_current else parent.last_stage
    # A price correction solves nothing, so on a day that is not yet settled it waits for settlement.
    return "settlement" if comes_before(reached, request.first) and not request.price_corrections else reached
