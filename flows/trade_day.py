"""A trade day as Prefect flows: one for each market, chained as subflows."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from dame_models.solver.search.progress import reported_to
from flows.announce import announced_run
from schemas.stages import STAGE_OUTLINES, Subflow
from tasks.operating.too_soon import refuse_if_too_soon
from tasks.running.day_run import run_of
from tasks.running.request import RunRequest
from tasks.running.stage_tasks import STAGE_TASKS
from tasks.stages import comes_before


def _market(subflow: Subflow) -> tuple[tuple[str, ...], Callable[[Path, date], None]]:
    stages = tuple(name for name, stage in STAGE_OUTLINES.items() if stage.subflow == subflow)

    @flow(name=subflow.name, description=subflow.description, flow_run_name=subflow.name + " {trade_date}")
    def run_market(db: Path, trade_date: date) -> None:
        for stage in stages:
            if stage in run_of(db, trade_date).stages:
                STAGE_TASKS[stage](db, trade_date)

    return stages, run_market


_MARKETS = [_market(subflow) for subflow in dict.fromkeys(stage.subflow for stage in STAGE_OUTLINES.values())]


@flow(name="trade-day", flow_run_name="{request.trade_date}")
def trade_day(request: RunRequest) -> int:
    """Run a trade date's stages and publish them together. Returns the run's number in the store."""
    refuse_if_too_soon(request)
    with announced_run(request, flow_run.get_id()) as run, reported_to(get_run_logger().info):
        for stages, market in _MARKETS:
            if run.parent and stages[-1] in run.parent.stages and comes_before(stages[-1], request.first):
                # A market that is kept as stored does not run, so the UI should not show it running.
                for stage in (name for name in stages if name in run.stages):
                    run.run_stage(stage)
            elif stages[0] in run.stages:
                market(request.db, request.trade_date)
    assert run.run_id is not None
    return run.run_id
