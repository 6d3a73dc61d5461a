"""`dame compare`."""

import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.cluster import Scheduler, Workers
from flows.cli.options import DEFAULT_DB, CaseFolder, Db, LastDate, Overrides, TradeDate, date_range
from flows.cli.rows import RowFormat, print_rows
from schemas.errors import InputError

app = typer.Typer()

_HIGHEST_SPIKE = 1_000_000


class Through(StrEnum):
    DAY_AHEAD = "day_ahead"
    REAL_TIME = "real_time"
    SETTLEMENT = "settlement"


@app.command()
def compare(
    case: CaseFolder,
    trade_date: TradeDate,
    last_date: LastDate = None,
    designs: Annotated[list[str] | None, typer.Option("--design", help="A design to run; may be repeated.")] = None,
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=A,B", help="Run each value of a setting.")] = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", metavar="NAME=DIR", help="A folder to lay over the case; may be repeated."),
    ] = None,
    overrides: Overrides = None,
    through: Annotated[Through, typer.Option(help="The last stage to run.")] = Through.SETTLEMENT,
    spike: Annotated[
        float | None, typer.Option(metavar="PRICE", help="The $/MWh that makes a spike; 250 unless given.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML file; in a folder beside the store unless given.")
    ] = None,
    row_format: Annotated[RowFormat, typer.Option("--format", help="How to print the table.")] = RowFormat.TABLE,
    workers: Workers = None,
    scheduler: Scheduler = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Run the same days under several designs, settings or scenarios, and show them side by side.

    Every combination of --scenario, --design and --vary is run; with none of them, every design. The case without
    a scenario comes first, under the name base. No run becomes current.
    """
    from flows.command.terminal import running

    dates = date_range(trade_date, last_date)
    if spike is not None and not abs(spike) <= _HIGHEST_SPIKE:
        raise InputError(f"--spike takes a price within {_HIGHEST_SPIKE:,} $/MWh of zero, not {spike}")
    # Standard output is kept for the table, so that it can be piped.
    with redirect_stdout(sys.stderr), running(workers, scheduler) as run_all:
        from tasks.showing.compare import (
            comparison_path,
            make_variants,
            read_comparison,
            shared_settings,
            write_comparison,
        )
        from tasks.showing.compare.variants import check_scenarios
        from tasks.showing.pages import require_writable
        from tasks.showing.report import reports_folder

        require_writable(out or comparison_path(reports_folder(db), dates, 0))
        variants = make_variants(case, designs or (), vary or (), overrides or (), scenarios or ())
        requests = [each for variant in variants for each in variant.requests(db, case, dates, through.value)]
        check_scenarios(requests)
        print(f"Comparing {'; '.join(variant.name for variant in variants)}", flush=True)
        stored = run_all(requests)
    run_ids = iter(stored)
    comparison = read_comparison(db, {variant.name: [next(run_ids) for _ in dates] for variant in variants}, spike)
    if row_format == RowFormat.TABLE:
        print(comparison.as_text())
    else:
        rows = [[m.label, *(round(value, m.places or None) + 0 for value in found)] for m, found in comparison.rows()]
        print_rows(["measure", *comparison.outcomes], rows, row_format)
        for sentence in comparison.warnings():
            print(sentence, file=sys.stderr)
    out = out or comparison_path(reports_folder(db), dates, min(stored))
    laid_over = dict.fromkeys(f"scenario {v.scenario.name} from {v.scenario.folder}" for v in variants if v.scenario)
    write_comparison(comparison, out, ", ".join([f"Case {case}", *shared_settings(variants), *laid_over]))
    print(f"The comparison is in {out}", file=sys.stderr)
