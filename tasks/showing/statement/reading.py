"""A period's ledger summed by coordinator, beside the settlement it replaced and what has been invoiced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from schemas.table import MONEY
from tasks.case.faults import closest
from tasks.store import Run, current_runs, find_run, previous_settled_run, query
from tasks.store.connection import AS_OF
from tasks.wording import printable

DETAILS = {
    "charge": ("charge",),
    "resource": ("resource", "charge"),
    "day": ("trade_date", "charge"),
    "line": ("trade_date", "interval_start", "resource", "charge", "item"),
}
AMOUNTS = ("previous", "amount", "difference")
BILLED = ("invoiced", "to_invoice")
SIGNS = "Amounts are in $. Positive is owed by the coordinator, and negative is paid to it."

_IN_PERIOD = "trade_date BETWEEN $first AND $last"
_COORDINATORS = f"""
    SELECT sc, resource, bool_or(estimated) AS estimated FROM history.settled_meters
    WHERE {_IN_PERIOD} AND list_contains($new, run_id) GROUP BY ALL
    UNION ALL SELECT DISTINCT sc, NULL, false FROM history.ledger
    WHERE {_IN_PERIOD} AND list_contains($new || $old || $billed::BIGINT[], run_id)"""
_SUMS = f"""
    SELECT sc, {{keys}}, {{workings}}
        coalesce(sum(amount) FILTER (list_contains($old, run_id)), 0) AS previous,
        coalesce(sum(amount) FILTER (list_contains($new, run_id)), 0) AS amount,
        coalesce(sum(amount) FILTER (list_contains($billed::BIGINT[], run_id)), 0) AS invoiced
    FROM history.ledger
    WHERE {_IN_PERIOD} AND list_contains($new || $old || $billed::BIGINT[], run_id) AND list_contains($scs, sc)
    GROUP BY ALL"""
# A date's invoices sum to the ledger of the run that it was last invoiced on, which has the detail that they lack.
_INVOICED_RUNS = f"SELECT trade_date, invoiced_run_id FROM trade_days WHERE {_IN_PERIOD} AND invoiced_run_id > 0"
_INVOICES = f"SELECT DISTINCT invoice_id, sc FROM invoice_lines WHERE {_IN_PERIOD} ORDER BY invoice_id"
_WORKINGS = "".join(f"any_value({c}) FILTER (list_contains($new, run_id)) AS {c}, " for c in ("quantity", "price"))


@dataclass(frozen=True)
class Statement:
    """`rows` has `sc`, the detail's columns, `AMOUNTS` and `status`. With no recalculation, only `amount` is filled.

    If any of the period has been invoiced, `BILLED` follow.
    """

    first: date
    last: date
    runs: Sequence[Run]
    replaced: Mapping[date, Run]
    """The previous settlement of each date that has one."""
    unmetered: Mapping[str, Sequence[str]]
    """Each coordinator on the statement, with its resources that lack a meter for some of the period."""
    rows: pl.DataFrame
    invoiced_runs: Mapping[date, int]
    invoices: Mapping[str, Sequence[int]]
    """The numbers of each coordinator's invoices for the period."""
    as_of: datetime | None

    @property
    def period(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    @property
    def totals(self) -> pl.DataFrame:
        """A row for each coordinator, even one with no lines."""
        sums = self.rows.group_by("sc").agg(pl.col("previous", "amount", "^invoiced$").sum())
        everyone = pl.DataFrame({"sc": list(self.unmetered)}, schema={"sc": pl.String})
        return _finished(everyone.join(sums, on="sc", how="left", maintain_order="left"), self.replaced, self.unmetered)

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the period."""
        notes = [SIGNS] + ([f"As of {self.as_of.isoformat()}."] if self.as_of else [])
        days = (self.last - self.first).days + 1
        if days == 1:
            notes.append(f"Settled by run {self.runs[0].run_id}.")
        elif len(self.runs) < days:
            notes.append(f"Incomplete: {len(self.runs)} of the period's {days} days are settled.")
        for run in self.runs:
            if before := self.replaced.get(run.trade_date):
                notes.append(f"{run.trade_date}: run {run.run_id} replaces run {before.run_id} ({run.reason}).")
            if run.stale:
                notes.append(f"{run.trade_date} is stale: a day it depends on has changed since.")
        return notes + self._billing_notes()

    def _billing_notes(self) -> list[str]:
        shown = {run.trade_date: run.run_id for run in self.runs}
        notes = [
            f"{day} was last invoiced on run {run_id}."
            for day, run_id in sorted(self.invoiced_runs.items())
            if shown.get(day) != run_id
        ]
        return notes + [f"Invoices to {sc}: {', '.join(map(str, numbers))}." for sc, numbers in self.invoices.items()]


def read_statement(
    db: Path | str,
    first: date,
    last: date | None = None,
    coordinators: Sequence[str] = (),
    detail: str = "charge",
    run_id: int | None = None,
) -> Statement:
    """The named coordinators' statements, or everyone's. `run_id` gives a day's statement as that run issued it."""
    last = last or first
    runs = _settled_runs(db, first, last, run_id)
    before = {run.trade_date: previous_settled_run(db, run.trade_date, run.run_id) for run in runs}
    period = {"first": first, "last": last}
    invoiced_runs: dict[date, int] = dict(query(db, _INVOICED_RUNS, period).iter_rows())
    scope = {
        **period,
        "billed": list(invoiced_runs.values()),
        "new": [run.run_id for run in runs],
        "old": [(before[run.trade_date] or run).run_id for run in runs],
    }
    unmetered = _unmetered(query(db, _COORDINATORS, scope), coordinators)
    keys = DETAILS[detail]
    sql = _SUMS.format(keys=", ".join(keys), workings=_WORKINGS if detail == "line" else "")
    sums = query(db, sql, {**scope, "scs": list(unmetered)}).sort("sc", *keys, nulls_last=True)
    replaced = {day: run for day, run in before.items() if run}
    invoices: dict[str, list[int]] = {}
    for number, sc in query(db, _INVOICES, period).iter_rows() if invoiced_runs else ():
        if sc in unmetered:
            invoices.setdefault(sc, []).append(number)
    rows = _finished(sums if invoiced_runs else sums.drop("invoiced"), replaced, unmetered)
    return Statement(first, last, runs, replaced, unmetered, rows, invoiced_runs, invoices, AS_OF.get())


def _settled_runs(db: Path | str, first: date, last: date, run_id: int | None) -> list[Run]:
    if last < first:
        raise InputError(f"--to {last} is before --date {first}")
    if first == last:
        run = find_run(db, first, run_id)
        if "settlement" not in run.stages:
            raise InputError(f"Run {run.run_id} did not settle {first}. `dame rerun --through settlement` does.")
        return [run]
    if run_id is not None:
        raise InputError("--run gives the statement of a single --date")
    runs = [run for run in current_runs(db) if first <= run.trade_date <= last and "settlement" in run.stages]
    if not runs:
        raise InputError(f"The store has no settled day from {first} to {last}. `dame runs` lists what it has.")
    return runs


def _unmetered(found: pl.DataFrame, wanted: Sequence[str]) -> dict[str, list[str]]:
    missing = found.group_by("sc").agg(pl.col("resource").filter("estimated").sort()).sort("sc")
    known: dict[str, list[str]] = dict(missing.iter_rows())
    for name in wanted:
        if name not in known:
            near = closest(name, known)
            hint = f" Nearest: {printable(near)}" if near else ""
            raise InputError(f"No coordinator {name!r} was settled in that period.{hint}")
    return {name: resources for name, resources in known.items() if not wanted or name in wanted}


def _finished(sums: pl.DataFrame, replaced: Mapping[date, Run], unmetered: Mapping[str, Sequence[str]]) -> pl.DataFrame:
    amount, previous, invoiced = (pl.col(name).fill_null(0).cast(MONEY) for name in ("amount", "previous", "invoiced"))
    billed = {"invoiced": invoiced, "to_invoice": (amount - invoiced).cast(MONEY)} if "invoiced" in sums else {}
    previous = previous if replaced else pl.lit(None, MONEY)
    status = {name: "estimated" if resources else "metered" for name, resources in unmetered.items()}
    return sums.select(
        pl.exclude(*AMOUNTS, *BILLED),
        previous=previous,
        amount=amount,
        difference=(amount - previous).cast(MONEY),
        status=pl.col("sc").replace_strict(status, return_dtype=pl.String),
        **billed,
    )
