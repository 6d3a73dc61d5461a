"""What is overdue, failed, stale or waiting, each with how to mend it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import groupby
from typing import get_args

from schemas.errors import InputError, RunError
from tasks.operating import arrivals, timetable
from tasks.operating.status.model import Concern, ConcernKind, DayStatus
from tasks.operating.status.situation import DAY, Situation
from tasks.store import live
from tasks.wording import count, listed

# Three intervals with nothing stored. A run that is merely slow falls back, and still stores its interval.
_LIVE_SILENCE = timedelta(minutes=15)
# A service that has just started is still clearing its first day.
_LIVE_START = timedelta(minutes=15)
# A failed rerun of a settled day has harmed nothing, and may never be tried again.
_FAILED_RERUN_SHOWN = timedelta(days=7)


def concerns_of(situation: Situation) -> list[Concern]:
    finders = (_service, _live, day_ahead, _finished_days, _failures, _stale_days, _meter_files)
    found = [concern for finder in finders for concern in finder(situation)]
    return sorted(found, key=lambda concern: get_args(ConcernKind).index(concern.kind))


def day_ahead(situation: Situation) -> Iterator[Concern]:
    settings, tomorrow = situation.settings, situation.today + DAY
    if late := situation.late_day_ahead_dates():
        first, last = late[0], late[-1]
        due = timetable.day_ahead_due(first, settings)
        message = f"The day-ahead market for {_span(first, last)} is not published. It was due at {situation.say(due)}."
        yield Concern("overdue", "day_ahead", first, last, message + _cause(situation, first), _clear(situation, late))
    elif situation.since and tomorrow not in situation.cleared:
        close, due = timetable.day_ahead_close(tomorrow, settings), timetable.day_ahead_due(tomorrow, settings)
        if close <= situation.now < due:
            message = f"The day-ahead market for {tomorrow} has closed, and is due at {situation.say(due)}."
            message += _cause(situation, tomorrow)
            yield Concern("waiting", "day_ahead", tomorrow, tomorrow, message, _clear(situation, [tomorrow]))


def _clear(situation: Situation, dates: list[date]) -> str:
    if situation.stored.is_locked(dates[0]):
        return f"It can clear after {situation.command(f'unlock --from {dates[0]} --reason REASON')}."
    command = situation.command(f"run CASE {_options(dates[0], dates[-1])} --through day_ahead --set advisory_days=2")
    retry = timetable.next_day_ahead_run(dates[-1], situation.now, situation.settings)
    if situation.is_scheduled and retry:
        return f"The schedule tries at {situation.say(retry)}. To clear it now, use Quick run on `day-ahead`."
    return f"{command} clears it."


def _service(situation: Situation) -> Iterator[Concern]:
    note = situation.note
    if note is None or not note.follows_clock:
        return
    if situation.service_is_running is False:
        command = situation.command("serve CASE" + " --live" * note.live + " --no-schedules" * (not note.scheduled))
        message = "The service has stopped, so nothing runs by itself."
        yield Concern("waiting", None, None, None, message, f"Start it again, as in {command}. It catches up.")
    if situation.settings_fault:
        remedy = f"Correct it, and check with {situation.command('validate CASE')}."
        yield Concern("failed", "validate", None, None, _one_line(situation.settings_fault), remedy)


def _live(situation: Situation) -> Iterator[Concern]:
    note, today = situation.note, situation.today
    if not (note and note.live) or situation.now < note.since + _LIVE_START:
        return
    with suppress(OSError):
        steps = [path for day in situation.stored.under_way[-1:] for path in live.step_files(situation.db, day)]
        if not live.is_running(situation.db):
            message = "Live real time is not running, so no interval is being dispatched."
            remedy = "Start the service." if situation.service_is_running is False else "Use Quick run on `live`."
            yield Concern("overdue", "real_time", today, today, message, remedy)
        elif steps and (silent_s := situation.now.timestamp() - steps[-1].stat().st_mtime) > _LIVE_SILENCE.seconds:
            message = f"Live real time has stored nothing for {count(silent_s // 60, 'minute')}."
            remedy = "The `live` run's log says what it is waiting for. If it is stuck, cancel it and use Quick run."
            yield Concern("overdue", "real_time", today, today, message, remedy)


def _finished_days(situation: Situation) -> Iterator[Concern]:
    """Days that are over and not settled. Each run of dates is one concern, since the first holds up the rest."""
    since, settings = situation.since, situation.settings
    if since is None:
        return
    # Only schedules take up the days that were cleared before the store began to follow the clock.
    first_due = date.min if situation.note and situation.note.scheduled else timetable.date_at(since, settings)
    over = [day for day in situation.days if first_due <= day.trade_date < situation.today and not day.locked]
    for stage, states in (("real_time", ("cleared", "live")), ("settlement", ("dispatched",))):
        for first, last in _runs_of(day.trade_date for day in over if day.state in states):
            due = situation.settlement_due(first)
            is_late = situation.now >= due
            what = "Real time has not run for" if stage == "real_time" else "Settlement has not run for"
            message = f"{what} {_span(first, last)}. It {'was' if is_late else 'is'} due at {situation.say(due)}."
            cause, remedy = _obstacle(situation, stage, first, last)
            yield Concern("overdue" if is_late else "waiting", stage, first, last, message + cause, remedy)


def _obstacle(situation: Situation, stage: str, first: date, last: date) -> tuple[str, str]:
    """What a finished day's stage is waiting for, and the remedy."""
    by_hand = situation.command(f"rerun {_options(first, last)} --from {stage} --case CASE --reason REASON")
    if stage == "real_time" and first in situation.stored.under_way:
        midnight = f"{first + DAY}T00:00"
        finish = situation.command(f"live CASE --from {midnight} --until {midnight}")
        return f" {first} was begun live, so it is not replayed.", f"`dame serve --live` finishes it, as does {finish}."
    if stage == "real_time" and situation.note:
        try:
            awaited = arrivals.awaited_forecasts(situation.db, situation.note.case, first)
        except InputError as error:
            check = situation.command(f"validate CASE --date {first}")
            return f" {_one_line(str(error))}", f"Correct the case, and check with {check}."
        if awaited:
            cause = f" It is waiting for the real-time forecasts of {listed(awaited)}."
            return cause, f"Deliver them. To go on without them, run {by_hand}."
    if situation.is_scheduled:
        hourly = situation.say(timetable.next_hourly_run(situation.now, situation.settings))
        return _cause(situation, first), f"The hourly run tries at {hourly}. Quick run on `real-time` does so now."
    return _cause(situation, first), f"{by_hand} runs it."


