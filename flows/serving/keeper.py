"""Keeping one run of the `live` deployment going for as long as the service does."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Scheduled

_POLL_S = 2.0
_UNFINISHED = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING", "CANCELLING"]}}
# The wait before each restart in a row. A fault that lasts then costs one alert an interval, and not a flood.
_PAUSES_S = (0, 10, 60, 300)
_RECOVERED_AFTER = timedelta(minutes=10)


class Keeper:
    """A run that fails or crashes is followed by another. One that reaches its end, or is cancelled, is not."""

    def __init__(self, deployment_id: UUID, parameters: Mapping[str, Any]) -> None:
        self._deployment_id = deployment_id
        self._parameters = dict(parameters)
        self._has_started = False
        self._deaths = 0

    def keep(self, is_stopping: Callable[[], bool]) -> None:
        while not is_stopping():
            # The server may be busy or restarting, and is asked again.
            with suppress(httpx.HTTPError, RuntimeError), get_client(sync_client=True) as client:
                while not is_stopping():
                    self.look(client)
                    time.sleep(_POLL_S)
            time.sleep(_POLL_S)

    def look(self, client: SyncPrefectClient) -> None:
        if self._latest(client, state=_UNFINISHED):
            self._has_started = True
        elif not self._has_started:
            self._start(client, pause_s=0)
        elif (last := self._latest(client)) and last.state and (last.state.is_failed() or last.state.is_crashed()):
            if last.total_run_time > _RECOVERED_AFTER:
                self._deaths = 0
            self._start(client, _PAUSES_S[min(self._deaths, len(_PAUSES_S) - 1)])
            self._deaths += 1

    def _start(self, client: SyncPrefectClient, pause_s: float) -> None:
        state: State[None] = Scheduled(scheduled_time=datetime.now(UTC) + timedelta(seconds=pause_s))
        client.create_flow_run_from_deployment(self._deployment_id, parameters=self._parameters, state=state)
        self._has_started = True

    def _latest(self, client: SyncPrefectClient, **more: Any) -> FlowRun | None:
        which = FlowRunFilter.model_validate({"deployment_id": {"any_": [self._deployment_id]}, **more})
        return next(iter(client.read_flow_runs(flow_run_filter=which, sort=FlowRunSort.END_TIME_DESC, limit=1)), None)
