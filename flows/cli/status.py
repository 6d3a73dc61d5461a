"""`dame status`."""

import json
from collections import Counter
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db

if TYPE_CHECKING:
    from tasks.operating.status import Status

app = typer.Typer()


class StatusFormat(StrEnum):
    TABLE = "table"
    JSON = "json"


@app.command()
def status(
    status_format: Annotated[StatusFormat, typer.Option("--format", help="How to print it.")] = StatusFormat.TABLE,
    days: Annotated[int, typer.Option(min=0, help="How many of the latest dates to list. JSON has them all.")] = 10,
    db: Db = DEFAULT_DB,
) -> None:
    """Show what has cleared, settled, failed, gone stale or been locked, what is waiting, and what is due next.

    The exit status is 1 when something is overdue.
    """
    from tasks.operating.status import read_status

    found = read_status(db)
    print(json.dumps(found.as_json()) if status_format == StatusFormat.JSON else status_text(found, days))
    if found.overdue:
        raise typer.Exit(1)


def status_text(found: "Status", most_days: int) -> str:
    from tasks.showing.text_table import text_table
    from tasks.wording import printable

    lines = [f"{found.store} at {found.now:%Y-%m-%d %H:%M %Z}", found.summary]
    if found.service and found.service.ui:
        lines.append(f"Prefect UI: {found.service.ui}")
    lines.append("Something is OVERDUE." if found.overdue else "Nothing is overdue.")
    blocks = ["\n".join(map(printable, lines))]
    blocks += [
        f"{concern.kind.capitalize():<9}{printable(concern.message)}\n{'':<9}{printable(concern.remedy)}"
        for concern in found.concerns
    ]
    if found.upcoming:
        rows = [(f"{each.at:%Y-%m-%d %H:%M}", each.trade_date, each.what) for each in found.upcoming]
        blocks.append(text_table(["next", "trade_date", "what"], rows))
    return "\n\n".join([*blocks, _days_text(found, most_days)])


def _days_text(found: "Status", most_days: int) -> str:
    from tasks.showing.text_table import text_table
    from tasks.wording import count

    if not found.days:
        return "No trade date has been run yet."
    tally = Counter(day.state for day in found.days)
    flags = {"stale": sum(day.stale for day in found.days), "locked": sum(day.locked for day in found.days)}
    counts = ", ".join(f"{number:,} {word}" for word, number in (*tally.items(), *flags.items()) if number)
    total = f"{count(len(found.days), 'trade date')} from {found.days[0].trade_date}: {counts}."
    rows = []
    for day in found.days[max(len(found.days) - most_days, 0) :]:
        notes = {
            "stale": day.stale,
            "locked": day.locked,
            "on estimated meters": day.state == "settled" and not day.metered,
            f"run {day.running_run_id} under way": day.running_run_id,
        }
        if day.failure:
            notes[f"run {day.failure.run_id} {day.failure.status}"] = True
        said = ", ".join(note for note, holds in notes.items() if holds)
        rows.append((day.trade_date, day.state, day.run_id, day.last_stage, said))
    return f"{text_table(['trade_date', 'state', 'run_id', 'last_stage', 'notes'], rows)}\n{total}" if rows else total
