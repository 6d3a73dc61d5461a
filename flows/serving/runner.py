"""The process that registers the deployments, starts their runs, keeps `live` going and watches for new files."""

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

from flows.command.loading import loading
from flows.serving.market import ServedMarket
from flows.serving.server import form_address, stop_with_parent, ui_address
from schemas.errors import InputError, RunError

if TYPE_CHECKING:
    from prefect.runner import Runner

_POLL_S = 2.0
GRACE_S = 20.0
REFUSED = "refused:"
"""Begins the line to the parent, in place of a deployment's id, when the service must not start."""


def _watch(market: ServedMarket) -> None:
    from flows.serving.watch import MeterWatch, watch_submissions

    watch_submissions(market)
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


def _serve(prefix: str, scheduled: bool, live_parameters: dict[str, Any] | None, own_server: bool) -> None:
    with loading():
        import httpx
        from prefect import get_client
        from prefect.runner import Runner

        from flows.serving.chores import keep_doing_chores
        from flows.serving.dead_runs import close_runs_of, withdraw_runs_of
        from flows.serving.deployments import crons, deployments, lane_of
        from flows.serving.keeper import Keeper
        from flows.serving.ownership import require_own

    market = ServedMarket.from_environment()
    settings = market.settings()
    wanted = {each.name.removeprefix(prefix): each for each in deployments(settings, prefix, scheduled, market.db)}
    # Schedules stay on after a stop, so that the runs missed meanwhile are there, late, at the next start.
    runners = {
        lane: Runner(f"{prefix}dame-{lane}", query_seconds=_POLL_S, prefetch_seconds=0, pause_on_shutdown=False)
        for lane in dict.fromkeys(map(lane_of, wanted))
    }
    served = {}
    try:
        # A server that is kept beside the store moves with it, and has no other owner.
        if not own_server:
            with get_client(sync_client=True) as client:
                require_own(client, market.db, [deployment.name for deployment in wanted.values()])
        for name, deployment in wanted.items():
            served[name] = cast(UUID, runners[lane_of(name)].add_deployment(deployment))
        close_runs_of(list(served.values()))
        withdraw_runs_of(served["live"])
    except InputError as refusal:
        print(REFUSED, " ".join(str(refusal).split()), flush=True)
        return
    except (httpx.HTTPError, RuntimeError) as error:
        sys.exit(f"The Prefect server at {os.environ['PREFECT_API_URL']} cannot be used: {error}")
    on_wall_clock = live_parameters == {"start": "", "until": "", "speed": 1}
    forms = {name: form_address(os.environ, deployment_id) for name, deployment_id in served.items()}
    market.note_service(scheduled, on_wall_clock, ui=ui_address(os.environ), forms=forms)
    print(served["rerun"], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_watch, args=[market], daemon=True).start()
    on_schedule = {served[name]: name for name in crons(settings) if scheduled}
    threading.Thread(target=keep_doing_chores, args=[market, on_schedule], daemon=True).start()
    if live_parameters is not None:
        keeper = Keeper(served["live"], live_parameters)
        threading.Thread(target=keeper.keep, args=[lambda: runners["urgent"].stopping], daemon=True).start()
    try:
        asyncio.run(_run(list(runners.values())))
    finally:
        with suppress(httpx.HTTPError, RuntimeError):
            close_runs_of(list(served.values()))


if __name__ == "__main__":
    stop_with_parent(GRACE_S)
    _serve(sys.argv[1], sys.argv[2] == "scheduled", json.loads(sys.argv[3]), sys.argv[4] == "own-server")
