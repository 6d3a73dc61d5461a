"""The process that registers the deployments, starts their runs, keeps `live` going and watches for meter files."""

import asyncio
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast
from uuid import UUID

from flows.serving.market import ServedMarket
from flows.serving.server import stop_with_parent
from schemas.errors import InputError, RunError

if TYPE_CHECKING:
    from prefect.runner import Runner

_POLL_S = 2.0
GRACE_S = 20.0


def _watch(market: ServedMarket) -> None:
    from flows.serving.watch import MeterWatch

    watch = MeterWatch(market)
    while True:
        # A case that cannot be listed fails the scheduled runs, which say why.
        with suppress(InputError, RunError, OSError):
            watch.look()
        time.sleep(max(_POLL_S, market.quiet_s / 4))


async def _run(runners: Sequence["Runner"]) -> None:
    def stop(*_: object) -> None:
        for runner in runners:
            runner.handle_sigterm()

    running = asyncio.gather(*(runner.start() for runner in runners))
    # Each runner takes SIGTERM for itself as it starts, and all of them must hear it.
    await asyncio.sleep(0)
    signal.signal(signal.SIGTERM, stop)
    await running


def _serve(prefix: str, scheduled: bool, live_parameters: dict[str, Any] | None) -> None:
    import httpx
    from prefect.runner import Runner

    from flows.serving.dead_runs import close_runs_of, withdraw_runs_of
    from flows.serving.deployments import URGENT, deployments
    from flows.serving.keeper import Keeper

    market = ServedMarket.from_environment()
    # Each runner has slots of its own. Schedules stay on after a stop, so that the runs missed meanwhile are there,
    # late, at the next start.
    daily, urgent = (
        Runner(f"{prefix}{name}", query_seconds=_POLL_S, prefetch_seconds=0, pause_on_shutdown=False)
        for name in ("dame", "dame-urgent")
    )
    served = {}
    try:
        for deployment in deployments(market.timezone(), prefix, scheduled):
            name = deployment.name.removeprefix(prefix)
            served[name] = cast(UUID, (urgent if name in URGENT else daily).add_deployment(deployment))
        close_runs_of(list(served.values()))
        withdraw_runs_of(served["live"])
    except (httpx.HTTPError, RuntimeError) as error:
        sys.exit(f"The Prefect server at {os.environ['PREFECT_API_URL']} cannot be used: {error}")
    print(served["rerun"], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_watch, args=[market], daemon=True).start()
    if live_parameters is not None:
        keeper = Keeper(served["live"], live_parameters)
        threading.Thread(target=keeper.keep, args=[lambda: urgent.stopping], daemon=True).start()
    try:
        asyncio.run(_run([daily, urgent]))
    finally:
        with suppress(httpx.HTTPError, RuntimeError):
            close_runs_of(list(served.values()))


if __name__ == "__main__":
    stop_with_parent(GRACE_S)
    _serve(sys.argv[1], sys.argv[2] == "scheduled", json.loads(sys.argv[3]))
