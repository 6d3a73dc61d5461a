"""What every deployed flow has in common: its market, its log, and how its failures are told."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import get_run_logger
from prefect.client.schemas.objects import FlowRun, State

from flows import events
from flows.announce import is_announced
from flows.serving.dead_runs import close_subflows
from flows.serving.duties import Duties
from flows.serving.market import ServedMarket
from flows.trade_day import trade_day
from schemas.errors import RunError
from tasks.operating.steady import SteadyReader
from tasks.running.run_context import RunContext, using
from tasks.showing.summary import headline


@contextmanager
def on_duty() -> Iterator[Duties]:
    """The flow fails on the way out if any of its duties did."""
    market, log = ServedMarket.from_environment(), get_run_logger()
    duties = Duties(market, trade_day)
    context = RunContext(
        SteadyReader(market.quiet_s),
        warn=log.warning,
        completed=lambda day: log.info(f"{day.trade_date}: {headline(day)}"),
    )
    try:
        with using(context):
            yield duties
    except Exception as error:
        duties.errors.append(error)
    for fault in duties.errors:
        if not is_announced(fault):
            events.emit(events.RUN_FAILED, market.db, None, str(fault))
    if len(duties.errors) > 1:
        raise RunError("\n".join(map(str, duties.errors)))
    if duties.errors:
        raise duties.errors[0]
    if not duties.run_ids:
        log.info("Nothing was due.")


def after_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """Called by whatever started the process, since a killed one can say nothing."""
    message = f"{flow_run.name} crashed: {state.message}"
    events.emit(events.RUN_FAILED, ServedMarket.from_environment().db, None, message)
    close_subflows(flow_run.id)
