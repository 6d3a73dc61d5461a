"""Flow runs whose process is gone, which Prefect would list as running for ever."""

from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import State
from prefect.states import Cancelled, Crashed

_UNDER_WAY = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}


def close_subflows(flow_run_id: UUID, paused: bool = False) -> None:
    """`paused` says that the process is leaving on purpose. Resumed, the flow starts its subflows afresh."""
    children = FlowRunFilter.model_validate({"state": _UNDER_WAY, "parent_flow_run_id": {"any_": [flow_run_id]}})
    for child in _close(children, paused):
        close_subflows(child, paused)


def close_runs_of(deployment_ids: list[UUID]) -> None:
    """Only for deployments that no other process serves, and while this one runs none of them."""
    for run in _close(FlowRunFilter.model_validate({"state": _UNDER_WAY, "deployment_id": {"any_": deployment_ids}})):
        close_subflows(run)


def withdraw_runs_of(deployment_id: UUID) -> None:
    """Cancel the runs that an earlier service asked for and never started."""
    which = {"state": {"type": {"any_": ["SCHEDULED"]}}, "deployment_id": {"any_": [deployment_id]}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(which)):
            client.set_flow_run_state(run.id, Cancelled(message="The service stopped before it started."), force=True)


def _close(which: FlowRunFilter, paused: bool = False) -> list[UUID]:
    with get_client(sync_client=True) as client:
        found = [run.id for run in client.read_flow_runs(flow_run_filter=which)]
        for flow_run_id in found:
            state: State[None] = Crashed(message="Its process ended before it did.")
            if paused:
                state = Cancelled(message="The run that it belongs to was paused.")
            client.set_flow_run_state(flow_run_id, state, force=True)
    return found
