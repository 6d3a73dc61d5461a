"""Which of a date's earlier conformance entries a run keeps."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import RequestError
from schemas.inputs import CONFORMANCE
from tasks.running.conformance_entries import Entries, entry_row, only_in
from tasks.running.request import RunRequest
from tasks.store.connection import Connection, reading
from tasks.store.parts import list_parts, with_rows
from tasks.store.runs import Run

_LINEAGE = (
    "SELECT entries, reverted_to, parent_run_id, case_folder, first_stage FROM stored.run_starts WHERE run_id = ?"
)


def entries_of(db: Path, run_id: int) -> Entries:
    """The entries in force in a stored run."""
    with reading(db) as connection:
        return stored_entries(connection, run_id)


def with_entries(
    case: Case, request: RunRequest, parent: Run | None, kept: str | None, warn: Callable[[str], None]
) -> tuple[Case, Entries]:
    """The case with the entries that hold in this run, and their record. `kept` is the last market kept as stored."""
    earlier = entries_of(request.db, parent.run_id) if parent else Entries.none()
    closed = pl.lit(True) if kept == "real_time" else (pl.col("market") == "dam") & bool(kept)
    fixed, movable = earlier.filter(closed), earlier.filter(~closed)

    def listed(entries: Entries) -> str:
        return "; ".join(entries.described(request.trade_date, case.settings.timezone))

    for entry in request.conformance:
        if kept == "real_time" or (kept and entry.market == "dam"):
            stage = "day_ahead" if entry.market == "dam" else "real_time"
            raise RequestError(f"Conformance for {entry.market} would have no effect: rerun from {stage} or before.")
    if request.clear_conformance and fixed.entered.height:
        stage = "day_ahead" if "dam" in fixed.entered["market"] else "real_time"
        said = f"{kept} is kept as stored, and so is its conformance: {listed(fixed)}. Rerun from {stage} to clear it."
        if movable.entered.is_empty():
            raise RequestError(said)
        warn(said)
    is_stored = request.case is None
    if is_stored and not request.conformance and not request.clear_conformance:
        return case, earlier
    standing = movable.entered.filter(pl.col("area").is_in(case["areas"]["area"].to_list()))
    if request.clear_conformance or not (is_stored or request.keep_conformance):
        standing = standing.clear()
    dropped = Entries(only_in(movable.entered, standing), movable.added, movable.displaced)
    if dropped.entered.height and not request.clear_conformance and not request.study:
        advice = "" if request.keep_conformance else " A rerun keeps entries if you ask it to keep conformance."
        warn(f"The case's files replace the conformance entered for {request.trade_date}: {listed(dropped)}.{advice}")
    rows = movable.taken_from(case["conformance"]) if is_stored else case["conformance"]
    entered = [*standing.iter_rows(named=True), *(entry_row(case, e, request.trade_date) for e in request.conformance)]
    laid = Entries.over(rows, entered)
    if entered or is_stored:
        case = Case(case.settings, {**case.tables, "conformance": laid.applied_to(rows)})
    return case, fixed.joined(laid)


def stored_entries(connection: Connection, run_id: int) -> Entries:
    """As `entries_of`, for a caller that has the store open."""
    recorded, reverted_to, parent_id, folder, first_stage = connection.execute(_LINEAGE, [run_id]).fetchall()[0]
    if recorded is not None:
        return Entries.from_json(recorded)
    if reverted_to is not None:
        return stored_entries(connection, reverted_to)
    if parent_id is None or (folder and first_stage != "settlement"):
        return Entries.none()
    # The first release kept no record. Whatever its rerun of stored inputs added to them was an entry.
    earlier = stored_entries(connection, parent_id)
    rows, before = _conformance(connection, run_id), _conformance(connection, parent_id)
    new = only_in(rows, before).filter(pl.col("known_at").is_null(), pl.col("entered_at").is_null())
    if new.is_empty() or folder:
        return earlier
    base = earlier.taken_from(before)
    added, displaced = only_in(rows, base), only_in(base, rows)
    entered = added.filter(pl.col("known_at").is_null()).drop_nulls(["market", "start", "end"])
    # What is left of a row that an entry cut is no entry.
    entered = entered.join(displaced, on=["area", "market", "mw", "reason"], how="anti")
    # In that release the shorter of two entries won.
    longest_first = entered.sort(pl.col("start") - pl.col("end")).iter_rows(named=True)
    return Entries(Entries.over(CONFORMANCE.empty(), longest_first).entered, added, displaced)


def _conformance(connection: Connection, run_id: int) -> pl.DataFrame:
    parts = [part for part in list_parts(connection, run_id, "validate") if part.name == "conformance"]
    return with_rows(connection, parts, False)[0].rows if parts else CONFORMANCE.empty()
