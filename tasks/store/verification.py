"""Verifying a store: its hashes, and the market rules on every current result."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb

from dame_models.day import MarketDay, Progress
from dame_models.verify import PriceCoverage, check_stage, price_coverage
from schemas.errors import InputError, RunError
from tasks.store.audit import audit_journal, audit_parts, audit_strays
from tasks.store.connection import Connection, reading, require_undamaged
from tasks.store.damage import RESTORE
from tasks.store.days import stored_day
from tasks.store.finality_checks import audit_finality
from tasks.store.parts import Part
from tasks.store.runs import Run, select_run, select_runs
from tasks.store.versions import versions
from tasks.store.views import REMEDY, audit_views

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
    require_undamaged(db)
    try:
        with reading(db, warn=False) as connection:
            if edited := audit_views(connection):
                report.faults.extend(edited)
                report.notes.append(REMEDY)
            faults, head = audit_journal(connection)
            report.faults.extend([*faults, *audit_strays(connection)])
            misapplied = list(audit_finality(connection))
            if trade_date and not report.faults:
                select_run(connection, trade_date)
            runs = select_runs(connection, "trade_date = coalesce(?, trade_date)", [trade_date])
        # Which code worked a stage out is itself a record, and counts only if the records are as they were written.
        records_hold = not report.faults
        seen: set[int | None] = set()
        outdated = 0
        prices = PriceCoverage()
        for done, run in enumerate(runs):
            progress(f"Verifying {run.trade_date}", done, len(runs))
            with reading(db, warn=False) as connection:
                report.faults.extend(audit_parts(connection, run.run_id, seen))
                days = _days_of_stages(connection, run) if run.is_current else {}
            for stage, day in days.items():
                findings, covered = _checked(day, stage)
                prices += covered
                if findings and records_hold and _is_intact_work_of_other_code(db, run, stage):
                    report.notes.extend([_rule_changed(run, stage), *(f"  {finding}" for finding in findings)])
                    outdated += 1
                else:
                    report.faults.extend(f"{_where(run, stage)}: {finding}" for finding in findings)
            if run.stale:
                report.notes.append(f"{run.trade_date} is stale: a day it starts from has changed since it was run")
        report.faults.extend(misapplied)
    except (duckdb.Error, ValueError, TypeError) as error:
        damaged = f"{db} is too damaged to verify further: {error}. {RESTORE}"
        raise RunError("\n".join([*report.faults, damaged])) from None
    if not report.faults:
        stages = sum(len(run.stages) for run in runs if run.is_current) - outdated
        report.notes.append(f"Verified: the hashes of {len(runs)} run(s), and the rules on {stages} current stages.")
        if outdated:
            report.notes.append(f"{outdated} more stage(s) are as they were stored, but differ from today's rules.")
        report.notes.extend(prices.lines())
        report.notes.append(f"The journal ends at {head}")
    return report


def _days_of_stages(connection: Connection, run: Run) -> dict[str, MarketDay | Exception]:
    """What each stage is judged on: the inputs and earlier days of the run that worked it out."""
    days: dict[str, MarketDay | Exception] = {}
    already_read: dict[Part, Part] = {}
    for stage, record in list(run.stages.items())[1:]:
        try:
            source = run if record.source_run_id == run.run_id else select_run(connection, None, record.source_run_id)
            days[stage] = stored_day(connection, source, through=stage, already_read=already_read)
        except Exception as error:
            days[stage] = error
    return days


def _checked(day: MarketDay | Exception, stage: str) -> tuple[list[str], PriceCoverage]:
    try:
        if isinstance(day, Exception):
            raise day
        findings = check_stage(day, stage)
        prices = price_coverage(day, stage) if not findings else PriceCoverage.of_unsound(day, stage)
    except Exception as error:
        # Edited rows can break any assumption the checks make, and the other stages are still worth checking.
        return [f"cannot be checked: {type(error).__name__}: {error}"], PriceCoverage()
    more = [f"and {len(findings) - _LISTED:,} more findings"] if len(findings) > _LISTED else []
    return [*map(str, findings[:_LISTED]), *more], prices


def _is_intact_work_of_other_code(db: Path, run: Run, stage: str) -> bool:
    """Every row that the checks read must have its hash, those of earlier days too, which `--date` does not audit."""
    try:
        with reading(db, warn=False) as connection:
            source = select_run(connection, None, run.stages[stage].source_run_id)
            if source.versions["code"] == versions()["code"]:
                return False
            stored_day(connection, source, through=stage, checked=True)
    except (InputError, RunError):
        return False
    return True


def _rule_changed(run: Run, stage: str) -> str:
    return (
        f"{_where(run, stage)}: a rule has changed since other code worked this out. Its hashes hold, and the store "
        f"is not at fault. `dame rerun --date {run.trade_date} --from {stage}` would apply today's rules, which find:"
    )


def _where(run: Run, stage: str) -> str:
    return f"{run.trade_date} {stage} (run {run.run_id})"
