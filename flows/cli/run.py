"""`dame run`, `dame rerun` and `dame demo`."""

from datetime import date, timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.cluster import Scheduler, Workers
from flows.cli.options import DEFAULT_DB, CaseFolder, Db, LastDate, Overrides, TradeDate
from schemas.errors import InputError

app = typer.Typer()

_MOST_DAYS = 3660


class Stage(StrEnum):
    VALIDATE = "validate"
    REQUIREMENTS = "requirements"
    DAY_AHEAD = "day_ahead"
    SUFFICIENCY = "sufficiency"
    REAL_TIME = "real_time"
    SETTLEMENT = "settlement"


RequestedBy = Annotated[str | None, typer.Option("--by", help="Who asks; your login name unless given.")]
_CONFORMANCE_HELP = (
    "Adjust a load forecast, as in mw=200,reason=ace,area=ISO,market=rtd,start=18:00,end=19:00. "
    "Only mw and reason are needed; market=dam is the RUC net short."
)


@app.command()
def run(
    case: CaseFolder,
    trade_date: TradeDate,
    last_date: LastDate = None,
    also: Annotated[list[str] | None, typer.Option(metavar="FIRST..LAST", help="Another date or range.")] = None,
    through: Annotated[Stage, typer.Option(help="The last stage to run.")] = Stage.SETTLEMENT,
    overrides: Overrides = None,
    requested_by: RequestedBy = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Run a trade day, or a range of them, and store every stage. Stages that nothing has changed are reused."""
    from flows.terminal import running

    dates = sorted(set(_dates(trade_date, last_date)).union(*map(_range, also or ())))
    with running(workers, scheduler) as run_all:
        from tasks.case import parse_overrides
        from tasks.request import RunRequest, current_user

        common: dict[str, object] = {"db": db, "case": case, "through": through.value}
        common |= {"overrides": parse_overrides(overrides)}
        common |= {"requested_by": requested_by or current_user(), "skip_unchanged": bool(last_date or also)}
        run_all([RunRequest.checked(trade_date=day, **common) for day in dates])
    _point_to(db)


@app.command()
def rerun(
    trade_date: TradeDate,
    reason: Annotated[str, typer.Option(help="Why; it is stored with the run.")],
    last_date: LastDate = None,
    first: Annotated[Stage, typer.Option("--from", help="Stages before this are kept as stored.")] = Stage.VALIDATE,
    through: Annotated[Stage | None, typer.Option(help="The last stage; as far as before unless given.")] = None,
    case: Annotated[Path | None, typer.Option(help="Read this folder's files in place of the stored inputs.")] = None,
    overrides: Overrides = None,
    conformance: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE,...", help=_CONFORMANCE_HELP)] = None,
    force: Annotated[bool, typer.Option("--force", help="Work stages out again even if nothing changed.")] = False,
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Run a stored trade day again, and show what changed. The earlier run stays in the store."""
    from flows.terminal import running

    dates = _dates(trade_date, last_date)
    with running() as run_all:
        from tasks.case import parse_overrides
        from tasks.request import RunRequest, current_user
        from tasks.run_diff import diff_runs, diff_text
        from tasks.store import find_run

        request = RunRequest.checked(
            db=db,
            trade_date=trade_date,
            case=case,
            first=first.value,
            through=through and through.value,
            reason=reason,
            requested_by=requested_by or current_user(),
            overrides=parse_overrides(overrides),
            conformance=[dict(_pair(item) for item in entry.split(",")) for entry in conformance or ()],
            force=force,
            rerun=True,
        )
        run_ids = run_all([request.model_copy(update={"trade_date": day}) for day in dates])
    if len(run_ids) == 1 and (parent := find_run(db, trade_date, run_ids[0]).parent_run_id):
        print(diff_text(diff_runs(db, parent, run_ids[0])))
    _point_to(db)


@app.command()
def demo(db: Db = DEFAULT_DB) -> None:
    """Run a real RTS-GMLC trade day from start to finish. Its case is written to `demo-case`, beside the store."""
    from flows.terminal import running

    with running() as run_all:
        from tasks.importers.rts_gmlc import DEMO_NOTE, write_demo_case
        from tasks.request import RunRequest

        folder = db.with_name("demo-case")
        trade_date = write_demo_case(folder)
        print(DEMO_NOTE, flush=True)
        [run_id] = run_all([RunRequest(db=db, trade_date=trade_date, case=folder, reason="demo")])
    from tasks.report import write_report

    _point_to(db)
    print(f"Open the day's report in a browser: {write_report(db, run_id)}")


def _dates(first: date, last: date | None) -> list[date]:
    days = ((last or first) - first).days + 1
    if days < 1:
        raise InputError(f"--to {last} is before --date {first}")
    if days > _MOST_DAYS:
        raise InputError(f"--to {last} makes a range of {days:,} days; the most is {_MOST_DAYS:,}")
    return [first + timedelta(days=n) for n in range(days)]


def _range(text: str) -> list[date]:
    first, _, last = text.partition("..")
    try:
        return _dates(date.fromisoformat(first), date.fromisoformat(last or first))
    except (ValueError, InputError):
        raise InputError(f"--also takes a date or a range such as 2020-07-01..2020-07-31, not {text!r}") from None


def _pair(item: str) -> tuple[str, str]:
    key, equals, value = item.partition("=")
    if not equals:
        raise InputError(f"--conformance takes KEY=VALUE pairs separated by commas, not {item!r}")
    return key.strip(), value.strip()


def _point_to(db: Path) -> None:
    from tasks.store import current_runs

    if stale := [str(run.trade_date) for run in current_runs(db) if run.stale]:
        print(
            f"Stale, since a day they start from has changed: {', '.join(stale)}. `dame rerun --to` runs them in order."
        )
    print(f"Results are in {db}. Look at them with `dame report`, `dame query` or `dame runs`.")
