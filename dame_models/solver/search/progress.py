"""Telling how a long solve is going: its step, its cost and its gap.

The search leaves a note of where it stands, and a thread of its own reads that note out. So a solve shows signs of
life even inside one long call to the solver, and one that ends soon says nothing. No result depends on any of this.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from dame_models.solver.search.late_start import started_after

if TYPE_CHECKING:
    from dame_models.solver.model import Model
    from dame_models.solver.search.commitments import Commitments

REPORT_EVERY_S = 15.0
# With nothing new to tell, a line is written only at every fourth turn.
_TURNS_WITHOUT_NEWS = 4

Listener = Callable[[str], None]
_LOG = logging.getLogger("dame.progress")
_LISTENERS: ContextVar[tuple[Listener, ...]] = ContextVar("progress_listeners", default=())
_WATCH: ContextVar["_Watch | None"] = ContextVar("progress_watch", default=None)


@contextmanager
def reported_to(listener: Listener) -> Iterator[None]:
    """Give each line to `listener` as well as to the log. It is called on another thread, in the solve's context."""
    token = _LISTENERS.set((*_LISTENERS.get(), listener))
    try:
        yield
    finally:
        _LISTENERS.reset(token)


@contextmanager
def watching(name: str) -> Iterator[None]:
    """Report on the block's solves, under one name and one clock. Inside another such block it adds nothing."""
    if _WATCH.get():
        yield
        return
    watch = _Watch(name)
    token = _WATCH.set(watch)
    reporter = threading.Thread(target=copy_context().run, args=[watch.report], name="progress", daemon=True)
    try:
        with started_after(REPORT_EVERY_S, reporter):
            yield
    finally:
        _WATCH.reset(token)
        watch.ended.set()
    if reporter.is_alive():
        reporter.join()
    if watch.age_s >= REPORT_EVERY_S:
        watch.say("done", watch.figures)


def note_model(model: "Model", interval_minutes: int) -> None:
    """A model is about to be built or loaded. One market may solve several, such as an hourly one for a first guess."""
    if watch := _WATCH.get():
        watch.interval_minutes[model] = interval_minutes
        watch.step = f"building the {interval_minutes}-minute model"
        watch.figures = ""


def note_step(step: str, problem: "Commitments | None" = None) -> None:
    """A step begins, from where `problem` stands now. Without it, the cost and gap stay as they were."""
    watch = _WATCH.get()
    if watch is None:
        return
    if problem is not None and (minutes := watch.interval_minutes.get(problem.model)):
        watch.figures = _figures(problem, minutes / 60)
        step = f"{step} on the {minutes}-minute model"
    watch.step = step


def _figures(problem: "Commitments", interval_hours: float) -> str:
    """The cost and the gap as `solves` will have them."""
    if problem.best_x is None:
        return "no commitment yet"
    cost = problem.model.rate(problem.best_x, "supply", "demand", "penalty") * interval_hours
    gap = max(problem.best_cost - problem.bound, 0.0) / problem.supply_cost
    return f"cost {'-' * (cost < 0)}${abs(cost):,.0f}, " + (f"gap {gap:.2%}" if math.isfinite(gap) else "no bound yet")


class _Watch:
    def __init__(self, name: str) -> None:
        self.step = "starting"
        self.figures = ""
        self.interval_minutes: WeakKeyDictionary[Model, int] = WeakKeyDictionary()
        self.ended = threading.Event()
        self._name = name
        self._began = time.monotonic()

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._began

    def report(self) -> None:
        told = None
        silent_turns = 0
        while not self.ended.is_set():
            news = (self.step, self.figures)
            silent_turns += 1
            if news != told or silent_turns >= _TURNS_WITHOUT_NEWS:
                self.say(*news)
                told = news
                silent_turns = 0
            self.ended.wait(REPORT_EVERY_S)

    def say(self, step: str, figures: str) -> None:
        minutes, seconds = divmod(int(self.age_s), 60)
        line = f"{self._name}, {minutes}:{seconds:02}: " + "; ".join(filter(None, [step, figures]))
        _LOG.info(line)
        for listener in _LISTENERS.get():
            listener(line)
