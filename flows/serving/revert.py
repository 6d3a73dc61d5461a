"""The operator's revert. Its parameters are the form in the UI."""

from datetime import date
from typing import Annotated

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from pydantic import Field

from flows.announce import announce_revert
from flows.serving.deployed import after_crash, on_duty
from flows.serving.plain_failures import failing_plainly
from flows.serving.rerun import Reason, Who
from tasks.running.revert import revert_day
from tasks.store.signature import Signature

TradeDate = Annotated[date, Field(description="The day to put back. The run that is undone stays in the store.")]
ToRun = Annotated[
    int, Field(description="The run to go back to. A rerun's artifact of changes names the run it replaced.", ge=1)
]


@flow(name="operator-revert", flow_run_name="revert {trade_date} to run {to_run}", on_crashed=[after_crash])
@failing_plainly
def revert(trade_date: TradeDate, to_run: ToRun, reason: Reason, requested_by: Who) -> list[int]:
    """Make an earlier run's results, inputs and settings current again. Nothing is solved."""
    with on_duty() as duties:
        db, log = duties.market.db, get_run_logger()
        done = revert_day(db, trade_date, to_run, Signature.of(requested_by, reason), flow_run.get_id())
        duties.run_ids.append(done.run.run_id)
        log.info(f"{trade_date}: run {done.run.run_id} puts run {to_run} back in place of run {done.undone.run_id}.")
        for warning in done.warnings:
            log.warning(warning)
        announce_revert(db, done.run, done.undone)
    return duties.run_ids
