"""`dame statement`."""

from calendar import monthrange
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db, LastDate, date_option
from flows.cli.store import AsOf
from schemas.errors import InputError

app = typer.Typer()


class Detail(StrEnum):
    CHARGE = "charge"
    RESOURCE = "resource"
    DAY = "day"
    LINE = "line"


@app.command()
def statement(
    trade_date: Annotated[date | None, date_option("--date", "The trade date, or the first with --to.")] = None,
    last_date: LastDate = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="A month, in place of --date.")] = None,
    coordinators: Annotated[list[str] | None, typer.Option("--sc", help="Only this scheduling coordinator.")] = None,
    detail: Annotated[Detail, typer.Option(help="What each row sums; `line` gives the ledger's own.")] = Detail.CHARGE,
    run_id: Annotated[
        int | None, typer.Option("--run", metavar="RUN", help="As this run issued it, not the current one.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv or .xlsx file instead of printing.")
    ] = None,
    time: AsOf = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Show what each coordinator owes or is paid, what a recalculation changed, and what has been invoiced."""
    first, last = _period(trade_date, last_date, month)

    from tasks.showing.statement import read_statement, statement_text, write_statement
    from tasks.store.as_of import as_of

    with as_of(db, time):
        found = read_statement(db, first, last, coordinators or (), detail.value, run_id)
    if out is None:
        print(statement_text(found))
    else:
        write_statement(found, out)
        print("\n".join([f"Wrote {found.rows.height:,} rows for {found.period} to {out}", *found.notes]))


def _period(trade_date: date | None, last_date: date | None, month: str | None) -> tuple[date, date]:
    if trade_date and month is None:
        return trade_date, last_date or trade_date
    if month is None or trade_date or last_date:
        raise InputError("Give either --date, with or without --to, or --month")
    try:
        first = date.fromisoformat(f"{month}-01")
    except ValueError:
        raise InputError(f"--month {month!r} is not a month such as 2020-07") from None
    return first, first.replace(day=monthrange(first.year, first.month)[1])
