"""`dame run` and `dame rerun`."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.cluster import Scheduler, Workers
from flows.cli.options import DEFAULT_DB, CaseFolder, Db, LastDate, Overrides, TradeDate, date_range
from schemas.errors import InputError
from schemas.stages import StageName

app = typer.Typer()

RequestedBy = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who asks; your login name unless given.")
]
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
    through: Annotated[StageName, typer.Option(help="The last stage to run.")] = "settlement",
    overrides: Overrides = None,
    requested_by: RequestedBy = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Run a trade day, or a range of them, and store every stage. Stages that nothing has changed are reused."""
    from flows.command.terminal import point_to_results, running

    dates = sorted(set(date_range(trade_date, last_date)).union(*map(_range, also or ())))
    with running(workers, scheduler) as run_all:
        from tasks.case import parse_overrides
        from tasks.running.request import RunRequest, current_user

        common: dict[str, object] = {"db": db, "case": case, "through": through}
        common |= {"overrides": parse_overrides(overrides)}
        common |= {"requested_by": requested_by or current_user(), "skip_unchanged": bool(last_date or also)}
        run_all([RunRequest.checked(trade_date=day, **common) for day in dates])
    point_to_results(db)


@app.command()
def rerun(
    trade_date: TradeDate,
    reason: Annotated[str, typer.Option(help="Why; it is stored with the run.")],
    last_date: LastDate = None,
    first: Annotated[StageName, typer.Option("--from", help="Stages before this are kept as stored.")] = "validate",
    through: Annotated[StageName | None, typer.Option(help="The last stage; as far as before unless given.")] = None,
    case: Annotated[Path | None, typer.Option(help="Read this folder's files in place of the stored inputs.")] = None,
    overrides: Overrides = None,
    clear_overrides: Annotated[
        list[str] | None, typer.Option("--unset", metavar="KEY", help="Give up an earlier override, or `all` of them.")
    ] = None,
    conformance: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE,...", help=_CONFORMANCE_HELP)] = None,
    keep_conformance: Annotated[
        bool, typer.Option("--keep-conformance", help="With --case: keep earlier reruns' conformance.")
    ] = False,
    clear_conformance: Annotated[
        bool, typer.Option("--clear-conformance", help="Take out earlier reruns' conformance.")
    ] = False,
    first_day_only: Annotated[
        bool, typer.Option("--conformance-first-day-only", help="With --to: do not enter it on the later days.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Work stages out again even if nothing changed.")] = False,
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Run a stored trade day again, and show what changed. The earlier run stays in the store."""
    from flows.command.terminal import point_to_results, running

    dates = date_range(trade_date, last_date)
    with running() as run_all:
        from tasks.case import parse_overrides
        from tasks.operating.too_soon import is_too_soon
        from tasks.running.later_days import rerun_requests
        from tasks.running.request import RunRequest, current_user
        from tasks.showing.run_diff import diff_runs, diff_text
        from tasks.store import find_run

        request = RunRequest.checked(
            db=db,
            trade_date=trade_date,
            case=case,
            first=first,
            through=through,
            reason=reason,
            requested_by=requested_by or current_user(),
            overrides=parse_overrides(overrides),
            conformance=[dict(_pair(item) for item in entry.split(",")) for entry in conformance or ()],
            clear_overrides=clear_overrides or [],
            keep_conformance=keep_conformance,
            clear_conformance=clear_conformance,
            force=force,
            rerun=True,
        )
        run_ids = run_all(rerun_requests(request, dates[-1], not first_day_only, is_too_soon, _warn))
    if len(run_ids) == 1 and (parent := find_run(db, trade_date, run_ids[0]).parent_run_id):
        print(diff_text(diff_runs(db, parent, run_ids[0])))
    point_to_results(db)


def _warn(warning: str) -> None:
    print(f"Warning: {warning}", file=sys.stderr)


def _range(text: str) -> list[date]:
    first, _, last = text.partition("..")
    try:
        return date_range(date.fromisoformat(first), date.fromisoformat(last or first))
    except (ValueError, InputError):
        raise InputError(f"--also takes a date or a range such as 2020-07-01..2020-07-31, not {text!r}") from None


def _pair(item: str) -> tuple[str, str]:
    key, equals, value = item.partition("=")
    if not equals:
        raise InputError(f"--conformance takes KEY=VALUE pairs separated by commas, not {item!r}")
    return key.strip(), value.strip()
