"""Getting an interval's dispatch whatever fails: the step is taken again with a fall-back for each run that did."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from dame_models.day import MarketDay
from dame_models.real_time import RealTime, RealTimeState, RunFailed, real_time_tables
from dame_models.verify import Finding
from schemas.case import Case
from schemas.errors import RunError
from schemas.inputs import INTERRUPTIONS
from schemas.results import RESULTS
from schemas.table import Frames

_RUNS = ("stuc", "fmm", "rtd")
# Of the time that an attempt has. The solver's own limits end STUC and FMM by three quarters of it.
_HUNG_AFTER_SHARE = 0.8
_LATE = "it was not done when its interval started"

Check = Callable[[MarketDay, Frames], list[Finding]]


@dataclass(frozen=True)
class Dispatched:
    """The results of one or more intervals, and the interruptions with which a replay gives the same."""

    tables: Frames
    state: RealTimeState
    interruptions: pl.DataFrame
    findings: list[Finding]
    """Against a fall-back, which binds all the same, since nothing could take its place."""


class _WatchedRealTime(RealTime):
    """Shows another thread which market's run it is in."""

    running: str | None = None

    @contextmanager
    def attempting(self, market: str | None) -> Iterator[None]:
        self.running = market
        with super().attempting(market):
            yield
        self.running = None


class Dispatcher:
    """Takes one trade day's steps in this process."""

    def __init__(self) -> None:
        self._engine = _WatchedRealTime(live=True)
        self._has_solved = False

    def dispatch(self, day: MarketDay, state: RealTimeState, deadline: float, check: Check) -> Dispatched:
        """`deadline` is a reading of `time.monotonic`. `check` is given the day and the interval's tables."""
        span = _span(day, state, 1)
        restart = _interruption("restart", None, "the first run of a live process", *span)
        rows = [] if self._has_solved else [restart]
        self._has_solved = True
        fallen: set[str | None] = set()
        while True:
            added = pl.concat([INTERRUPTIONS.empty(), *rows])
            try:
                done = self._attempt(with_interruptions(day, added), state, deadline, check, fallen)
                return replace(done, interruptions=added)
            except RunFailed as failure:
                if None in fallen:
                    raise RunError(f"Not even the fall-back could be worked out: {failure}") from failure
                can_go_on = failure.market not in fallen and time.monotonic() < deadline
                market = failure.market if can_go_on else None
                if not rows:
                    rows.append(restart.with_columns(reason=pl.lit("a run failed")))
                rows.append(_interruption("fall_back", market, str(failure), *span))
                fallen.add(market)
                # A run that hung may still be using the old one.
                self._engine = _WatchedRealTime(live=True)

    def miss(self, day: MarketDay, state: RealTimeState, count: int, reason: str) -> Dispatched:
        """Fall back for intervals that have started. Nobody could follow a dispatch made now."""
        rows = [_interruption("fall_back", None, reason, *_span(day, state, count))]
        if not self._has_solved:
            rows.append(_interruption("restart", None, "a live process started", *_span(day, state, 1)))
        day, results = with_interruptions(day, pl.concat(rows)), []
        for _ in range(count):
            result, state = self._engine.step(state, day)
            results.append(result)
        return Dispatched(_filled(real_time_tables(day, results)), state, pl.concat(rows), [])

    def _attempt(
        self, day: MarketDay, state: RealTimeState, deadline: float, check: Check, fallen: set[str | None]
    ) -> Dispatched:
        engine = self._engine
        deadline = np.inf if None in fallen else deadline

        def work() -> Dispatched:
            result, after = engine.step(state, day, deadline)
            with engine.attempting(None):
                tables = _filled(real_time_tables(day, [result]))
                findings = check(day, tables) if None not in fallen else []
            for finding in findings:
                if finding.market not in fallen:
                    market = finding.market if finding.market in _RUNS else None
                    raise RunFailed(market, f"it failed verification: {finding}")
            return Dispatched(tables, after, INTERRUPTIONS.empty(), findings)

        return work() if deadline == np.inf else _in_time(work, engine, deadline)


def with_interruptions(day: MarketDay, added: pl.DataFrame) -> MarketDay:
    if added.is_empty():
        return day
    rows = pl.concat([day.case["interruptions"], added]).unique(INTERRUPTIONS.key, keep="last")
    return day.with_case(Case(day.settings, {**day.case.tables, "interruptions": INTERRUPTIONS.canonical(rows)}))


def _in_time(work: Callable[[], Dispatched], engine: _WatchedRealTime, deadline: float) -> Dispatched:
    """Work on a thread that is left behind if it hangs. STUC and FMM are given up early enough for RTD to run."""
    outcome: Future[Dispatched] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    if (allowed_s := deadline - time.monotonic()) <= 0:
        raise RunFailed(None, _LATE)
    threading.Thread(target=run, name="live step", daemon=True).start()
    if not wait([outcome], allowed_s * _HUNG_AFTER_SHARE).done and (market := engine.running) in ("stuc", "fmm"):
        raise RunFailed(market, "it would not have been done when its interval started")
    if not wait([outcome], max(deadline - time.monotonic(), 0)).done:
        raise RunFailed(None, _LATE)
    return outcome.result()


def _span(day: MarketDay, state: RealTimeState, count: int) -> tuple[datetime, datetime]:
    grid = day.grid("rtd")
    return grid.at(state.interval), grid.at(state.interval + count)


def _interruption(kind: str, market: str | None, reason: str, start: datetime, end: datetime) -> pl.DataFrame:
    row = {"kind": kind, "market": market, "reason": " ".join(reason.split()), "start": start, "end": end}
    return pl.DataFrame([row], schema=INTERRUPTIONS.dtypes)


def _filled(tables: Frames) -> Frames:
    return {name: RESULTS[name].conform(rows) for name, rows in tables.items() if rows.height}
