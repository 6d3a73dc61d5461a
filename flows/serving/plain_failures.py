"""Ending a deployed flow with its error's own words. Our errors are complete, and a traceback only buries them."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from prefect import get_run_logger
from prefect.states import Failed

from schemas.errors import InputError, RunError

P = ParamSpec("P")

_PREFECTS_LOGGERS = ("prefect.flow_runs", "prefect.task_runs", "prefect.engine")
_LONGEST_MESSAGE = 1000


def failing_plainly(body: Callable[P, Any]) -> Callable[P, Any]:
    """Put it under `@flow`. An error that is a bug keeps its traceback."""

    @wraps(body)
    def run(*args: P.args, **kwargs: P.kwargs) -> Any:
        for name in _PREFECTS_LOGGERS:
            logging.getLogger(name).addFilter(_is_news)
        try:
            return body(*args, **kwargs)
        except (InputError, RunError) as error:
            line = " ".join(str(error).split())
            if len(line) > _LONGEST_MESSAGE:
                get_run_logger().error(str(error))
                line = f"{line[:_LONGEST_MESSAGE]}... The log has the rest."
            return Failed(message=line, data=error)

    return run


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs an error with its traceback in each task and flow that it passes through."""
    return not (record.exc_info and isinstance(record.exc_info[1], InputError | RunError))
