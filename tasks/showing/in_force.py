"""The summary's lines on what operators have laid over a day's case, which would otherwise stay unseen."""

from pathlib import Path

from tasks.running.overrides import listed
from tasks.running.standing_entries import entries_of
from tasks.store.runs import Run
from tasks.wording import printable


def in_force(db: Path, run: Run) -> list[tuple[str, str]]:
    """Labels and sentences, as in `summarise`. A run with no override or entry has none."""
    lines = [("Overrides", printable(listed(dict(run.overrides))))] if run.overrides else []
    entries = entries_of(db, run.run_id).described(run.trade_date, run.settings["timezone"])
    return lines + [("" if at else "Conformance entries", entry) for at, entry in enumerate(entries)]
