"""One Prefect task for each stage."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from tasks.running.day_run import run_of
from tasks.stages import STAGES


def _task_for(stage: str) -> Task[..., Any]:
    # No caching here: the store decides what may be reused, from the rows themselves.
    @task(name=stage, task_run_name=stage + " {trade_date}", cache_policy=NO_CACHE)
    def run_stage(db: Path, trade_date: date) -> None:
        run_of(db, trade_date).run_stage(stage)

    return run_stage


STAGE_TASKS = {stage: _task_for(stage) for stage in STAGES}
