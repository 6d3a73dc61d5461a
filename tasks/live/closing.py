"""Making a finished live day an ordinary stored run."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from dame_models.day import MarketDay
from dame_models.verify import check_stage
from schemas.results import RESULTS
from tasks.live.arrivals import known_case
from tasks.live.day import REAL_TIME, DayAhead, Opening
from tasks.live.dispatch import with_interruptions
from tasks.running.correction_entries import with_earlier_entries
from tasks.running.live_runs import live_run_of
from tasks.running.run_inputs import input_parts, validated
from tasks.running.stage_keys import input_hash, visible_to
from tasks.running.stage_results import as_parts
from tasks.running.standing_entries import stored_entries
from tasks.store import journal, live, liveness
from tasks.store.connection import Connection, reading, require_undamaged
from tasks.store.hashing import to_json
from tasks.store.journal import StageResult
from tasks.store.layout import RESULT
from tasks.store.links import Link
from tasks.store.locks import refuse_if_locked
from tasks.store.parts import list_parts
from tasks.store.runs import find_run
from tasks.store.transaction import writing
from tasks.store.versions import versions


@dataclass(frozen=True)
class StoredDay:
    run_id: int
    findings: list[str]
    """What verifying the whole day found. It is stored all the same, since it has happened."""


def store_day(db: Path, folder: Path, trade_date: date) -> StoredDay:
    """Store the day in one transaction, unless that has been done. Its real time is not solved again."""
    with liveness.holding_date(db, trade_date):
        if run := live_run_of(db, trade_date):
            return StoredDay(run.run_id, [])
        refuse_if_locked(db, trade_date)
        require_undamaged(db)
        began = datetime.now(UTC)
        opening = Opening.read(db, trade_date)
        day_ahead = opening.day_ahead
        steps = live.stored_steps(db, trade_date)
        day = day_ahead.day()
        day = replace(day, case=known_case(day_ahead.record(db), day.case), earlier=opening.earlier)
        day = with_interruptions(day, steps.pop("interruptions"))
        # A price may have been corrected since the day began.
        day = day.with_case(with_earlier_entries(day.case, db, find_run(db, trade_date)))
        frames = {name: RESULTS[name].canonical(rows) for name, rows in steps.items()}

        history = [part for part in day_ahead.stages["validate"].parts if part.history_date]
        stages = day_ahead.stages | {"validate": validated(trade_date, day.case, input_parts(day.case) + history)}
        parts = {name: stage.parts for name, stage in stages.items()}
        links = _links_to_live_runs(db, day) if opening.links is None else opening.links
        key = input_hash(REAL_TIME, visible_to(REAL_TIME, day, parts), parts, links)
        stages[REAL_TIME.name] = StageResult(REAL_TIME.name, key, as_parts(REAL_TIME, frames), links)
        findings = _findings(day.after(frames))
        with writing(db) as connection:
            run_id = _start_run(connection, db, folder, day_ahead, began)
            for stage in stages.values():
                journal.store_stage(connection, run_id, trade_date, stage, began)
            journal.end_run(connection, run_id, "completed")
    return StoredDay(run_id, findings)


def _findings(day: MarketDay) -> list[str]:
    try:
        return [str(finding) for finding in check_stage(day, REAL_TIME.name)]
    except Exception as error:
        return [f"The check itself failed. {type(error).__name__}: {error}"]


def _links_to_live_runs(db: Path, day: MarketDay) -> list[Link]:
    """The day started from yesterday as it was dispatched, even if that has since been rerun."""
    links = []
    for earlier_date, stage, name in sorted(REAL_TIME.wanted(day)):
        run = live_run_of(db, earlier_date)
        with reading(db) as connection:
            parts = list_parts(connection, run.run_id, stage) if run else []
        digest = next((part.handover_hash for part in parts if part.name == name), None)
        links.append(Link(earlier_date, stage, RESULT + name, run.run_id if run and digest else None, digest))
    return links


def _start_run(connection: Connection, db: Path, folder: Path, day_ahead: DayAhead, began: datetime) -> int:
    parent = day_ahead.run
    liveness.close_dead_runs(connection, db, held=parent.trade_date)
    return journal.start_run(
        connection,
        trade_date=parent.trade_date,
        parent_run_id=parent.run_id,
        reason=live.LIVE_REASON,
        requested_by=live.LIVE_USER,
        first_stage=REAL_TIME.name,
        last_stage=REAL_TIME.name,
        forced=False,
        case_folder=str(folder),
        settings=to_json(parent.settings),
        given_settings=to_json(parent.given_settings),
        overrides=to_json(parent.overrides),
        entries=stored_entries(connection, parent.run_id).to_json(),
        versions=to_json(versions()),
        started_at=began,
    )
