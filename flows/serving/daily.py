"""The flows that schedules and events start. Their docstrings are what the UI shows."""

from datetime import date, timedelta
from typing import Annotated

from prefect import flow
from prefect.runtime import flow_run
from pydantic import Field

from flows.serving.chores import do_chores_once
from flows.serving.deployed import after_crash, on_duty, this_run
from flows.serving.duties import ADVISORY_DAYS, Duties
from flows.serving.plain_failures import failing_plainly
from flows.serving.run_names import named_for

_DAY = timedelta(days=1)


def _scheduled_date(duties: Duties) -> date:
    """Not today's, so that a run which starts late does the day it was meant for."""
    return duties.market.date_at(flow_run.get_scheduled_start_time())


@flow(name="daily-day-ahead", flow_run_name=named_for("day-ahead"), on_crashed=[after_crash])
@failing_plainly
def day_ahead(
    trade_date: Annotated[date | None, Field(description="Clear this date alone, and catch up on no other.")] = None,
    advisory_days: Annotated[int, Field(ge=0, description="Advisory days after the trade date.")] = ADVISORY_DAYS,
) -> list[int]:
    """Clear tomorrow's day-ahead market, after any days that were missed. A date that has cleared is left alone."""
    with on_duty(unattended=True) as duties:
        if trade_date:
            duties.day_ahead(trade_date, advisory_days)
        else:
            duties.catch_up(_scheduled_date(duties) + _DAY, advisory_days, start_afresh=True)
    return duties.run_ids


@flow(name="daily-sufficiency", flow_run_name=named_for("sufficiency"), on_crashed=[after_crash])
@failing_plainly
def sufficiency() -> list[int]:
    """Test resource sufficiency for each date whose day-ahead market has cleared."""
    with on_duty(unattended=True) as duties:
        duties.sufficiency()
    return duties.run_ids


@flow(name="daily-real-time", flow_run_name=named_for("real-time"), on_crashed=[after_crash])
@failing_plainly
def real_time() -> list[int]:
    """Run real time for each day that is over and has its data, after making good whatever a lost event left undone."""
    with on_duty(unattended=True) as duties:
        if this_run().work_pool_name:
            do_chores_once(duties.market)
        duties.hourly(_scheduled_date(duties) - _DAY)
    return duties.run_ids


@flow(name="daily-settlement", flow_run_name=named_for("settlement"), on_crashed=[after_crash])
@failing_plainly
def settlement() -> list[int]:
    """Settle each date whose real time has cleared, and resettle those whose meter files have changed."""
    with on_duty(unattended=True) as duties:
        duties.settlement()
    return duties.run_ids