def _failures(situation: Situation) -> Iterator[Concern]:
    for day in situation.days:
        if (failure := day.failure) and not day.locked:
            if day.state == "settled" and situation.now - failure.started_at > _FAILED_RERUN_SHOWN:
                continue
            ended = "failed" if failure.status == "failed" else f"was {failure.status}"
            message = f"Run {failure.run_id} of {day.trade_date} {ended} in {failure.stage}: {_one_line(failure.error)}"
            yield Concern("failed", failure.stage, day.trade_date, day.trade_date, message, _mend(situation, day))


def _mend(situation: Situation, day: DayStatus) -> str:
    assert day.failure is not None
    remedy = "Run it again, which reuses the stages that it finished."
    if day.failure.status == "failed" and day.failure.stage == "validate":
        check = situation.command(f"validate CASE --date {day.trade_date}")
        remedy = f"Correct what it names, and run it again. {check} checks the case."
    elif day.failure.status == "failed":
        remedy = (
            f"{situation.command(f'runs --date {day.trade_date}')} lists its runs. Mend the cause and run it again."
        )
    return f"Run {day.run_id} is still current. {remedy}" if day.run_id else remedy


def _stale_days(situation: Situation) -> Iterator[Concern]:
    for first, last in _runs_of(day.trade_date for day in situation.days if day.stale and not day.locked):
        message = f"{_span(first, last)} started from an earlier day whose result has since changed."
        remedy = f"{situation.command(f'rerun {_options(first, last)} --reason REASON')} brings it up to date."
        yield Concern("stale", None, first, last, message, remedy)


def _meter_files(situation: Situation) -> Iterator[Concern]:
    if situation.note is None or not any(day.state == "settled" for day in situation.days):
        return
    with suppress(InputError, RunError, OSError):
        if files := arrivals.unsettled_files(situation.db, situation.note.case):
            message = f"Settlement has yet to take up {count(len(files), 'meter or tag file')}, such as {min(files)}."
            remedy = "The service resettles once a file is finished. If it stays, the `settlement` run's log says why."
            yield Concern("waiting", "settlement", None, None, message, remedy)
        if held := arrivals.held_files(situation.db):
            message = f"A lock is holding back {count(len(held), 'meter or tag file')}, such as {held[0]}."
            remedy = f"The readings are settled on after {situation.command('unlock --from DATE --reason REASON')}."
            yield Concern("waiting", "settlement", None, None, message, remedy)


def _cause(situation: Situation, trade_date: date) -> str:
    if situation.stored.is_locked(trade_date):
        return f" Every date through {situation.stored.locked_through} is locked."
    day = next((day for day in situation.days if day.trade_date == trade_date), None)
    if day and day.running_run_id:
        return f" Run {day.running_run_id} is under way."
    if day and day.failure:
        return f" Run {day.failure.run_id} did not complete: {_one_line(day.failure.error)}"
    return ""


def _runs_of(dates: Iterable[date]) -> Iterator[tuple[date, date]]:
    """The first and last of each run of consecutive dates."""
    for _, numbered in groupby(enumerate(dates), lambda pair: pair[1].toordinal() - pair[0]):
        run = [day for _, day in numbered]
        yield run[0], run[-1]


def _span(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _options(first: date, last: date) -> str:
    return f"--date {first}" if first == last else f"--date {first} --to {last}"


def _one_line(error: str) -> str:
    """A list of faults has a heading, so its first fault is on the second line."""
    lines = [line.strip() for line in error.splitlines() if line.strip()]
    return " ".join(lines[:2]) + (" ..." if len(lines) > 2 else "")
