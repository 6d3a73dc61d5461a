"""What a Dask worker runs. A job travels as bytes, which neither Dask nor Prefect then walks through or hashes."""

import pickle

from tasks.running.remote import Results, work


def work_out_job(job: bytes) -> Results:
    return work(pickle.loads(job))
