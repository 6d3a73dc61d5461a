"""The deployments that `dame serve` makes. `prefect.yaml` states the same for a work pool."""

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
from flows.serving.rerun import rerun

_FLOWS: dict[str, Flow[..., Any]] = {
    "day-ahead": daily.day_ahead,
    "sufficiency": daily.sufficiency,
    "real-time": daily.real_time,
    "settlement": daily.settlement,
    "rerun": rerun,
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
_CRONS = {
    "day-ahead": {"market-close": "0 10 * * *", "retry": "0 11,13,17,23 * * *"},
    "real-time": {"hourly": "15 * * * *"},
}
_STARTED_BY = {
    "sufficiency": {events.DAY_AHEAD_CLEARED},
    "settlement": {events.REAL_TIME_CLEARED, events.METERS_CHANGED},
}


def deployments(timezone: str, prefix: str = "", scheduled: bool = True) -> list[RunnerDeployment]:
    return [
        RunnerDeployment.from_flow(
            flow,
            prefix + name,
            schedules=[
                Cron(cron, timezone=timezone, slug=slug, active=scheduled)
                for slug, cron in _CRONS.get(name, {}).items()
            ],
            triggers=[_trigger(name, prefix)] if name in _STARTED_BY else [],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow in (_FLOWS | URGENT).items()
    ]


def _trigger(stage: str, prefix: str) -> DeploymentEventTrigger:
    fields = {"name": f"start {prefix}{stage}", "expect": _STARTED_BY[stage], "match": {events.NEXT_STAGE: stage}}
    return DeploymentEventTrigger.model_validate(fields)
