"""Keeping a day that has not happened from being dispatched and settled, in a store that follows the clock."""

from contextlib import suppress
from datetime import UTC, datetime

from schemas.errors import RequestError
from schemas.trade_calendar import day_grid
from tasks.operating.service_note import read_service_note
from tasks.running.request import RunRequest
from tasks.stages import comes_before
from tasks.store.connection import EmptyStore, reading
from tasks.store.runs import select_runs


def is_too_soon(request: RunRequest) -> bool:
    """Whether the run would give the date its real time before it is over. The service would then pass it by."""
    note = read_service_note(request.db)
    if request.study or note is None or not note.follows_clock:
        return False
    if datetime.now(UTC) >= day_grid(request.trade_date, note.timezone, 15).end:
        return False
    runs = []
    with suppress(EmptyStore), reading(request.db) as connection:
        runs = select_runs(connection, "trade_date = ? AND study IS NULL", [request.trade_date])
    current = next((run for run in runs if run.is_current), None)
    if current and "real_time" in current.stages:
        return False
    # A price correction of a day that is not settled stops where the day had got to.
    if current and request.price_corrections:
        return False
    tried = [run.last_stage for run in runs if "validate" in run.stages]
    reached = list(current.stages)[-1] if current else tried[-1] if tried else "settlement"
    last = request.through or ("settlement" if comes_before(reached, request.first) else reached)
    return not comes_before(last, "real_time")


def refuse_if_too_soon(request: RunRequest) -> None:
    if is_too_soon(request):
        raise RequestError(
            f"{request.trade_date} is not over, and this market is served by the clock, so its real time cannot be run "
            "yet. Until then it can be run through sufficiency, and adjusted with the enter-conformance form."
        )
