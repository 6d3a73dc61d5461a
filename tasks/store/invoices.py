"""Invoices: each coordinator's current ledger for a period, less whatever was already invoiced for it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from schemas.errors import InputError, RunError
from schemas.results.finality import INVOICE_LINES, INVOICES
from tasks.store import journal
from tasks.store.audit import audit_journal
from tasks.store.connection import Connection, reading, require_undamaged
from tasks.store.parts import select_parts, with_rows
from tasks.store.signature import Signature
from tasks.store.transaction import writing

INVOICE_AMOUNTS = ("ledger_amount", "billed_before", "amount")

_LINES = """
    SELECT sc, trade_date, run_id, charge, ledger_amount, billed_before, ledger_amount - billed_before AS amount
    FROM (
        SELECT sc, trade_date, charge, sum(now) AS ledger_amount, sum(before) AS billed_before FROM (
            SELECT sc, trade_date, charge, amount AS now, 0 AS before FROM ledger
            WHERE trade_date BETWEEN $1 AND $2
            UNION ALL SELECT sc, trade_date, charge, 0, amount FROM invoice_lines
            WHERE trade_date BETWEEN $1 AND $2
        ) GROUP BY ALL
    ) JOIN current_runs USING (trade_date)
    WHERE ledger_amount <> 0 OR billed_before <> 0
    QUALIFY bool_or(amount <> 0) OVER (PARTITION BY sc)"""
_DAYS = """
    SELECT trade_date, run_id, coalesce(last_stage = 'settlement', false) AS settled, stale,
        invoiced_run_id IS NOT NULL AS invoiced
    FROM trade_days WHERE trade_date BETWEEN ? AND ? ORDER BY trade_date"""


@dataclass(frozen=True)
class Billing:
    """Rows of `invoices` and `invoice_lines`, and what to know about the period. A preview has no numbers."""

    first: date
    last: date
    invoices: pl.DataFrame
    lines: pl.DataFrame
    notes: tuple[str, ...] = ()


def is_invoiced(connection: Connection, trade_date: date) -> bool:
    return bool(connection.execute("FROM stored.invoice_lines WHERE trade_date = ? LIMIT 1", [trade_date]).fetchall())


def preview_invoices(db: Path, first: date, last: date) -> Billing:
    """What an issue would bill now. A coordinator none of whose charges has changed gets no invoice."""
    with reading(db) as connection:
        return _draft(connection, first, last)


def issue_invoices(db: Path, first: date, last: date, signature: Signature) -> Billing:
    """The amounts are worked out in the transaction that records them, so two issues cannot bill the same cent."""
    require_undamaged(db)
    # A write would make a store where there is none, and would copy one that a reader holds.
    if (preview := preview_invoices(db, first, last)).invoices.is_empty():
        return preview
    with writing(db) as connection:
        _require_intact(connection, first, last)
        draft = _draft(connection, first, last)
        if draft.invoices.is_empty():
            return draft
        taken = connection.execute("SELECT coalesce(max(invoice_id), 0) FROM stored.invoices").fetchall()[0][0]
        invoices = draft.invoices.with_columns(
            invoice_id=pl.int_range(pl.len()) + taken + 1,
            issued_at=datetime.now(UTC),
            issued_by=pl.lit(signature.by),
            reason=pl.lit(signature.reason),
        )
        lines = draft.lines.update(invoices.select("sc", "invoice_id"), on="sc")
        records = {INVOICES.name: invoices, INVOICE_LINES.name: lines}
        number = journal.record_action(
            connection, "issue", {name: rows.drop("issue_id").to_dicts() for name, rows in records.items()}
        )
        return Billing(first, last, *_stored(connection, "issue_id = ?", [number]), draft.notes)


def issued_invoices(db: Path, first: date, last: date) -> Billing:
    """Every invoice that covers any date of the period, as it was issued."""
    _require_period(first, last)
    with reading(db) as connection:
        invoices, lines = _stored(connection, "last_date >= ? AND first_date <= ?", [first, last])
    if invoices.is_empty():
        raise InputError(f"No invoice has been issued for any date from {first} to {last}")
    return Billing(first, last, invoices, lines)


def _stored(connection: Connection, where: str, parameters: list[object]) -> tuple[pl.DataFrame, pl.DataFrame]:
    invoices = connection.sql(f"FROM invoices WHERE {where}", params=parameters).pl()
    chosen = f"invoice_id IN (SELECT invoice_id FROM invoices WHERE {where})"
    lines = connection.sql(f"FROM invoice_lines WHERE {chosen}", params=parameters).pl()
    return INVOICES.canonical(invoices), INVOICE_LINES.canonical(lines)


def _draft(connection: Connection, first: date, last: date) -> Billing:
    _require_period(first, last)
    days = connection.sql(_DAYS, params=[first, last]).pl()
    if not (days["settled"] | days["invoiced"]).any():
        raise InputError(f"The store has no settled day from {first} to {last}. `dame runs` lists what it has.")
    lines = INVOICE_LINES.canonical(connection.sql(_LINES, params=[first, last]).pl())
    if (imbalance := lines["amount"].sum()) != 0:
        raise RunError(f"These invoices would sum to {imbalance}, not to zero. `dame verify` says what was edited.")
    totals = lines.group_by("sc").agg(pl.sum(*INVOICE_AMOUNTS)).with_columns(first_date=first, last_date=last)
    return Billing(first, last, INVOICES.canonical(totals), lines, _notes(days, (last - first).days + 1))


def _notes(days: pl.DataFrame, length: int) -> tuple[str, ...]:
    settled = days.filter("settled")
    withdrawn = days.filter(pl.col("invoiced") & ~pl.col("settled"))
    notes = []
    if settled.height < length:
        notes.append(f"Incomplete: {settled.height} of the period's {length} days are settled.")
    notes += [f"{day} is no longer settled, so what was billed for it is credited." for day in withdrawn["trade_date"]]
    notes += [
        f"{day} is stale: a day it depends on has changed since." for day in settled.filter("stale")["trade_date"]
    ]
    return tuple(notes)


def _require_period(first: date, last: date) -> None:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}")


def _require_intact(connection: Connection, first: date, last: date) -> None:
    """An invoice is for good, so it must not be built on an edited ledger or an edited earlier invoice."""
    if faults := audit_journal(connection, actions_only=True)[0]:
        raise RunError(f"Nothing is issued, because {faults[0]}. Restore a backup.")
    where = (
        "table_name = 'stored.ledger' AND run_id IN (SELECT run_id FROM current_runs WHERE trade_date BETWEEN ? AND ?)"
    )
    # One at a time, since a month of ledgers need not fit in memory.
    for part in select_parts(connection, where, [first, last]):
        with_rows(connection, [part])
