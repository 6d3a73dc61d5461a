"""Commands that read the store: `dame runs`, `query`, `diff`, `verify` and `export`."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db, LastDate, date_option
from flows.cli.rows import RowFormat, print_plans, print_rows
from schemas.errors import RunError

app = typer.Typer()

OneDate = Annotated[date | None, date_option("--date", "Only this trade date.")]
AsOf = Annotated[
    str | None,
    typer.Option("--as-of", metavar="TIME", help="As the store stood then; in market time unless it has an offset."),
]
Format = Annotated[RowFormat, typer.Option("--format", help="How to print the rows.")]


class FileFormat(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"


@app.command()
def runs(trade_date: OneDate = None, row_format: Format = RowFormat.TABLE, db: Db = DEFAULT_DB) -> None:
    """List every run, including those that failed, or were cancelled or killed."""
    from tasks.store.listing import list_runs

    print_rows(*list_runs(db, trade_date), row_format)


@app.command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One SELECT, PIVOT or EXPLAIN statement.")],
    row_format: Format = RowFormat.TABLE,
    time: AsOf = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Ask the store a question in SQL: read-only, with no access to files or the network. Times are in UTC."""
    from tasks.store.as_of import as_of
    from tasks.store.sql import answering

    with as_of(db, time), answering(db, sql) as answer:
        names, rows = answer.columns, answer.fetchall()
    if row_format == RowFormat.TABLE and names == ["explain_key", "explain_value"]:
        print_plans(rows)
    else:
        print_rows(names, rows, row_format)


@app.command()
def diff(
    before: Annotated[int, typer.Argument(metavar="RUN", help="The earlier run's number.")],
    after: Annotated[int, typer.Argument(metavar="RUN", help="The later run's number.")],
    db: Db = DEFAULT_DB,
) -> None:
    """Show what differs between two runs: settings, inputs, prices and dollars."""
    from tasks.showing.run_diff import diff_runs, diff_text

    print(diff_text(diff_runs(db, before, after)))


@app.command()
def verify(
    trade_date: OneDate = None,
    restore: Annotated[
        bool, typer.Option("--restore-views", help="First put back any view that was edited or dropped.")
    ] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Check that no stored row or view was edited or deleted, and that current results obey the market rules."""
    from rich.console import Console

    from tasks.store.transaction import restore_views
    from tasks.store.verification import verify_store

    if restore:
        print("Restored the views." if restore_views(db) else "The views need no restoring.")
    with Console(stderr=True).status("Verifying") as status:
        report = verify_store(db, trade_date, lambda what, done, total: status.update(f"{what} ({done}/{total})"))
    print("\n".join([*report.faults, *report.notes]))
    if report.faults:
        raise RunError(f"{db} fails verification")


@app.command()
def export(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write, one file for each table.")] = Path(
        "export"
    ),
    file_format: Annotated[FileFormat, typer.Option("--format", help="The kind of file.")] = FileFormat.PARQUET,
    tables: Annotated[
        list[str] | None, typer.Option("--table", help="Only this view, such as ledger or history.prices.")
    ] = None,
    trade_date: Annotated[date | None, date_option("--date", "Only this trade date, or from it with --to.")] = None,
    last_date: LastDate = None,
    sc: Annotated[
        str | None, typer.Option("--sc", metavar="SC", help="Only this coordinator's own rows, and what is public.")
    ] = None,
    time: AsOf = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write current results, their inputs and the list of runs as Parquet or CSV."""
    from tasks.store.as_of import as_of
    from tasks.store.export import export_views
    from tasks.wording import count

    with as_of(db, time):
        written = export_views(db, out, file_format.value, tables or (), trade_date, last_date or trade_date, sc)
    print(f"Wrote {count(sum(written.values()), 'row')} in {count(len(written), 'file')} to {out}")
