"""The home page, which answers "is the market all right?"."""

from calendar import Calendar
from datetime import date

from markupsafe import Markup

from tasks.operating.status import Concern, Status
from tasks.showing.console.cells import cell
from tasks.showing.console.library import Library, parse_date
from tasks.showing.console.now import LIVE_REFRESH_S, live_alarms, now_section, refreshed
from tasks.showing.console.page import Page, fragment, with_code
from tasks.showing.pages import Cell, link, nav, note, section, table
from tasks.showing.report.links import DayLinks, address
from tasks.wording import count

_REFRESH_S = 30
_MOST_MONTHS = 12


def home_page(library: Library, status: Status, through: str | None = None) -> Page:
    """`through` is a date in the latest month of the calendar."""
    under_way = [day.trade_date for day in status.days if day.state == "live"]
    opened = library.open(str(under_way[-1])) if under_way else None
    alarms = len(live_alarms(opened.view)) if opened and opened.steps else 0
    parts = [
        refreshed(_verdict(status, alarms), _attention(status)),
        refreshed(now_section(opened) if opened and opened.steps else Markup()),
        refreshed(section("Trade days", *_calendar(status, parse_date(through) if through else date.max))),
        refreshed(_upcoming(status)),
    ]
    is_live = under_way or (status.service and status.service.live)
    return Page("Market status", parts, refresh_s=LIVE_REFRESH_S if is_live else _REFRESH_S)


def _verdict(status: Status, alarms: int) -> Markup:
    troubles = sum(concern.kind != "waiting" for concern in status.concerns)
    if status.overdue:
        kind, verdict = "overdue", "Something is overdue."
    elif status.service and status.service.running is False and status.follows_clock:
        kind, verdict = "attention", "The service has stopped."
    elif troubles:
        kind, verdict = "attention", f"{count(troubles, 'thing')} {'needs' if troubles == 1 else 'need'} attention."
    elif alarms:
        kind, verdict = "attention", f"Real time has {count(alarms, 'alarm')}."
    else:
        kind, verdict = "well", "The market is all right."
    said = f"{status.summary} It is {status.now:%H:%M on %Y-%m-%d}, market time."
    for first in status.upcoming[:1]:
        said += f" Next: {first.what.lower()} for {first.trade_date}, at {first.at:%H:%M on %Y-%m-%d}."
    return Markup('<p class="verdict {}"><strong>{}</strong> {}</p>').format(kind, verdict, said)


def _attention(status: Status) -> Markup:
    stored = {day.trade_date for day in status.days}

    def row(concern: Concern) -> list[Cell]:
        first = concern.first_date
        history = DayLinks(first if first in stored else None).address("history")
        return [
            concern.kind.capitalize(),
            link(str(first or ""), history),
            *map(with_code, (concern.message, concern.remedy)),
        ]

    rows = [row(concern) for concern in status.concerns]
    return section("Needs attention", table(["State", "From", "What", "How to mend it"], rows)) if rows else Markup()


def _upcoming(status: Status) -> Markup:
    rows = [[cell(each.at, status.timezone), str(each.trade_date), each.what] for each in status.upcoming]
    return section("Next deadlines", table(["When", "Trade date", "What"], rows)) if rows else Markup()


def _calendar(status: Status, through: date) -> list[Markup]:
    if not status.days:
        return [note("No trade date has been run yet.")]
    months = sorted({day.trade_date.replace(day=1) for day in status.days}, reverse=True)
    listed = [month for month in months if month <= through]
    weeks = {
        month: [
            [month.replace(day=number) if number else None for number in week]
            for week in Calendar().monthdayscalendar(month.year, month.month)
        ]
        for month in listed[:_MOST_MONTHS]
    }
    days = {day.trade_date: day for day in status.days}
    parts = [fragment("calendar.html", months=weeks, days=days, today=status.now.date())]
    others = [link("Latest months", "/")] if listed != months else []
    others += [link("Earlier months", address("/", through=month)) for month in listed[_MOST_MONTHS:][:1]]
    return [*parts, nav(others, "Other months")] if others else parts
