"""Independent runs on a Dask cluster. Workers solve; this process alone reads the case and writes the store."""

from dataclasses import dataclass
from importlib.util import find_spec

from schemas.errors import InputError


@dataclass(frozen=True)
class Cluster:
    """So many local workers, or a scheduler's. Other machines can reach Prefect only if `server_is_shared`."""

    workers: int | None
    scheduler: str | None
    server_is_shared: bool


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers and scheduler:
        raise InputError("Give --workers for a local cluster or --scheduler for one that is running, not both")
    if (workers or scheduler) and not find_spec("prefect_dask"):
        raise InputError("--workers and --scheduler need the dask extra: pip install '.[dask]' in the project's folder")
