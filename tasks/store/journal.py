"""Recording a run's start, stages and end, and locks and invoices. Every write adds an entry to a chain of hashes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from schemas.errors import RunError
from schemas.results.runs import RECORDS
from tasks.store.connection import Connection
from tasks.store.hashing import record_hash, to_json
from tasks.store.links import Link
from tasks.store.locks import require_unlocked
from tasks.store.parts import Part, insert, output_hash, store_parts

Records = Mapping[str, Sequence[Mapping[str, Any]]]


@dataclass(frozen=True)
class StageResult:
    """A stage's rows and where they came from. `source_run_id` is None for a result not yet stored."""

    stage: str
    input_hash: str
    parts: Sequence[Part]
    links: Sequence[Link] = ()
    source_run_id: int | None = None


def start_run(connection: Connection, **details: Any) -> int:
    """Record a run as running, and return its number."""
    run_id = connection.execute("SELECT coalesce(max(run_id), 0) + 1 FROM stored.run_starts").fetchall()[0][0]
    _append(connection, run_id, "start", {"run_starts": [details]})
    return run_id


def store_stage(
    connection: Connection, run_id: int, trade_date: date, result: StageResult, started_at: datetime
) -> StageResult:
    """Store a new result, or point the run at a stored one."""
    _require_publishable(connection, run_id)
    parts = store_parts(connection, result.parts, trade_date, run_id)
    stage = {"stage": result.stage}
    record = {
        "trade_date": trade_date,
        "input_hash": result.input_hash,
        "output_hash": output_hash(parts),
        "reused": result.source_run_id is not None,
        "source_run_id": result.source_run_id or run_id,
        "started_at": started_at,
        "finished_at": datetime.now(UTC),
    }
    records = {
        "stage_runs": [stage | record],
        "stage_parts": [stage | part.record() for part in parts],
        "stage_links": [stage | asdict(link) for link in result.links],
    }
    _append(connection, run_id, result.stage, records)
    return replace(result, parts=parts, source_run_id=result.source_run_id or run_id)


def end_run(connection: Connection, run_id: int, status: str, error: str | None = None) -> None:
    """With status `completed`, this is the write that makes a run current. A run ends only once."""
    if status == "completed":
        _require_publishable(connection, run_id)
    elif _status(connection, run_id) != "running":
        return
    record = {"status": status, "error": error, "finished_at": datetime.now(UTC)}
    _append(connection, run_id, "end", {"run_ends": [record]})


def next_number(connection: Connection, kind: str) -> int:
    """The number of the next lock or issue. It is counted in the journal, so that a deleted row frees none."""
    counted = connection.execute("SELECT count(*) FROM stored.journal WHERE starts_with(step, ?)", [f"{kind} "])
    return counted.fetchall()[0][0] + 1


def record_action(connection: Connection, kind: str, records: Records) -> int:
    """Record a lock or an issue of invoices, which belongs to no run, and return its number."""
    number = next_number(connection, kind)
    numbered = {name: [{f"{kind}_id": number, **row} for row in rows] for name, rows in records.items()}
    _append(connection, None, f"{kind} {number}", numbered)
    return number


def _status(connection: Connection, run_id: int) -> str | None:
    found = connection.execute(
        "SELECT coalesce(status, 'running') FROM stored.run_starts LEFT JOIN stored.run_ends USING (run_id) "
        "WHERE run_id = ?",
        [run_id],
    ).fetchall()
    return found[0][0] if found else None


def _require_publishable(connection: Connection, run_id: int) -> None:
    """Every way to publish passes through here, inside its transaction, so that none can slip past a lock."""
    _require_running(connection, run_id)
    found = connection.execute("SELECT trade_date FROM stored.run_starts WHERE run_id = ? AND study IS NULL", [run_id])
    for (trade_date,) in found.fetchall():
        require_unlocked(connection, trade_date)


def _require_running(connection: Connection, run_id: int) -> None:
    """A run that has lost its lock is taken for dead by the next, and must not then claim to have published."""
    status = _status(connection, run_id)
    if status is None:
        raise RunError(f"Run {run_id} cannot publish: the store was deleted or replaced while it ran.")
    if status != "running":
        raise RunError(
            f"Run {run_id} cannot publish: another run has recorded it as {status}. "
            "That happens if the store's .work folder, which holds the locks, is deleted during a run."
        )


def chain_hash(previous: str, run_id: int | None, step: str, records: Records) -> str:
    """Empty cells are left out, so that a column added by a later release changes no old hash."""
    content = {
        name: sorted(to_json({key: value for key, value in row.items() if value is not None}) for row in rows)
        for name, rows in records.items()
        if rows
    }
    return record_hash([previous, run_id, step, content])


def _append(connection: Connection, run_id: int | None, step: str, records: Records) -> None:
    owner = {} if run_id is None else {"run_id": run_id}
    records = {name: [{**owner, **row} for row in rows] for name, rows in records.items() if rows}
    head = connection.execute("SELECT entry, chain_hash FROM stored.journal ORDER BY entry DESC LIMIT 1").fetchall()
    last, previous = head[0] if head else (0, "")
    digest = chain_hash(previous, run_id, step, records)
    entry = {"entry": last + 1, "run_id": run_id, "step": step, "chain_hash": digest}
    for name, rows in {**records, "journal": [entry]}.items():
        insert(connection, f"stored.{name}", pl.DataFrame(rows, schema=RECORDS[name].dtypes))
