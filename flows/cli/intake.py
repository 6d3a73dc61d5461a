"""`dame intake`."""

import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.live import time_option
from flows.cli.options import DEFAULT_DB, CaseFolder, Db

app = typer.Typer()


@app.command()
def intake(
    case: CaseFolder,
    at: Annotated[
        datetime | None, time_option("--at", "State the time of receipt, for a rehearsal or to load history.")
    ] = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Judge the files in CASE/submissions/SC/, and give each a receipt. A rejected file is no failure of the command.

    A TIME is ISO 8601, in market time unless it has an offset.
    """
    from flows.live.clock import in_utc
    from flows.live.intake import describe, event_of, missing_bid_events
    from schemas.errors import RunError
    from tasks.case import read_settings
    from tasks.case.files.folder import require_folder
    from tasks.intake.missing_bids import date_to_warn_of
    from tasks.intake.office import Intake
    from tasks.intake.record import as_text
    from tasks.live.market_time import market_now
    from tasks.wording import printable

    case, db = case.resolve(), db.resolve()
    require_folder(case)
    settings, office = read_settings(case), Intake(case, db)
    stated = in_utc(at, settings)
    try:
        verdicts = office.run_once(lambda: stated or market_now(db), settings.submission_quiet_s, bool(stated))
    except OSError as error:
        raise RunError(f"Intake cannot write to {case}: {error}. No file is lost.") from None
    for verdict in verdicts:
        print(describe(verdict))
    for sc, file in office.receiver.waiting:
        path = printable(as_text(str(Path(sc or "", file))))
        print(f"{path} waits: it is still being written, or stops short of its end. Run intake again.")
    statuses = [verdict.status for verdict in verdicts if not verdict.is_repeat]
    print(f"Files accepted: {statuses.count('accepted')}. Files rejected: {statuses.count('rejected')}.", flush=True)

    trade_date = date_to_warn_of(stated or market_now(db), settings)
    warnings = missing_bid_events(office, trade_date) if trade_date else []
    for warning in warnings:
        print(warning.message, file=sys.stderr)
    if os.environ.get("PREFECT_API_URL"):
        office.tell_verdicts(lambda verdict: event_of(verdict).emit(db))
        for warning in warnings:
            warning.emit(db)
    try:
        office.store_verdicts()
    except RunError as error:
        raise RunError(f"{error} The verdicts stand, and the next intake will store them.") from None
