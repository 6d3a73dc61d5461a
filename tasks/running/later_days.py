"""A rerun of several days, as one request for each."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta

from schemas.errors import RequestError
from tasks.running.conformance_entries import entry_span
from tasks.running.overrides import setting_names
from tasks.running.request import ConformanceEntry, RunRequest
from tasks.store.connection import EmptyStore, reading
from tasks.store.runs import Run, select_runs
from tasks.wording import count

Warn = Callable[[str], None]


def rerun_requests(
    first: RunRequest, last_date: date, repeat_conformance: bool, is_too_soon: Callable[[RunRequest], bool], warn: Warn
) -> list[RunRequest]:
    """The first day's request, and the same for each later day that can be rerun. Nothing has run if it raises.

    `is_too_soon` says whether a request would run real time for a day that is not over.
    """
    stored = _stored_days(first, last_date)
    if first.trade_date not in stored:
        raise RequestError(f"{first.db.name} has no run of {first.trade_date} to run again. Check the date.")
    timezone = stored[first.trade_date].settings["timezone"]
    setting_names(first.clear_overrides)
    for entry in first.conformance:
        entry_span(entry, first.trade_date, timezone)
    requests = [first]
    for trade_date in sorted(stored)[1:]:
        entries = [entry for entry in first.conformance if repeat_conformance and _reaches(entry, trade_date, timezone)]
        request = first.model_copy(update={"trade_date": trade_date, "conformance": entries})
        if is_too_soon(request):
            warn(f"The rerun stops before {trade_date}, which is not over.")
            break
        requests.append(request)
    else:
        reached = requests[-1].trade_date
        if reached < last_date:
            warn(f"The rerun stops at {reached}: no later day up to {last_date} has been run.")
    reached = requests[-1].trade_date
    if gaps := (reached - first.trade_date + timedelta(days=1)).days - len(requests):
        warn(f"The rerun passes over {count(gaps, 'day')} that had never been run.")
    if copied := [request for request in requests[1:] if request.conformance]:
        warn(
            f"The conformance is also entered on {count(len(copied), 'later day')}, through {copied[-1].trade_date}. "
            "A rerun can be asked to keep it to the first day."
        )
    return [request.model_copy(update={"followed_through": reached}) for request in requests]


def _stored_days(first: RunRequest, last_date: date) -> dict[date, Run]:
    """The dates that a rerun can set out from, which are those with stored inputs."""
    with suppress(EmptyStore), reading(first.db) as connection:
        runs = select_runs(connection, "trade_date BETWEEN ? AND ? AND study IS NULL", [first.trade_date, last_date])
        return {run.trade_date: run for run in runs if "validate" in run.stages}
    return {}


def _reaches(entry: ConformanceEntry, trade_date: date, timezone: str) -> bool:
    """An entry whose times have dates covers some days only."""
    try:
        entry_span(entry, trade_date, timezone)
    except RequestError:
        return False
    return True
