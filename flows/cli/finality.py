"""`dame revert`, `invoice`, `lock` and `unlock`."""

import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db, TradeDate, date_option
from flows.cli.run import RequestedBy
from schemas.errors import InputError, RunError

if TYPE_CHECKING:
    from tasks.store.invoices import Billing
    from tasks.store.signature import Signature

app = typer.Typer()

Reason = Annotated[str, typer.Option(help="Why; it is stored for auditors.")]


class InvoiceFormat(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


@app.command()
def revert(
    trade_date: TradeDate,
    to_run: Annotated[int, typer.Option("--to-run", metavar="RUN", help="The earlier run, as `dame runs` lists it.")],
    reason: Reason,
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Make an earlier run's results, inputs and settings current again, as a new run. Nothing is solved."""
    from flows.command.terminal import point_to_results
    from tasks.running.revert import revert_day
    from tasks.showing.run_diff import diff_runs, diff_text

    done = revert_day(db, trade_date, to_run, _signature(requested_by, reason))
    print(f"{trade_date}, run {done.run.run_id}: reverted to run {to_run}")
    print(diff_text(diff_runs(db, done.undone.run_id, done.run.run_id)))
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    point_to_results(db)


@app.command()
def invoice(
    first: Annotated[date, date_option("--from", "The first trade date.")],
    last: Annotated[date, date_option("--to", "The last trade date.")],
    issue: Annotated[bool, typer.Option("--issue", help="Number and record the invoices, for good.")] = False,
    reprint: Annotated[bool, typer.Option("--reprint", help="Write the period's issued invoices again.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where files go; `invoices` beside the store unless given.")
    ] = None,
    file_format: Annotated[InvoiceFormat, typer.Option("--format", help="The kind of file.")] = InvoiceFormat.CSV,
    reason: Reason = "invoice",
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Bill each coordinator its ledger, less what was invoiced before. Without --issue, this is a preview."""
    from tasks.showing.statement.invoices import invoices_text, require_writable
    from tasks.store.invoices import issue_invoices, issued_invoices, preview_invoices

    if issue and reprint:
        raise InputError("Give either --issue or --reprint")
    signature, folder = _signature(requested_by, reason), out or db.parent / "invoices"
    billing = (issued_invoices if reprint else preview_invoices)(db, first, last)
    if issue and billing.invoices.height:
        require_writable(folder)
        billing = issue_invoices(db, first, last, signature)
    print(invoices_text(billing))
    if billing.invoices.is_empty():
        return
    if issue or reprint or out:
        _write(billing, folder, file_format, issue)
    if not (issue or reprint):
        print("This is a preview. --issue numbers and records these invoices.")


@app.command()
def lock(
    through: Annotated[date, date_option("--through", "The last trade date to lock.")],
    reason: Reason,
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Refuse every change to the trade dates up to one. Studies and invoices go on."""
    from tasks.store.locking import lock_dates

    print("\n".join(lock_dates(db, through, _signature(requested_by, reason))))


@app.command()
def unlock(
    first: Annotated[date, date_option("--from", "The first trade date to unlock.")],
    reason: Reason,
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Allow changes again to a trade date and all after it."""
    from tasks.operating.arrivals import release_held
    from tasks.store.locking import unlock_dates

    print("\n".join(unlock_dates(db, first, _signature(requested_by, reason))))
    release_held(db)


def _signature(requested_by: str | None, reason: str) -> "Signature":
    from tasks.running.request import current_user
    from tasks.store.signature import Signature

    return Signature.of(requested_by or current_user(), reason)


def _write(billing: "Billing", folder: Path, file_format: InvoiceFormat, just_issued: bool) -> None:
    from tasks.showing.statement.invoices import set_aside_namesakes, write_invoices
    from tasks.wording import count

    try:
        for warning in set_aside_namesakes(billing, folder) if just_issued else ():
            print(f"Warning: {warning}", file=sys.stderr)
        files = write_invoices(billing, folder, file_format.value)
    except InputError as error:
        if just_issued:
            raise RunError(f"{error}. The invoices are issued all the same, and --reprint writes them.") from None
        raise
    print(f"Wrote {count(len(files), 'file')} to {folder}")
