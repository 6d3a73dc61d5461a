"""Verifying a store: its hashes, and the market rules on every current result."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb

from dame_models.day import Progress
from dame_models.verify import check_stage
from schemas.errors import RunError
from tasks.store.audit import audit_journal, audit_parts, audit_strays
from tasks.store.connection import reading
from tasks.store.days import stored_day
from tasks.store.runs import Run, select_run, select_runs

_LISTED = 20


@dataclass(frozen=True)
class Verification:
    """The store is sound if there are no `faults`."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify_store(
    db: Path, trade_date: date | None = None, progress: Progress = lambda what, done, total: None
) -> Verification:
    """Check the hashes of every run and the rules on the current ones; with a date, only that date's rows."""
    report = Verification()
    try:
        with reading(db) as connection:
            faults, head = audit_journal(connection)
            report.faults.extend([*faults, *audit_strays(connection)])
            if trade_date and not faults:
                select_run(connection, trade_date)
            runs = select_runs(connection, "trade_date = coalesce(?, trade_date)", [trade_date])
        seen: set[int | None] = set()
        for done, run in enumerate(runs):
            progress(f"Verifying {run.trade_date}", done, len(runs))
            with reading(db) as connection:
                report.faults.extend(audit_parts(connection, run.run_id, seen))
            if run.is_current:
                report.faults.extend(_broken_rules(db, run))
            if run.stale:
                report.notes.append(f"{run.trade_date} is stale: a day it starts from has changed since it was run")
    except (duckdb.Error, ValueError, TypeError) as error:
        raise RunError("\n".join([*report.faults, f"{db} is too damaged to verify further: {error}"])) from None
    if not report.faults:
        stages = sum(len(run.stages) for run in runs if run.is_current)
        report.notes.append(f"Verified: the hashes of {len(runs)} run(s), and the rules on {stages} current stages.")
        report.notes.append(f"The journal ends at {head}")
    return report


def _broken_rules(db: Path, run: Run) -> Iterator[str]:
    """Each stage is judged on the inputs and earlier days of the run that worked it out."""
    for stage, record in list(run.stages.items())[1:]:
        where = f"{run.trade_date} {stage} (run {run.run_id})"
        try:
            with reading(db) as connection:
                day = stored_day(connection, select_run(connection, None, record.source_run_id), through=stage)
            findings = check_stage(day, stage)
        except Exception as error:
            # Edited rows can break any assumption the checks make, and the other stages are still worth checking.
            yield f"{where}: cannot be checked: {type(error).__name__}: {error}"
            continue
        yield from (f"{where}: {finding}" for finding in findings[:_LISTED])
        if len(findings) > _LISTED:
            yield f"{where}: and {len(findings) - _LISTED:,} more findings"
