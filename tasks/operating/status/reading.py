"""Putting a store's status together."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path

from tasks.operating import timetable
from tasks.operating.status.concerns import concerns_of, day_ahead
from tasks.operating.status.model import Concern, DueNext, ServiceStatus, Status
from tasks.operating.status.situation import DAY, Situation


def read_status(db: Path, now: datetime | None = None) -> Status:
    """The status at `now`, which is the wall clock's time unless given. It changes nothing in the store.

    Raises InputError if there is no store and nothing has served one.
    """
    situation = Situation.read(db, now or datetime.now(UTC))
    concerns, note = concerns_of(situation), situation.note
    service = None
    if note:
        running = situation.service_is_running
        service = ServiceStatus(note.case, running, note.scheduled, note.live, note.ui if running else None)
    return Status(
        store=db,
        now=situation.now.astimezone(situation.zone),
        timezone=situation.settings.timezone,
        overdue=any(concern.kind == "overdue" for concern in concerns),
        follows_clock=situation.since is not None,
        service=service,
        summary=_summary(situation),
        concerns=concerns,
        upcoming=sorted(_upcoming(situation), key=lambda upcoming: upcoming.at),
        days=situation.days,
    )


def late_day_ahead(db: Path, now: datetime) -> Concern | None:
    """The day-ahead markets that are overdue, if any. It reads none of the case's tables."""
    return next((concern for concern in day_ahead(Situation.read(db, now)) if concern.kind == "overdue"), None)


def _summary(situation: Situation) -> str:
    note = situation.note
    if note is None:
        if situation.since:
            return "No service is known, but markets are cleared a day ahead here, so results fall due."
        return "This store only replays history, so nothing falls due."
    if note.work_pool:
        return f"A Prefect work pool runs {note.case} on its schedules."
    served = "was last served" if situation.service_is_running is False else "is served"
    how = f"with schedules {'on' if note.scheduled else 'off'}{' and real time live' * note.live}"
    return f"{note.case} {served} {how}{'' if note.follows_clock else ', so nothing falls due'}."


def _upcoming(situation: Situation) -> Iterator[DueNext]:
    if situation.since is None:
        return
    settings, now, today = situation.settings, situation.now, situation.today

    def upcoming(at: datetime, trade_date: date, what: str) -> DueNext:
        return DueNext(at.astimezone(situation.zone), trade_date, what)

    trade_date = today + DAY
    while trade_date in situation.cleared or timetable.next_day_ahead_run(trade_date, now, settings) is None:
        trade_date += DAY
    if (close := timetable.day_ahead_close(trade_date, settings)) > now:
        yield upcoming(close, trade_date, "The day-ahead market closes")
    elif situation.is_scheduled and (retry := timetable.next_day_ahead_run(trade_date, now, settings)):
        yield upcoming(retry, trade_date, "The day-ahead market is tried again")
    if (due := timetable.day_ahead_due(trade_date, settings)) > now:
        yield upcoming(due, trade_date, "The day-ahead market is due")
    states = {day.trade_date: day.state for day in situation.days}
    for trade_date in (today - DAY, today):
        if states.get(trade_date) not in ("cleared", "live", "dispatched"):
            continue
        end = timetable.day_end(trade_date, settings)
        if states[trade_date] == "live" and end > now:
            yield upcoming(end, trade_date, "Live real time is stored and settled")
        elif situation.is_scheduled and states[trade_date] != "live":
            what = "Real time is replayed and settled" if states[trade_date] == "cleared" else "Settlement runs"
            yield upcoming(timetable.next_hourly_run(max(end, now), settings), trade_date, what)
        if (due := situation.settlement_due(trade_date)) > now:
            yield upcoming(due, trade_date, "Settlement is due")
