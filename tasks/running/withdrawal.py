"""Foreseeing, before anything is solved, that a run which stops early will withdraw the day's settlement."""

from collections.abc import Sequence

from dame_models.day import MarketDay
from schemas.errors import RequestError
from tasks.running.request import RunRequest
from tasks.running.stage_keys import input_hash, visible_to
from tasks.running.stage_results import as_stored, reusable
from tasks.stages import STAGES, comes_before
from tasks.store.connection import Connection, reading
from tasks.store.days import tables_of
from tasks.store.invoices import is_invoiced
from tasks.store.journal import StageResult
from tasks.store.links import find_links
from tasks.store.parts import Part
from tasks.store.runs import Run


def withdrawal_warning(
    request: RunRequest, parent: Run, last_stage: str, day: MarketDay, inputs: Sequence[Part]
) -> str | None:
    """What to tell the operator, if the settlement is at risk. `day` has the new inputs and no results yet."""
    if request.study or not parent.is_current or "settlement" not in parent.stages or last_stage == "settlement":
        return None
    with reading(request.db) as connection:
        outlook = _outlook(connection, request, parent, last_stage, day, inputs)
        if outlook is None:
            return None
        require_reason(connection, request)
        billed = " The next invoice would then credit all that was billed." * is_invoiced(connection, day.trade_date)
    return (
        f"{day.trade_date} is settled, and this run stops at {last_stage}. {outlook}{billed} "
        "`dame compare` tries a change without publishing it, and "
        f"`dame revert --date {day.trade_date} --to-run {parent.run_id} --reason TEXT` undoes this run."
    )


def require_reason(connection: Connection, request: RunRequest) -> None:
    """Only a rerun, which records why, may withdraw a settlement that has been invoiced."""
    if not request.rerun and is_invoiced(connection, request.trade_date):
        raise RequestError(
            f"{request.trade_date} has been invoiced, and a run that stops at {request.through} could withdraw its "
            "settlement. Use `dame rerun --reason TEXT` if that is meant, or `dame compare` to try a change."
        )


def _outlook(
    connection: Connection, request: RunRequest, parent: Run, last_stage: str, day: MarketDay, inputs: Sequence[Part]
) -> str | None:
    """Walk the stages as the run will, supposing that whatever must be solved comes out as it did before."""
    parts, unsolved = {"validate": inputs}, []
    for name in list(parent.stages)[1:]:
        stage, result = STAGES[name], None
        if not comes_before(name, request.first):
            links = find_links(connection, stage.wanted(day))
            wanted = StageResult(name, input_hash(stage, visible_to(stage, day, parts), parts, links), [], links)
            result = reusable(connection, day.trade_date, wanted)
            if result is None and comes_before(last_stage, name):
                return "The day's settlement will be withdrawn, and its ledger will be empty."
            unsolved += [name] if result is None else []
        parts[name] = (result or as_stored(connection, parent, name, checked=False)).parts
        day = day.after(tables_of(parts[name]))
    if unsolved:
        return f"Unless {unsolved[-1]} comes out exactly as before, the day's settlement will be withdrawn."
    return None
