"""What a run leaves in the UI: a summary, and what it changed."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from uuid import UUID

from prefect.artifacts import MarkdownArtifact
from prefect.runtime import flow_run

from dame_models.day import MarketDay
from flows.console_links import console_link
from schemas.errors import InputError
from tasks.showing.in_force import in_force
from tasks.showing.report import write_report
from tasks.showing.run_diff import diff_runs
from tasks.showing.summary import summarise
from tasks.store.runs import Run

_MOST_ROWS = 200


def leave_summary(db: Path, day: MarketDay, run: Run, stale: Sequence[date]) -> None:
    worked_out = [name for name, stage in run.stages.items() if not stage.reused]
    rows = [
        ("Reason", run.reason),
        ("Requested by", run.requested_by),
        ("Worked out", ", ".join(worked_out) or "nothing"),
    ]
    rows += [("Study", run.study)] if run.study else []
    rows += [*in_force(db, run), *summarise(day)]
    rows += [("Stale days", ", ".join(map(str, stale)))] if stale else []
    rows += [("Report", _report(db, day, run))]
    title = f"{run.trade_date}, run {run.run_id}"
    link = _console(f"/days/{run.trade_date}?run={run.run_id}")
    _leave(f"# {title}\n\n{link}{_table(['What', 'Result'], rows)}", f"summary-{run.trade_date}", title)


def leave_changes(db: Path, before: Run, run: Run) -> None:
    title = f"{run.trade_date}: from run {before.run_id} to run {run.run_id}"
    tables = diff_runs(db, before.run_id, run.run_id).tables
    blocks = [f"## {_text(heading)}\n\n{_table(rows.columns, rows.rows())}" for heading, rows in tables.items()]
    link = _console(f"/days/{run.trade_date}/changes?before={before.run_id}&after={run.run_id}")
    body = f"# {title}\n\n{link}" + "\n\n".join(blocks or ["Nothing changed."])
    _leave(body, f"changes-{run.trade_date}", title)


def _leave(markdown: str, key: str, title: str) -> None:
    """On the trade day's flow run, and on the run that called it, whose page is the one that an operator opens."""
    MarkdownArtifact(markdown=markdown, key=key, description=title).create()
    if caller := flow_run.get_parent_flow_run_id():
        MarkdownArtifact(markdown=markdown, key=key, description=title, flow_run_id=UUID(str(caller))).create()


def _console(path: str) -> str:
    """A paragraph with the link, if there is a console."""
    return f"[Open it in the console]({url})\n\n" if (url := console_link(path)) else ""


def _report(db: Path, day: MarketDay, run: Run) -> str:
    try:
        return str(write_report(db, run.run_id, day=day))
    except InputError as error:
        return f"not written: {error}"


def _table(names: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    lines = [map(_text, names), ["---"] * len(names), *(map(_text, row) for row in rows[:_MOST_ROWS])]
    more = f"\n\nAnd {len(rows) - _MOST_ROWS:,} more rows, which `dame diff` lists." if len(rows) > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _text(value: object) -> str:
    """A value as Markdown shows it, and no more: names and reasons are the user's text."""
    if isinstance(value, float | Decimal):
        return f"{value:z,.2f}"
    return re.sub(r"[\\`*_\[\]<>|&~!#]", r"\\\g<0>", " ".join(str("" if value is None else value).split()))
