"""The runs that pages are made from. A stored run never changes, so the last few are kept in memory."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from dame_models.arrays import Floats
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from schemas.errors import InputError
from schemas.table import Frames
from tasks.showing.explain import day_behind
from tasks.showing.report.digest import Digest, digest_of
from tasks.showing.report.links import DayLinks
from tasks.showing.report.view import DayView
from tasks.store import Run, find_run, live, load_day
from tasks.store.connection import Connection, reading
from tasks.store.runs import select_run, select_runs

DaySoFar = Callable[[Path, Run, MarketDay, Frames], MarketDay]
"""Adds a live day's steps, and the rows that have arrived, to its stored day."""

_DAYS_KEPT = 4
_DIGESTS_KEPT = 400
# Two days of steps, since yesterday's may still be waiting for the store.
_STEPS_KEPT = 600


@dataclass(frozen=True)
class _Content:
    """A run as a cache's key. The hashes tell it from a run of the same number in a store that replaced this one."""

    run_id: int
    hashes: tuple[str, ...]
    run: Run = field(compare=False)

    @staticmethod
    def of(run: Run) -> "_Content":
        return _Content(run.run_id, tuple(stage.output_hash for stage in run.stages.values()), run)


class Library:
    """Each method opens the store only for as long as it reads."""

    def __init__(self, db: Path, so_far: DaySoFar) -> None:
        self.db, self._so_far = db, so_far
        self._days = lru_cache(_DAYS_KEPT)(lambda content: load_day(db, None, content.run_id))
        self._digests = lru_cache(_DIGESTS_KEPT)(lambda content: digest_of(db, content.run))
        self._step = lru_cache(_STEPS_KEPT)(lambda path, changed_ns: live.Bundle.read(path).tables)
        self._under_way = lru_cache(2)(self._joined)

    def open(self, trade_date: str | None, run_id: int | None = None, stage: str = "day_ahead") -> "OpenDay":
        """That run, or the date's current one, or else its last attempt.

        With no date, it opens the day under way or the latest that has the results of `stage`.
        """
        with reading(self.db) as connection:
            found = connection.execute("SELECT DISTINCT trade_date FROM runs WHERE study IS NULL ORDER BY 1")
            dates = [day for (day,) in found.fetchall()]
            asked = parse_date(trade_date) if trade_date else None
            if run_id is not None:
                run = select_run(connection, asked, run_id)
            else:
                asked = asked or self._latest(connection, stage) or max(dates, default=None)
                runs = select_runs(connection, "trade_date = ? AND study IS NULL", [asked])
                if not runs:
                    raise InputError(_no_such_date(asked, dates))
                run = next((run for run in runs if run.is_current), runs[-1])
        before = max((day for day in dates if day < run.trade_date), default=None)
        after = min((day for day in dates if day > run.trade_date), default=None)
        return OpenDay(self, run, DayLinks(run.trade_date, run_id), before, after)

    def published(self, trade_date: str | None, run_id: int | None, stage: str) -> "OpenDay":
        """For programs, which see no warning: a run that has not completed is opened only by its number."""
        opened = self.open(trade_date, run_id, stage)
        if run_id is None and not (run := opened.run).is_current:
            raise InputError(f"{run.trade_date} has no completed run. Its last is run {run.run_id} ({run.status}).")
        return opened

    def _latest(self, connection: Connection, stage: str) -> date | None:
        sql = (
            "SELECT c.trade_date, bool_or(s.stage = ?) FROM current_runs c JOIN stage_runs s USING (run_id) GROUP BY 1"
        )
        current = dict(connection.execute(sql, [stage]).fetchall())
        under_way = set() if stage == "settlement" else current.keys() & live.dates_under_way(self.db)
        return max(under_way or [day for day, has_stage in current.items() if has_stage] or current, default=None)

    def stored_day(self, run: Run) -> MarketDay:
        return self._days(_Content.of(run))

    def digest(self, run: Run) -> Digest:
        return self._digests(_Content.of(run))

    def under_way(self, run: Run) -> tuple[Frames, MarketDay] | None:
        """If a live day follows this run, the results of its steps, and the run's day with those added."""
        if run.is_current and "real_time" not in run.stages:
            # The day may become a stored run while it is being read.
            with suppress(FileNotFoundError):
                if files := tuple((path, path.stat().st_mtime_ns) for path in live.step_files(self.db, run.trade_date)):
                    return self._under_way(_Content.of(run), files)
        return None

    def _joined(self, content: _Content, files: tuple[tuple[Path, int], ...]) -> tuple[Frames, MarketDay]:
        steps = {name: rows.rechunk() for name, rows in live.joined([self._step(*file) for file in files]).items()}
        return steps, self._so_far(self.db, content.run, self._days(content), steps)


@dataclass(frozen=True)
class OpenDay:
    """One run, as one request sees it. `before` and `after` are the nearest other dates in the store."""

    library: Library
    run: Run
    links: DayLinks
    before: date | None
    after: date | None

    @property
    def db(self) -> Path:
        return self.library.db

    @cached_property
    def _under_way(self) -> tuple[Frames, MarketDay] | None:
        return self.library.under_way(self.run)

    @property
    def steps(self) -> Frames:
        """The results that have been dispatched live. Empty unless the day is under way."""
        return self._under_way[0] if self._under_way else {}

    @cached_property
    def day(self) -> MarketDay:
        """With the intervals that have been dispatched live."""
        if not self.run.stages:
            raise InputError(f"Run {self.run.run_id} of {self.run.trade_date} has stored nothing")
        return self._under_way[1] if self._under_way else self.library.stored_day(self.run)

    @cached_property
    def view(self) -> DayView:
        """With the prices that the day was settled on."""
        return DayView(Cleared(self.day.as_corrected(), "dam"), self.links)

    def load(self, run_id: int) -> MarketDay:
        """The stored day of this run or of another."""
        return self.library.stored_day(self.run if run_id == self.run.run_id else find_run(self.db, None, run_id))

    def behind(self, stage: str) -> MarketDay:
        """The day as a stage saw it, which is what `dame explain` reads."""
        if stage == "real_time" and self.steps:
            return self.day
        return day_behind(self.db, self.run, stage, load=self.load)[0]


def reached(run: Cleared, series: Floats) -> Floats:
    """The series, with NaN in the intervals that a day under way has yet to reach."""
    return np.where(np.isnan(run.price("energy")).all(axis=0), np.nan, series)


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date such as 2020-07-06") from None


def _no_such_date(asked: date | None, dates: list[date]) -> str:
    if not dates or asked is None:
        return "No trade date has been run yet."
    nearest = min(dates, key=lambda day: abs(day - asked))
    return f"The store has no run of {asked}. Its dates go from {dates[0]} to {dates[-1]}; the nearest is {nearest}."
