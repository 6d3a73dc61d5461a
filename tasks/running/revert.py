"""Making an earlier run current again, as a new run that points at its rows. Nothing is solved."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from schemas.errors import InputError, RequestError
from schemas.results.runs import RUN_STARTS
from tasks.running.run_context import current_context
from tasks.running.stage_results import as_stored
from tasks.store import journal, live, liveness
from tasks.store.connection import Connection, reading, require_undamaged
from tasks.store.hashing import to_json
from tasks.store.invoices import is_invoiced
from tasks.store.locks import require_unlocked
from tasks.store.runs import Run, select_run, select_runs
from tasks.store.signature import Signature
from tasks.store.transaction import writing
from tasks.store.versions import versions


@dataclass(frozen=True)
class Reversion:
    """`run` has taken the place of `undone`. `warnings` say what the operator may still have to do."""

    run: Run
    undone: Run
    warnings: list[str]


def revert_day(
    db: Path, trade_date: date, to_run: int, signature: Signature, flow_run_id: str | None = None
) -> Reversion:
    """The whole run is one transaction, so a revert that fails or is killed leaves nothing behind."""
    db = db.resolve()
    with reading(db) as connection:
        require_unlocked(connection, trade_date)
    waiting = f"Waiting for another run of {trade_date} to end"
    with liveness.holding_date(db, trade_date, on_wait=lambda: current_context().warn(waiting)):
        require_undamaged(db)
        began = datetime.now(UTC)
        with reading(db) as connection:
            undone, target = _current_and_target(connection, trade_date, to_run)
            stages = [as_stored(connection, target, name) for name in target.stages]
        with writing(db) as connection:
            liveness.close_dead_runs(connection, db, held=trade_date)
            own = {
                "parent_run_id": undone.run_id,
                "reverted_to": target.run_id,
                "reason": signature.reason,
                "requested_by": signature.by,
                "first_stage": stages[0].stage,
                "last_stage": stages[-1].stage,
                "forced": False,
                "case_folder": None,
                "versions": to_json(versions()),
                "flow_run_id": flow_run_id,
                "started_at": began,
            }
            run_id = journal.start_run(connection, **_as_asked(connection, target) | own)
            for stage in stages:
                journal.store_stage(connection, run_id, trade_date, stage, began)
            journal.end_run(connection, run_id, "completed")
            run = select_run(connection, trade_date, run_id)
            warnings = list(_warnings(connection, db, run, undone))
    return Reversion(run, undone, warnings)


def _current_and_target(connection: Connection, trade_date: date, run_id: int) -> tuple[Run, Run]:
    try:
        current, target = select_run(connection, trade_date), select_run(connection, trade_date, run_id)
    except InputError as error:
        raise RequestError(str(error)) from None
    if target.is_current:
        fault = "is already current"
    elif target.study:
        fault = "belongs to a study, and was never published"
    elif target.status != "completed":
        fault = f"did not complete ({target.status}), and was never published"
    else:
        return current, target
    where = "trade_date = ? AND status = 'completed' AND study IS NULL AND NOT is_current"
    others = ", ".join(str(run.run_id) for run in select_runs(connection, where, [trade_date]))
    choice = f"{trade_date} can go back to run {others}" if others else "The date has no earlier published run"
    raise RequestError(f"Run {target.run_id} {fault}. {choice}.")


def _as_asked(connection: Connection, run: Run) -> dict[str, Any]:
    """The record of a run's start, which holds its settings and all else that a later rerun inherits."""
    record = connection.sql("FROM stored.run_starts WHERE run_id = ?", params=[run.run_id]).pl().row(0, named=True)
    return {name: record[name] for name in RUN_STARTS.dtypes if name != "run_id"}


def _warnings(connection: Connection, db: Path, run: Run, undone: Run) -> Iterator[str]:
    day = run.trade_date
    if withdrawn := [name for name in undone.stages if name not in run.stages]:
        yield f"Run {run.reverted_to} stopped at {run.last_stage}, so this withdraws {', '.join(withdrawn)}."
    if run.stale:
        yield f"{day} is stale: a day it starts from has changed since run {run.reverted_to}."
    if is_invoiced(connection, day):
        yield f"{day} has been invoiced. Those invoices stand, and the next bills any difference."
    for dispatched in select_runs(connection, f"trade_date = ? AND {live.IS_LIVE_RUN}", [day]):
        own = run.stages.get("real_time")
        if own is None or own.output_hash != dispatched.stages["real_time"].output_hash:
            yield f"The day's real time is now not what was dispatched live, which is run {dispatched.run_id}."
    if day in live.dates_under_way(db):
        yield f"{day} is under way live, on the day-ahead market it began with. That becomes current when the day ends."
