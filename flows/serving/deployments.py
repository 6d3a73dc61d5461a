"""The deployments that `dame serve` makes. `prefect.yaml` states the same for a work pool."""

from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows import events
from flows.serving import daily, forms
from flows.serving.correct_price import correct_price
from flows.serving.live import live
from flows.serving.ownership import tag_of
from flows.serving.rerun import rerun
from flows.serving.revert import revert
from schemas.settings import Settings
from tasks.operating import timetable

_FLOWS: dict[str, Flow[..., Any]] = {
    "day-ahead": daily.day_ahead,
    "sufficiency": daily.sufficiency,
    "real-time": daily.real_time,
    "settlement": daily.settlement,
    "rerun": rerun,
    "revert": revert,
    "correct-price": correct_price,
}
URGENT: dict[str, Flow[..., Any]] = {
    "live": live,
    "enter-conformance": forms.enter_conformance,
    "end-conformance": forms.end_conformance,
    "enter-outage": forms.enter_outage,
    "end-outage": forms.end_outage,
    "enter-exceptional-dispatch": forms.enter_exceptional_dispatch,
    "end-exceptional-dispatch": forms.end_exceptional_dispatch,
}
"""These must never queue behind the others, and nor must they keep the others waiting."""
_LANES = dict.fromkeys(URGENT, "urgent") | {"day-ahead": "day-ahead", "sufficiency": "day-ahead", "real-time": "hourly"}
_STARTED_BY = {
    "sufficiency": {events.DAY_AHEAD_CLEARED},
    "settlement": {events.REAL_TIME_CLEARED, events.METERS_CHANGED},
}


def deployments(
    settings: Settings, prefix: str = "", scheduled: bool = True, db: Path | None = None
) -> list[RunnerDeployment]:
    """With `db`, they are marked as that store's, and only its events start them."""
    return [
        RunnerDeployment.from_flow(
            flow,
            prefix + name,
            schedules=[
                Cron(cron, timezone=settings.timezone, slug=slug, active=scheduled)
                for slug, cron in crons(settings).get(name, {}).items()
            ],
            triggers=[_trigger(name, prefix, db)] if name in _STARTED_BY else [],
            tags=[tag_of(db)] if db else [],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow in (_FLOWS | URGENT).items()
    ]


def lane_of(name: str) -> str:
    """Each lane has a runner with slots of its own, so that runs stuck in one keep no other from starting."""
    return _LANES.get(name, "main")


def crons(settings: Settings) -> dict[str, dict[str, str]]:
    """The schedules of each deployment that has any, by their slugs."""
    close, *retries = timetable.day_ahead_times(settings)
    day_ahead = {"market-close": f"{close.minute} {close.hour} * * *"}
    if retries:
        day_ahead["retry"] = f"{close.minute} {','.join(str(retry.hour) for retry in retries)} * * *"
    return {"day-ahead": day_ahead, "real-time": {"hourly": f"{timetable.HOURLY_MINUTE} * * * *"}}


def _trigger(stage: str, prefix: str, db: Path | None) -> DeploymentEventTrigger:
    match = {events.NEXT_STAGE: stage} | ({events.STORE: str(db)} if db else {})
    fields = {"name": f"start {prefix}{stage}", "expect": _STARTED_BY[stage], "match": match}
    return DeploymentEventTrigger.model_validate(fields)
