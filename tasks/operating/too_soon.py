"""Keeping a day that has not happened from being dispatched and settled, in a store that follows the clock."""

from datetime import UTC, datetime

from schemas.errors import RequestError
from schemas.trade_calendar import day_grid
from tasks.operating.service_note import read_service_note
from tasks.running.parent_run import find_parent, last_stage
from tasks.running.request import RunRequest
from tasks.stages import comes_before


def is_too_soon(request: RunRequest) -> bool:
    """Whether the run would give the date its real time before it is over. The service would then pass it by."""
    note = read_service_note(request.db)
    if request.study or note is None or not note.follows_clock:
        return False
    if datetime.now(UTC) >= day_grid(request.trade_date, note.timezone, 15).end:
        return False
    parent = find_parent(request)
    if parent and parent.is_current and "real_time" in parent.stages:
        return False
    return not comes_before(last_stage(request, parent), "real_time")


def refuse_if_too_soon(request: RunRequest) -> None:
    if is_too_soon(request):
        raise RequestError(
            f"{request.trade_date} is not over, and this market is served by the clock, so its real time cannot be run "
            "yet. Until then it can be run through sufficiency, and adjusted with the enter-conformance form."
        )
