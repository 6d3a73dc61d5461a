"""What a Dask worker runs. A job travels as bytes, which neither Dask nor Prefect then walks through or hashes."""

import pickle
from contextlib import nullcontext

from prefect import get_run_logger
from prefect.context import TaskRunContext

from dame_models.solver.search.progress import reported_to
from tasks.running.remote import Results, work


def work_out_job(job: bytes) -> Results:
    with reported_to(get_run_logger().info) if TaskRunContext.get() else nullcontext():
        return work(pickle.loads(job))
