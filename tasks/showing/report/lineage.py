"""Where a run's results came from."""

import json
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from markupsafe import Markup

from tasks.showing.pages import Cell, fold, grid, note, table
from tasks.showing.report.links import DayLinks
from tasks.store import Run
from tasks.store.connection import reading
from tasks.wording import dollars

_STAGES = """
    SELECT stage, source_run_id, epoch(finished_at - started_at), input_hash, output_hash
    FROM stored.stage_runs WHERE run_id = $run ORDER BY started_at"""
_EARLIER = """
    SELECT DISTINCT earlier_date, earlier_run_id FROM stored.stage_links
    WHERE run_id = $run AND earlier_run_id IS NOT NULL ORDER BY ALL"""
_RUNS = """
    SELECT run_id, parent_run_id, status, is_current, started_at, requested_by, reason FROM runs
    WHERE trade_date = (SELECT trade_date FROM stored.run_starts WHERE run_id = $run)
        AND (study IS NULL OR run_id = $run)
    ORDER BY run_id DESC"""
_SOLVES = """
    SELECT pass_name, count(*), sum(seconds), max(gap), count(*) FILTER (status <> 'optimal'), sum(supply_cost)
    FROM history.solves WHERE run_id = $run GROUP BY ALL ORDER BY count(*), pass_name"""


def standing(run: Run, written: bool = False) -> Markup:
    """A warning, unless this is the date's current result. A file that is `written` may outlast what it says."""
    if run.study:
        said = f"Run {run.run_id} belongs to a study ({run.study}), and is not the date's result."
    elif run.stale:
        said = f"Run {run.run_id} is stale: a day it starts from has since changed."
    elif run.error:
        said = f"Run {run.run_id} {run.status}: {run.error}"
    elif not run.is_current:
        said = f"Run {run.run_id} ({run.status}) {'was' if written else 'is'} not the date's current run"
        said += " when this was written." if written else "."
    else:
        return Markup()
    return note(said, "warning")


def lineage(db: Path, run: Run, links: DayLinks) -> list[Markup]:
    with reading(db) as connection:
        stages, earlier, runs, solves = (
            connection.execute(sql, {"run": run.run_id}).fetchall() for sql in (_STAGES, _EARLIER, _RUNS, _SOLVES)
        )

    def when(moment: datetime) -> str:
        return f"{moment.astimezone(ZoneInfo(run.settings.get('timezone', 'UTC'))):%Y-%m-%d %H:%M:%S %Z}"

    facts: list[list[Cell]] = [
        ["Reason", run.reason],
        ["Requested by", run.requested_by],
        ["Started", when(run.started_at)],
        ["Inputs", run.case_folder or f"as stored by run {run.reverted_to or run.parent_run_id}"],
        ["Parent run", run.parent_run_id or "none"],
        ["Earlier days used", ", ".join(f"{day} (run {run_id})" for day, run_id in earlier) or "none"],
        ["Overrides", ", ".join(f"{key}={value}" for key, value in run.overrides.items()) or "none"],
    ]
    if run.scenario_name:
        facts.append(["Scenario", f"{run.scenario_name}, from {run.scenario_folder}"])
    stage_rows = [
        [stage, "this run" if source == run.run_id else f"run {source}", f"{seconds:,.1f}", read[:12], wrote[:12]]
        for stage, source, seconds, read, wrote in stages
    ]
    run_rows = [
        [links.run(run_id), parent, "current" if current else status, when(started), by, reason]
        for run_id, parent, status, current, started, by, reason in runs
    ]
    solve_rows = [
        [name, n, f"{seconds:,.1f}", f"{gap or 0:.2%}", stopped, dollars(cost, 0) if n == 1 else None]
        for name, n, seconds, gap, stopped, cost in solves
    ]
    settings = [[key, json.dumps(value), "given" * (key in run.given_settings)] for key, value in run.settings.items()]
    return [
        grid(
            [
                table([f"Run {run.run_id}", run.status], facts),
                table(["Stage", "Worked out by", "Seconds", "Input hash", "Output hash"], stage_rows),
            ]
        ),
        fold("Every run of this date", table(["Run", "Parent", "Status", "Started", "By", "Reason"], run_rows)),
        fold(
            "Solves", table(["Pass", "Runs", "Seconds", "Worst gap", "Stopped by a limit", "Supply cost"], solve_rows)
        ),
        fold("Settings", table(["Setting", "Value", ""], settings)),
        fold("Versions", table(["Software", "Version"], list(run.versions.items()))),
    ]
