"""`dame uncertainty`: how well the methods size reserve, and how much stored days needed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, CaseFolder, Db, Overrides, UnusedDb, date_option

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(
    _commands, name="uncertainty", help="Backtest the reserve methods, or study the imbalance of stored days."
)

First = Annotated[date | None, date_option("--from", "The first date; by default the first there is.")]
Last = Annotated[date | None, date_option("--to", "The last date; by default the last there is.")]
Page = Annotated[Path, typer.Option("--out", metavar="FILE", help="The HTML page of tables and charts.")]
Csv = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also write every quarter-hour's figures.")]


@_commands.command()
def backtest(
    case: CaseFolder,
    first: First = None,
    last: Last = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="histogram, mosaic, ensemble or conformal; by default all. Repeatable."),
    ] = None,
    ramp: Annotated[bool, typer.Option("--ramp", help="Test flexible ramp in place of imbalance reserve.")] = False,
    area: Annotated[str | None, typer.Option(metavar="NAME", help="Test one area in place of the footprint.")] = None,
    out: Page = Path("backtest.html"),
    csv: Csv = None,
    overrides: Overrides = None,
    _db: UnusedDb = None,
) -> None:
    """Estimate each day from its own past, and score the methods: misses in each tail, mean MW and pinball loss."""
    from tasks.case import parse_overrides
    from tasks.showing.uncertainty import page
    from tasks.showing.uncertainty.backtest import backtest_case
    from tasks.showing.uncertainty.charts import backtest_charts

    page.require_writable(out, csv)
    with _progress_bar() as progress:
        done = backtest_case(case, first, last, method or (), ramp, area, parse_overrides(overrides), progress)
    scores = done.result.scores
    tables = {"Overall": scores(), "By month": scores("month"), "By hour": scores("hour")}
    page.write_page(out, done.title, done.notes, tables, backtest_charts(done.result, done.settings))
    if csv:
        page.write_csv(csv, done.result.quarters)
    shown = [f"{name}\n{page.as_text(table)}" for name, table in reversed(tables.items())]
    print(done.title, *shown, "\n".join([*done.notes, f"Charts: {out}"]), sep="\n\n")


@_commands.command()
def study(
    first: First = None,
    last: Last = None,
    add_transfers: Annotated[
        bool, typer.Option("--add-transfers", help="Add net imports from eim areas to the need, on top of FMM load.")
    ] = False,
    out: Page = Path("study.html"),
    csv: Csv = None,
    db: Db = DEFAULT_DB,
) -> None:
    """The imbalance need of stored days by month and hour, and the part 15- and 5-minute resources could meet."""
    from dame_models.uncertainty.study import summarise_need
    from tasks.showing.uncertainty import page
    from tasks.showing.uncertainty.charts import study_charts
    from tasks.showing.uncertainty.study import NOTES, study_store

    page.require_writable(out, csv)
    with _progress_bar() as progress:
        quarters = study_store(db, first, last, add_transfers, progress)
    dates = quarters["trade_date"].unique().sort()
    title = f"Observed imbalance need, {dates[0]} to {dates[-1]} (stored days: {len(dates)})"
    groups = {"Overall": (), "By month": ("month",), "By hour": ("hour",), "By month and hour": ("month", "hour")}
    tables = {name: summarise_need(quarters, *by) for name, by in groups.items()}
    page.write_page(out, title, NOTES, tables, study_charts(quarters))
    if csv:
        page.write_csv(csv, quarters)
    shown = [f"{name}\n{page.as_text(tables[name])}" for name in ("By hour", "By month", "Overall")]
    print(title, *shown, "\n".join([*NOTES, f"Charts: {out}"]), sep="\n\n")


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda what, done, total: bar.update(task, description=what, completed=done, total=total)
