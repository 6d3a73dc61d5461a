"""Which store a deployment serves. A deployment is known by its name alone, so two stores must not share one."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from pathlib import Path

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter
from prefect.client.schemas.responses import DeploymentResponse

from schemas.errors import InputError

_TAG = "dame-store:"
_RECENTLY = timedelta(minutes=1)


def tag_of(db: Path) -> str:
    return f"{_TAG}{db}"


def deployments_of(client: SyncPrefectClient, db: Path) -> list[DeploymentResponse]:
    found: list[DeploymentResponse] = []
    while page := client.read_deployments(offset=len(found)):
        found += page
    return [deployment for deployment in found if _store_of(deployment) == db]


def require_own(client: SyncPrefectClient, db: Path, names: Collection[str]) -> None:
    """Refuse to take over deployments of these names from another store, unless that has moved or been deleted."""
    which = DeploymentFilter.model_validate({"name": {"any_": list(names)}})
    for deployment in client.read_deployments(deployment_filter=which):
        other = _store_of(deployment)
        if other is None or other == db:
            continue
        # A store on another machine cannot be seen from here, but its runner can.
        is_polled = deployment.last_polled is not None and datetime.now(UTC) - deployment.last_polled < _RECENTLY
        if is_polled or deployment.work_pool_name or other.exists() or Path(f"{other}.work").exists():
            raise InputError(
                f"This Prefect server already has the deployment {deployment.name!r} for the store {other}, and two "
                "stores would take each other's runs. Give this one a --name of its own, or delete those deployments."
            )


def _store_of(deployment: DeploymentResponse) -> Path | None:
    """`dame serve` tags its deployments. Those from `prefect.yaml` name the store in their job's environment."""
    tagged = [tag.removeprefix(_TAG) for tag in deployment.tags if tag.startswith(_TAG)]
    environment = (deployment.job_variables or {}).get("env")
    named = environment.get("DAME_DB") if isinstance(environment, dict) else None
    named = named or next(iter(tagged), None)
    return Path(str(named)).resolve() if named else None
