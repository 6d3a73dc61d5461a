"""A day's runs: who asked and why, what was in force, and what changed between any two."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from shlex import quote
from urllib.parse import quote as url_quote

import polars as pl
from markupsafe import Markup

from schemas.inputs import INPUTS
from tasks.showing.console.cells import cell, frame_table
from tasks.showing.console.library import OpenDay
from tasks.showing.console.page import Page, Question, form, with_code
from tasks.showing.pages import Cell, heading, link, note, section, sections, table
from tasks.showing.report.links import DayLinks
from tasks.showing.run_diff import diff_runs
from tasks.store import Run
from tasks.store.connection import Connection, reading
from tasks.store.runs import select_runs

_ENTERED = [name for name, declared in INPUTS.items() if "entered_at" in declared.dtypes]
# By deployment: what its form does, and the command that does the same.
_ACTIONS = {
    "rerun": ("Rerun this day", "rerun --date {date} --reason TEXT"),
    "revert": ("Revert to an earlier run", "revert --date {date} --to-run N --reason TEXT"),
    "correct-price": ("Correct a price", "correct-price --date {date} --market M --at HH:MM --price P --reason TEXT"),
}


def history_page(opened: OpenDay, forms: Mapping[str, str]) -> Page:
    """`forms` has the address of each deployment's form in the Prefect UI, while the store is served."""
    trade_date, timezone = opened.run.trade_date, opened.run.settings.get("timezone", "UTC")
    with reading(opened.db) as connection:
        runs = select_runs(connection, "trade_date = ?", [trade_date])
        entries = {name: _entries(connection, name, trade_date) for name in _ENTERED}
        locked = connection.execute("FROM trade_days WHERE locked AND trade_date = ?", [trade_date]).fetchall()
    in_force = [
        part for name, rows in entries.items() if rows.height for part in (heading(name), frame_table(rows, timezone))
    ]
    actions = [_actions(opened.db, trade_date, forms)]
    if locked:
        actions.insert(0, note("This date is locked, so it cannot change until it is unlocked.", "warning"))
    bodies = {
        "Runs": [_runs(runs, forms, timezone), _choice(runs, None, None)],
        "Entries in force": in_force or [note("No run of this date has an operator's entry.")],
        "Change this day": actions,
    }
    return Page(f"History of {trade_date}", sections(bodies), opened)


def changes_page(opened: OpenDay, before: int, after: int) -> Page:
    diff = diff_runs(opened.db, before, after)
    timezone = opened.run.settings.get("timezone", "UTC")
    with reading(opened.db) as connection:
        runs = select_runs(connection, "trade_date = ?", [opened.run.trade_date])
    parts = [section("Runs", _runs([diff.before, diff.after], {}, timezone), _choice(runs, before, after))]
    parts += [section(title, frame_table(rows, timezone)) for title, rows in diff.tables.items()]
    if not diff.tables:
        parts.append(section("Changes", note("Nothing differs: the settings, inputs and results are the same.")))
    return Page(f"From run {before} to run {after}", parts, opened)


def form_address(form: str, **parameters: object) -> str:
    """A Prefect form with some of its fields filled in."""
    return f"{form}?parameters={url_quote(json.dumps(parameters, default=str))}"


def _entries(connection: Connection, name: str, trade_date: date) -> pl.DataFrame:
    """Each row once, with the runs that had it. Conformance is an operator's even when it came in a file."""
    entered = "true" if name == "conformance" else "coalesce(entered_by, entered_at::VARCHAR) IS NOT NULL"
    sql = f"""
        SELECT * EXCLUDE (trade_date, run_id), string_agg(run_id, ', ' ORDER BY run_id) AS in_runs
        FROM history_inputs.{name} WHERE trade_date = ? AND {entered} GROUP BY ALL ORDER BY ALL"""
    return connection.sql(sql, params=[trade_date]).pl().sort("start", maintain_order=True)


def _runs(runs: list[Run], forms: Mapping[str, str], timezone: str) -> Markup:
    comparable = {run.run_id for run in runs if run.stages}
    rows: list[list[Cell]] = []
    for run in reversed(runs):
        links, offers = DayLinks(run.trade_date), []
        if {run.run_id, run.parent_run_id} <= comparable:
            changes = links.address("changes", before=run.parent_run_id, after=run.run_id)
            offers.append(link(f"Changes from run {run.parent_run_id}", changes))
        if "revert" in forms and run.status == "completed" and not run.is_current and not run.study:
            offers.append(
                link("Revert to it", form_address(forms["revert"], trade_date=run.trade_date, to_run=run.run_id))
            )
        rows.append(
            [
                link(f"Run {run.run_id}", DayLinks(run.trade_date, run.run_id).address()),
                ", ".join([run.status, *["current"] * run.is_current, *["a study"] * bool(run.study)]),
                cell(run.started_at.replace(microsecond=0), timezone),
                run.requested_by,
                run.reason + (f". It ended with: {run.error.strip()[:400]}" if run.error else ""),
                ", ".join(name for name, stage in run.stages.items() if not stage.reused) or "nothing",
                ", ".join(f"{key}={value}" for key, value in run.overrides.items()) or "none",
                Markup("<br>").join(offers),
            ]
        )
    return table(["", "Status", "Started", "Asked by", "Why", "Worked out", "Overrides", ""], rows)


def _choice(runs: list[Run], before: int | None, after: int | None) -> Markup:
    numbers = [str(run.run_id) for run in runs if run.stages]
    if len(numbers) < 2:
        return Markup()
    return form(
        f"/days/{runs[0].trade_date}/changes",
        "Show what changed",
        Question("before", "From run", before or numbers[-2], numbers),
        Question("after", "To run", after or numbers[-1], numbers),
    )


def _actions(db: Path, trade_date: date, forms: Mapping[str, str]) -> Markup:
    rows = [
        [
            link(title, forms.get(name) and form_address(forms[name], trade_date=trade_date)),
            with_code(f"`dame {command.format(date=trade_date)} --db {quote(str(db))}`"),
        ]
        for name, (title, command) in _ACTIONS.items()
    ]
    said = "The console changes nothing. "
    said += "Each link opens a Prefect form." if forms else "While `dame serve` runs, these link to its forms."
    return note(with_code(said)) + table(["To", "Or run"] if forms else ["To", "Run"], rows)
