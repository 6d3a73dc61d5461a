"""The process that registers the deployments, starts their runs and watches for meter files."""

import asyncio
import os
import sys
import threading
import time
from contextlib import suppress
from typing import cast
from uuid import UUID

from flows.serving.market import ServedMarket
from flows.serving.server import stop_with_parent
from schemas.errors import InputError, RunError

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


def _serve(prefix: str, scheduled: bool) -> None:
    import httpx
    from prefect.runner import Runner

    from flows.serving.dead_runs import close_runs_of
    from flows.serving.deployments import deployments

    market = ServedMarket.from_environment()
    wanted = deployments(market.timezone(), prefix, scheduled)
    # Schedules stay on after a stop, so that the runs missed meanwhile are there, late, at the next start.
    runner = Runner(f"{prefix}dame", query_seconds=_POLL_S, prefetch_seconds=0, pause_on_shutdown=False)
    try:
        served = [cast(UUID, runner.add_deployment(deployment)) for deployment in wanted]
        close_runs_of(served)
    except (httpx.HTTPError, RuntimeError) as error:
        sys.exit(f"The Prefect server at {os.environ['PREFECT_API_URL']} cannot be used: {error}")
    print(served[-1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_watch, args=[market], daemon=True).start()
    try:
        asyncio.run(runner.start())
    finally:
        with suppress(httpx.HTTPError, RuntimeError):
            close_runs_of(served)


if __name__ == "__main__":
    stop_with_parent(GRACE_S)
    _serve(sys.argv[1], sys.argv[2] == "scheduled")
