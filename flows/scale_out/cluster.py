"""Handing runs to Dask as they become free, and storing each as it comes back."""

import logging
import pickle
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import distributed
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect_dask import DaskTaskRunner

from flows.scale_out import Cluster
from flows.scale_out.order import Order
from flows.scale_out.worker import work_out_job
from schemas.errors import InputError, RunError
from tasks.case.blocks import CaseReader
from tasks.running.remote import dates_read, hand_in, job_for
from tasks.running.request import RunRequest
from tasks.running.run_context import RunContext, current_context, using

Store = Callable[[RunRequest], int]

_WORK_OUT = task(name="work-out", cache_policy=NO_CACHE, persist_result=False)(work_out_job)
_LOOPBACK = "127.0.0.1"


def run_on_cluster(requests: Sequence[RunRequest], store: Store, cluster: Cluster) -> list[int]:
    """`store` runs a request in this process, where it finds its stages solved. Run numbers come back in order.

    Jobs are Prefect tasks where the workers can reach the server. Other machines cannot reach a temporary one.
    """
    # Dask logs at INFO, and Prefect's handler on the root logger would print it all.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    function = _WORK_OUT if cluster.workers or cluster.server_is_shared else work_out_job
    with _task_runner(cluster.workers, cluster.scheduler) as runner, warnings.catch_warnings():
        # A day's inputs are large, and are meant to travel with its job.
        warnings.filterwarnings("ignore", "Sending large graph")
        return _Spread(requests, store, _client(runner, cluster.scheduler), function).run()


def _task_runner(workers: int | None, scheduler: str | None) -> Any:
    if scheduler:
        return DaskTaskRunner(address=scheduler)
    local = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "memory_limit": 0,
        "host": _LOOPBACK,
        "dashboard_address": f"{_LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
        # Keys made for this cluster alone, since whoever can reach a scheduler can run programs on it.
        "security": True,
        "silence_logs": logging.CRITICAL,
    }
    return DaskTaskRunner(cluster_kwargs=local)


def _client(runner: Any, scheduler: str | None) -> Any:
    try:
        client = runner.client
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler} is not an address such as tcp://host:8786: {error}") from None
    except (OSError, RuntimeError) as error:
        raise RunError(f"The Dask scheduler {scheduler or 'on this machine'} cannot be used: {error}") from None
    if not client.nthreads():
        current_context().warn(f"The Dask scheduler {scheduler} has no workers yet. Waiting for one.")
    return client


class _Spread:
    """A run that fails stops those that follow from it. The others finish before its error is raised."""

    def __init__(self, requests: Sequence[RunRequest], store: Store, client: Any, function: Any) -> None:
        self._requests, self._store, self._client, self._function = requests, store, client, function
        self._order = Order(requests)
        self._away: dict[Any, tuple[int, RunContext]] = {}
        self._run_ids: dict[int, int] = {}
        self._errors: list[Exception] = []

    def run(self) -> list[int]:
        while (free := self._order.free()) or self._away:
            for at in free:
                self._start(at)
            if not free:
                self._collect()
        if self._errors:
            raise self._errors[0]
        return [self._run_ids[at] for at in range(len(self._requests))]

    def _start(self, at: int) -> None:
        # A reader of its own holds the day's rows from now until they are stored.
        request, context = self._requests[at], replace(current_context(), reader=CaseReader())
        try:
            job = job_for(request, context) if request.first == "validate" else None
        except InputError:
            job = None  # Storing it meets the same fault, and records it.
        if not self._order.start(at, dates_read(job) if job else ()):
            return
        if job and job.to_do:
            self._away[self._client.submit(self._function, pickle.dumps(job), pure=False)] = at, context
        else:
            self._finish(at, context)

    def _collect(self) -> None:
        current_context().progress(f"{len(self._away)} on the cluster", 0, 0)
        future = next(distributed.as_completed(list(self._away), loop=self._client.loop))
        at, context = self._away.pop(future)
        try:
            hand_in(self._requests[at].db, future.result())
        except Exception as error:
            self._errors.append(RunError(f"{self._requests[at].trade_date} failed on the Dask cluster: {error}"))
        else:
            self._finish(at, context)

    def _finish(self, at: int, context: RunContext) -> None:
        try:
            with using(context):
                self._run_ids[at] = self._store(self._requests[at])
        except (InputError, RunError) as error:
            self._errors.append(error)
        else:
            self._order.finish(at)
