"""`dame export-model`."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, CaseFolder, Overrides, TradeDate

app = typer.Typer()


@app.command("export-model")
def export_model(
    case: CaseFolder,
    trade_date: TradeDate,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write: .lp or .mps.")],
    overrides: Overrides = None,
    db: Annotated[
        Path, typer.Option("--db", help="A store. If it has the day before, units start from there.")
    ] = DEFAULT_DB,
) -> None:
    """Write a day-ahead market as an LP or MPS file, for another solver. Nothing is stored."""
    from tasks import api, store
    from tasks.case import parse_overrides
    from tasks.showing.model_file import require_model_suffix, write_model_file

    require_model_suffix(out)
    inputs = api.load_case(case, scenario=None, **parse_overrides(overrides or []))
    day_before = trade_date - timedelta(days=1)
    follows_on = db.exists() and any(
        run.trade_date == day_before and "day_ahead" in run.stages for run in store.current_runs(db)
    )
    model = api.build_model(inputs, trade_date, after=api.read_store(db, day_before) if follows_on else None)
    write_model_file(model, out)
    print(f"Wrote {out}: {model.nvariables():,} variables and {model.nconstraints():,} constraints.")
    if follows_on:
        print(f"Units start from where {day_before} ends in {db}.")
    else:
        print(f"Units start from the case's initial_ columns, since {db} has no day-ahead run of {day_before}.")
