"""Deleting old flow runs and reports. No market result lives in either."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound

from flows.serving.ownership import deployments_of
from tasks.showing.report import reports_folder

_REPORT_NAME = re.compile(r"\d{4}-\d\d-\d\d-run-\d+\.html")
_ENDED = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
_MOST_RUNS = 200


def prune(db: Path, retention_days: int, now: datetime) -> None:
    """A long history goes a batch at a time, so that no one call holds the server up."""
    if retention_days:
        cut_off = now - timedelta(days=retention_days)
        prune_reports(db, cut_off)
        prune_flow_runs(db, cut_off)


def prune_reports(db: Path, cut_off: datetime) -> None:
    """Only those under the names that runs give them. A user's own files in the folder stay."""
    for report in reports_folder(db).glob("*.html"):
        with suppress(OSError):
            if _REPORT_NAME.fullmatch(report.name) and report.stat().st_mtime < cut_off.timestamp():
                report.unlink()


def prune_flow_runs(db: Path, cut_off: datetime) -> None:
    """Those of this store's deployments alone, since the server may have other work. Prefect's vacuum takes all."""
    with get_client(sync_client=True) as client:
        if own := [deployment.id for deployment in deployments_of(client, db)]:
            which = {"deployment_id": {"any_": own}, "state": _ENDED, "expected_start_time": {"before_": cut_off}}
            for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(which), limit=_MOST_RUNS):
                if run.end_time is None or run.end_time < cut_off:
                    _delete(client, run.id)


def _delete(client: SyncPrefectClient, flow_run_id: UUID) -> None:
    """With its subflows and artifacts, which Prefect would leave behind. It deletes the logs itself."""
    children = FlowRunFilter.model_validate({"parent_flow_run_id": {"any_": [flow_run_id]}})
    artifacts = ArtifactFilter.model_validate({"flow_run_id": {"any_": [flow_run_id]}})
    with suppress(ObjectNotFound):
        while page := client.read_flow_runs(flow_run_filter=children):
            for child in page:
                _delete(client, child.id)
        while found := client.read_artifacts(artifact_filter=artifacts):
            for artifact in found:
                client.delete_artifact(artifact.id)
        client.delete_flow_run(flow_run_id)
