"""Names that say what a scheduled or triggered run is for, in place of Prefect's random ones."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runtime import flow_run

from flows.serving.market import ServedMarket
from schemas.errors import InputError


def run_name(duty: str, start: datetime, timezone: str) -> str:
    local = start.astimezone(ZoneInfo(timezone))
    if duty == "day-ahead":
        return f"day-ahead {local.date() + timedelta(days=1)}, at {local:%H:%M}"
    return f"{duty} at {local:%Y-%m-%d %H:%M}"


def named_for(duty: str) -> Callable[[], str]:
    """A flow's `flow_run_name`."""

    def name() -> str:
        if trade_date := flow_run.get_parameters().get("trade_date"):
            return f"{duty} {trade_date}"
        try:
            return run_name(duty, flow_run.get_scheduled_start_time(), ServedMarket.from_environment().timezone())
        except InputError:
            # The flow meets the same fault, and reports it.
            return duty

    return name


def name_coming_runs(deployments: Mapping[UUID, str], timezone: str) -> None:
    """A flow names its run only as it starts, and the UI lists the scheduled ones before that."""
    which = {"deployment_id": {"any_": list(deployments)}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(which)):
            if run.auto_scheduled and run.deployment_id and run.expected_start_time:
                name = run_name(deployments[run.deployment_id], run.expected_start_time, timezone)
                if run.name != name:
                    client.set_flow_run_name(run.id, name)
