"""A day under way, put together for someone who only reads it."""

from dataclasses import replace
from pathlib import Path

from dame_models.day import MarketDay
from schemas.results import RESULTS
from schemas.table import Frames
from tasks.live.arrivals import known_case
from tasks.live.day import OPENING_FILE, DayAhead
from tasks.live.dispatch import with_interruptions
from tasks.store import Run, live


def day_so_far(db: Path, run: Run, day: MarketDay, steps: Frames) -> MarketDay:
    """The stored day of `run`, with the rows that have arrived since and the results of its live `steps`."""
    day = day.with_case(known_case(DayAhead(run, {}).record(db), day.case))
    day = with_interruptions(day, steps["interruptions"])
    opening = live.Bundle.read(live.day_folder(db, run.trade_date) / OPENING_FILE)
    day = replace(day, earlier={**day.earlier, **opening.tables})
    return day.after({name: rows for name, rows in steps.items() if name in RESULTS})
