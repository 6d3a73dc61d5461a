"""What the runs of one command share, and who is told how they go. Flows pass identifiers, so this travels apart."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from dame_models.day import MarketDay, Progress
from tasks.case.blocks import CaseReader
from tasks.running.lookback import Lookback


@dataclass(frozen=True)
class RunContext:
    """The default suits a deployed run: it reads the case afresh, and warns in the flow run's log."""

    reader: CaseReader = field(default_factory=CaseReader)
    lookback: Lookback = field(default_factory=Lookback)
    progress: Progress = lambda what, done, total: None
    warn: Callable[[str], None] = logging.getLogger("dame").warning
    completed: Callable[[MarketDay], None] = lambda day: None
    keeps_first_failure: bool = False
    """Whether a failed run makes the store if there is none. A command does not, since its --db may be a slip."""


_CONTEXT: ContextVar[RunContext | None] = ContextVar("run_context", default=None)


def current_context() -> RunContext:
    return _CONTEXT.get() or RunContext()


@contextmanager
def using(context: RunContext) -> Iterator[None]:
    token = _CONTEXT.set(context)
    try:
        yield
    finally:
        _CONTEXT.reset(token)
