"""When a unit was on, in which configuration, and what committed it."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from markupsafe import Markup

from dame_models.verify.cleared import Cleared
from tasks.showing.pages import Cell, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES


def statuses_of(run: Cleared, name: str) -> dict[datetime, str]:
    """By the start of each interval, in order of time."""
    rows = run.rows("commitments").filter(resource=name).sort("interval_start")
    return {
        start: f"{configuration or 'on'}, by {committed_by}" if online else "off"
        for start, online, configuration, committed_by in rows.select(
            "interval_start", "online", "configuration", "committed_by"
        ).iter_rows()
    }


def commitment_table(view: DayView, runs: Sequence[Cleared], name: str) -> Markup:
    """Each market's unbroken spells of one status. A spell opens the explanation of its first interval."""
    rows: list[list[Cell]] = []
    for run in runs:
        statuses = statuses_of(run, name)
        for status, spell in groupby(statuses, statuses.__getitem__):
            starts = list(spell)
            why = view.links.why(status, "award", resource=name, market=run.market, at=view.clock(starts[0]))
            when = view.period(starts[0], len(starts) * run.grid.minutes)
            rows.append([MARKET_NAMES[run.market].capitalize(), when, why])
    return table(["Market", "When", "Status"], rows)
