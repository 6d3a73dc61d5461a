"""What every deployed flow has in common: its market, its log, and how its failures are told."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from prefect import get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.exceptions import Pause

from flows import events
from flows.announce import is_announced
from flows.serving.dead_runs import close_subflows
from flows.serving.duties import Duties
from flows.serving.market import ServedMarket
from flows.trade_day import trade_day
from schemas.errors import InputError, RunError
from tasks.operating.steady import SteadyReader
from tasks.running.run_context import RunContext, using
from tasks.showing.summary import headline

# A run that was set for another time than this from when it was made was scheduled, whoever did that.
_AT_ONCE = timedelta(minutes=1)


@contextmanager
def on_duty(unattended: bool = False) -> Iterator[Duties]:
    """The flow fails on the way out if any of its duties did.

    Unless it is `unattended`, it is a form. What is refused there alerts nobody, since the operator is looking.
    """
    market, log = ServedMarket.from_environment(), get_run_logger()
    duties = Duties(market, trade_day, by_hand=unattended and is_started_by_hand(this_run()))
    context = RunContext(
        SteadyReader(market.quiet_s),
        warn=log.warning,
        completed=lambda day: log.info(f"{day.trade_date}: {headline(day)}"),
        keeps_first_failure=True,
    )
    try:
        if unattended and this_run().auto_scheduled and this_run().work_pool_name:
            market.note_service(scheduled=True, work_pool=True)
        with using(context):
            yield duties
    except Pause:
        close_subflows(this_run().id, paused=True)
        raise
    except Exception as error:
        duties.errors.append(error)
    for fault in duties.errors:
        if not is_announced(fault) and (unattended or not isinstance(fault, InputError)):
            events.emit(events.RUN_FAILED, market.db, None, str(fault))
    if len(duties.errors) > 1:
        raise RunError("\n".join(map(str, duties.errors)))
    if duties.errors:
        raise duties.errors[0]
    if not duties.run_ids:
        log.info("Nothing was due.")


def this_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    return context.flow_run


def is_started_by_hand(run: FlowRun) -> bool:
    if run.auto_scheduled or (run.created_by and run.created_by.type in ("AUTOMATION", "SCHEDULE")):
        return False
    return not (run.expected_start_time and run.created) or abs(run.expected_start_time - run.created) < _AT_ONCE


def after_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """Called by whatever started the process, since a killed one can say nothing."""
    message = f"{flow_run.name} crashed: {state.message}"
    events.emit(events.RUN_FAILED, ServedMarket.from_environment().db, None, message)
    close_subflows(flow_run.id)
