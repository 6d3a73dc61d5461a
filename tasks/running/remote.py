"""A run's stages worked out away from the store: everything they read goes out, and their tables come back."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from dame_models.day import MarketDay
from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.table import Frames
from tasks.running.day_run import DayRun
from tasks.running.request import RunRequest
from tasks.running.run_context import RunContext
from tasks.running.stage_keys import input_hash, visible_to
from tasks.running.stage_results import as_parts, reusable, work_out
from tasks.stages import STAGES
from tasks.store import kept
from tasks.store.connection import is_absent, reading
from tasks.store.days import history_of, tables_of
from tasks.store.journal import StageResult
from tasks.store.links import Link, find_links, linked_rows
from tasks.store.parts import Part
from tasks.store.versions import versions

Results = dict[str, list[Part]]
"""Each stage's tables, under the hash of what it read."""


@dataclass(frozen=True)
class Job:
    """`parts` holds the stages that are done. `to_do` has each other stage's links to earlier days, and their rows."""

    trade_date: date
    case: Case
    parts: dict[str, list[Part]]
    to_do: dict[str, tuple[list[Link], Frames]]
    code: str

    def day(self) -> MarketDay:
        day = MarketDay(self.case, self.trade_date, history=history_of(self.parts["validate"]))
        for stage in list(self.parts)[1:]:
            day = day.after(tables_of(self.parts[stage]))
        return day


def job_for(request: RunRequest, context: RunContext) -> Job:
    """What a run from the first stage would have to work out, if it were stored now. This writes nothing."""
    run = DayRun(request, context, None)
    case, inputs = run.gather()
    run.look_ahead(case, inputs)
    job = Job(request.trade_date, case, {"validate": inputs}, {}, versions()["code"])
    for stage in (STAGES[name] for name in run.stages[1:]):
        day = job.day()
        if is_absent(request.db):
            job.to_do[stage.name] = [], {}
            continue
        with reading(request.db) as connection:
            links, found = find_links(connection, stage.wanted(day), request.study), None
            if not job.to_do and not request.force:
                key = input_hash(stage, visible_to(stage, day, job.parts), job.parts, links)
                found = reusable(connection, request.trade_date, StageResult(stage.name, key, [], links))
            if found:
                job.parts[stage.name] = list(found.parts)
            else:
                job.to_do[stage.name] = links, linked_rows(connection, links)
    return job


def dates_read(job: Job) -> set[date]:
    day = job.day()
    return {wanted[0] for name in (*job.parts, *job.to_do) for wanted in STAGES[name].wanted(day)}


def work(job: Job) -> Results:
    """This opens no file. It stops at a stage that fails, and leaves the storing process to meet and record that."""
    if job.code != versions()["code"]:
        raise RunError("A Dask worker has another release of dame-market or HiGHS. Install the same on every machine.")
    day, parts, results = job.day(), dict(job.parts), {}
    for name, (links, earlier) in job.to_do.items():
        stage = STAGES[name]
        visible = visible_to(stage, day, parts)
        try:
            frames = work_out(stage, replace(visible, earlier=earlier), replace(day, earlier=earlier))
        except (InputError, RunError):
            break
        parts[name] = results[input_hash(stage, visible, parts, links)] = as_parts(stage, frames)
        day = day.after(tables_of(parts[name]))
    return results


def hand_in(db: Path, results: Results) -> None:
    """Leave results where the run that wants them will find them, in place of solving."""
    for key, parts in results.items():
        kept.keep(db, key, parts)
