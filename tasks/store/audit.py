"""Finding rows that were edited, added or deleted since they were stored."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from schemas.results.finality import ACTION_TABLES
from schemas.results.runs import RECORDS
from tasks.store.connection import Connection
from tasks.store.journal import chain_hash
from tasks.store.layout import PART_TABLES
from tasks.store.parts import raw_rows, select_parts
from tasks.store.quoting import literal

_STEPS = {"run_starts": "start", "run_ends": "end"}
_ACTIONS = {table.name: kind for kind, tables in ACTION_TABLES.items() for table in tables}


def audit_journal(connection: Connection, actions_only: bool = False) -> tuple[list[str], str]:
    """Faults in the records, and the chain's last entry. Each record must be in the entry that added it.

    With `actions_only`, the records of runs are passed over, which leaves the locks and the invoices.
    """
    records: dict[tuple[int | None, str], dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for name in _ACTIONS if actions_only else RECORDS.keys() - {"journal"}:
        for row in connection.sql(f"FROM stored.{name}").pl().iter_rows(named=True):
            records[_entry_of(name, row)][name].append(row)
    entries = connection.execute("SELECT entry, run_id, step, chain_hash FROM stored.journal ORDER BY entry").fetchall()
    faults, last, previous = [], 0, ""
    for entry, run_id, step, digest in entries:
        own = records.pop((run_id, step), {})
        if entry != last + 1:
            faults.append(f"stored.journal: entry {last + 1} is missing or out of place")
        elif not (actions_only and run_id) and chain_hash(previous, run_id, step, own) != digest:
            faults.append(f"{_subject(run_id, step)} was edited or deleted (journal entry {entry})")
        last, previous = entry or last, digest
    faults += [f"{_subject(run_id, step)} has no journal entry" for run_id, step in records]
    return faults, f"entry {last}, hash {previous}"


def _entry_of(name: str, row: dict[str, Any]) -> tuple[int | None, str]:
    """The run and step of the journal entry that should cover a record."""
    if kind := _ACTIONS.get(name):
        return None, f"{kind} {row[f'{kind}_id']}"
    return row["run_id"], _STEPS.get(name) or row["stage"]


def _subject(run_id: int | None, step: str) -> str:
    if run_id is not None:
        return f"run {run_id}: the record of its {step}"
    return f"the record of {step}".replace("issue", "the invoices of issue")


def audit_parts(connection: Connection, run_id: int, seen: set[int | None]) -> Iterator[str]:
    """Faults in a run's rows. Parts in `seen` are passed over, and the rest are added to it."""
    listed = select_parts(connection, "run_id = ? ORDER BY table_name, part_id", [run_id])
    parts = [part for part in listed if part.part_id not in seen and part.table_name in PART_TABLES]
    seen.update(part.part_id for part in parts)
    for name, group in groupby(parts, key=lambda part: part.table_name):
        own = list(group)
        for part, rows in zip(own, raw_rows(connection, own), strict=True):
            if rows.height != part.row_count:
                yield f"run {run_id}: {name} has {rows.height:,} rows in part {part.part_id}, not {part.row_count:,}"
            elif not part.holds(rows):
                yield f"run {run_id}: rows of {name} in part {part.part_id} were edited: their hash differs"


def audit_strays(connection: Connection) -> Iterator[str]:
    """Rows that belong to no part, or whose date or run is not that of the run which stored their part."""
    present = connection.execute("SELECT schema_name || '.' || table_name FROM duckdb_tables()").fetchall()
    counts = [
        f"SELECT {literal(name)} AS table_name, part_id, run_id, trade_date, count(*) FROM {name} GROUP BY ALL"
        for name in PART_TABLES.keys() & {name for (name,) in present}
    ]
    if not counts:
        return
    strays = connection.execute(
        f"""
        SELECT t.* FROM ({" UNION ALL ".join(counts)}) t
        ANTI JOIN (
            SELECT table_name, part_id, min(run_id) AS run_id, arg_min(trade_date, run_id) AS trade_date
            FROM stored.stage_parts JOIN stored.run_starts USING (run_id) GROUP BY table_name, part_id
        ) USING (table_name, part_id, run_id, trade_date) ORDER BY ALL"""
    ).fetchall()
    for name, part_id, run_id, trade_date, count in strays:
        yield f"{name}: no run stored {count:,} rows marked as part {part_id} of run {run_id} on {trade_date}"
