"""Adding judged submissions to the store, under the journal's hashes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tasks.store import journal
from tasks.store.connection import Connection, EmptyStore, reading
from tasks.store.transaction import writing

Rows = Sequence[Mapping[str, Any]]


def store_submissions(db: Path, rows: Rows, wait_s: float | None = None) -> None:
    """Add the rows that the store lacks. If it lacks none, it is not written to."""
    with suppress(EmptyStore), reading(db) as connection:
        rows = _missing(connection, rows)
    if rows:
        with writing(db, wait_s) as connection:
            # Another process may have stored them meanwhile.
            if rows := _missing(connection, rows):
                journal.record_action(connection, "intake", {"submissions": rows})


def _missing(connection: Connection, rows: Rows) -> Rows:
    earliest = min((row["submission_id"] for row in rows), default="")
    found = connection.execute("SELECT submission_id FROM stored.submissions WHERE submission_id >= ?", [earliest])
    stored = {submission_id for (submission_id,) in found.fetchall()}
    return [row for row in rows if row["submission_id"] not in stored]
