"""A trade day under way: its inputs as they arrive, its state, and its steps, each stored as it is taken."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from dame_models.day import MarketDay
from dame_models.market_data.knowledge import day_ahead_cut_off, real_time_cut_off
from dame_models.real_time import RealTime, RealTimeState
from dame_models.verify import Finding, check_interval
from schemas.case import Case
from schemas.errors import InputError
from schemas.results import RESULTS
from schemas.settings import Settings
from schemas.table import Frames
from schemas.trade_calendar import RTD_MINUTES
from tasks.case.inbox import Arrived
from tasks.case.revisions import DELIVERY_SPAN
from tasks.live.arrivals import Arrivals
from tasks.live.dispatch import Dispatched, Dispatcher, with_interruptions
from tasks.running.live_runs import live_run_of
from tasks.running.stage_keys import visible_to
from tasks.running.stage_results import as_stored
from tasks.stages import STAGES, comes_before, handed_over
from tasks.store import live
from tasks.store.connection import reading
from tasks.store.days import case_of, history_of, tables_of
from tasks.store.journal import StageResult
from tasks.store.links import Link, find_links, linked_rows
from tasks.store.live import Bundle
from tasks.store.runs import Run, find_run, select_run

_PER_HOUR = 60 // RTD_MINUTES
OPENING_FILE = "opening.zip"
REAL_TIME = STAGES["real_time"]


@dataclass(frozen=True)
class DayAhead:
    """The stored run that a live day follows, with its stages up to real time."""

    run: Run
    stages: dict[str, StageResult]

    @staticmethod
    def load(db: Path, run_id: int) -> "DayAhead":
        with reading(db) as connection:
            run = select_run(connection, None, run_id)
            names = [name for name in STAGES if comes_before(name, REAL_TIME.name)]
            return DayAhead(run, {name: as_stored(connection, run, name) for name in names})

    def day(self) -> MarketDay:
        inputs = self.stages["validate"].parts
        results = tables_of(part for name, stage in self.stages.items() if name != "validate" for part in stage.parts)
        case = case_of(inputs, Settings(**self.run.stated_settings()))
        return MarketDay(case, self.run.trade_date, results, history=history_of(inputs))

    def record(self, db: Path) -> Path:
        """Where arrivals are kept. They add to this run's inputs, and so to those of any run with the same."""
        return live.day_folder(db, self.run.trade_date) / f"inputs-{self.run.stages['validate'].output_hash[:12]}"


@dataclass(frozen=True)
class Opening:
    """What a day set out from. `links` is None if it followed a live day that was not yet in the store."""

    day_ahead: DayAhead
    earlier: Frames
    links: list[Link] | None

    def write(self, db: Path) -> None:
        run = self.day_ahead.run
        links = None if self.links is None else [asdict(link) for link in self.links]
        note = {"run_id": run.run_id, "day_ahead": run.stages["day_ahead"].output_hash, "links": links}
        Bundle(self.earlier, note).write(live.day_folder(db, run.trade_date) / OPENING_FILE)

    @staticmethod
    def read(db: Path, trade_date: date) -> "Opening":
        folder = live.day_folder(db, trade_date)
        bundle, run = Bundle.read(folder / OPENING_FILE), None
        with suppress(InputError):
            run = find_run(db, trade_date, bundle.note["run_id"])
        cleared = run and run.stages.get("day_ahead")
        if not (run and cleared and cleared.output_hash == bundle.note["day_ahead"]):
            raise InputError(
                f"{folder} holds a live day whose day-ahead market is not in {db}. "
                "Put back the store that it belongs to, or delete the folder."
            )
        links = bundle.note["links"]
        links = links and [replace(Link(**k), earlier_date=date.fromisoformat(k["earlier_date"])) for k in links]
        return Opening(DayAhead.load(db, run.run_id), bundle.tables, links)


class LiveDay:
    """It takes in arrivals from the start, and can be dispatched once `begin` has been called."""

    def __init__(self, folder: Path, db: Path, day_ahead: DayAhead, quiet_s: float) -> None:
        self.db, self.day_ahead, self._day = db, day_ahead, day_ahead.day()
        self.trade_date, self.settings, self.grid = self._day.trade_date, self._day.settings, self._day.grid("rtd")
        self.arrivals = Arrivals(folder, day_ahead.record(db), self._day.case, self.trade_date, quiet_s)
        self._day = self._day.with_case(self.arrivals.inbox.case)
        self.has_begun = bool(live.step_files(db, self.trade_date) or live_run_of(db, self.trade_date))
        """Whether an earlier process had dispatched any of it."""
        self._dispatcher = Dispatcher()
        self._state: RealTimeState | None = None
        self._recent: dict[int, Frames] = {}
        self._visible: MarketDay | None = None

    @staticmethod
    def resumed(folder: Path, db: Path, trade_date: date, quiet_s: float) -> "LiveDay":
        """A day that has stored steps, as it stood after the last of them."""
        opening = Opening.read(db, trade_date)
        day = LiveDay(folder, db, opening.day_ahead, quiet_s)
        day._resume(opening.earlier)
        return day

    @property
    def interval(self) -> int:
        """The next to be dispatched."""
        return self._state.interval if self._state else 0

    @property
    def is_over(self) -> bool:
        return self.interval == self.grid.count

    def cut_off(self, interval: int) -> datetime:
        return real_time_cut_off(self.settings, self.grid.at(interval))

    def begin(self, yesterday: "LiveDay | None") -> None:
        """Start from the end of a live yesterday, which may not be in the store yet, or else from what is."""
        if yesterday and yesterday.trade_date + timedelta(days=1) == self.trade_date:
            earlier, links = yesterday._handed_over(), None
        else:
            with reading(self.db) as connection:
                links = find_links(connection, REAL_TIME.wanted(self._day))
                earlier = linked_rows(connection, links)
        Opening(self.day_ahead, earlier, links).write(self.db)
        self._day = replace(self._day, earlier=earlier)
        self._visible = None

    def take_in(self, moment: datetime) -> Arrived:
        """Read the files that have changed. Their rows are known from this moment, and never to a run already made."""
        last_run = (
            self.cut_off(self.interval - 1) if self.interval else day_ahead_cut_off(self.settings, self.trade_date)
        )
        open_from = last_run + DELIVERY_SPAN
        delivery = self.arrivals.take_in(max(moment, open_from), open_from=open_from)
        if delivery.tables:
            known = {name: self.arrivals.inbox.case[name] for name in delivery.tables}
            self._day = self._day.with_case(Case(self.settings, {**self._day.case.tables, **known}))
            self._visible = None
        return delivery

    def dispatch(self, deadline: float) -> Dispatched:
        """Work out, check and store the next interval. `deadline` is a reading of `time.monotonic`."""
        return self._store(self._dispatcher.dispatch(self._seen(), self._current_state(), deadline, self._check))

    def miss(self, until: int, reason: str) -> Dispatched:
        """Store fall-backs for the intervals before `until`, as far as the end of this hour."""
        count = min(until, (self.interval // _PER_HOUR + 1) * _PER_HOUR) - self.interval
        return self._store(self._dispatcher.miss(self._seen(), self._current_state(), count, reason))

    def _seen(self) -> MarketDay:
        """Exactly what a replay's stage is handed, since even a row that no run reads could change a solver's path."""
        if self._visible is None:
            parts = {name: stage.parts for name, stage in self.day_ahead.stages.items()}
            self._visible = replace(visible_to(REAL_TIME, self._day, parts), earlier=self._day.earlier)
        return self._visible

    def _current_state(self) -> RealTimeState:
        return self._state or RealTimeState.at_midnight(self._seen())

    def _check(self, day: MarketDay, tables: Frames) -> list[Finding]:
        return check_interval(day, live.joined([*self._recent.values(), tables]))

    def _store(self, done: Dispatched) -> Dispatched:
        first = self.interval
        tables = {**done.tables, "interruptions": done.interruptions}
        Bundle(tables, {"next": done.state.interval}, done.state.to_bytes()).write(
            live.step_file(self.db, self.trade_date, first)
        )
        self._state = done.state
        self._remember(first, done.tables)
        if done.interruptions.height:
            self._day = with_interruptions(self._day, done.interruptions)
            self._visible = None
        return done

    def _remember(self, first: int, tables: Frames) -> None:
        """Keep this hour's tables and the last one's, which is as far back as a check looks."""
        since = (first // _PER_HOUR - 1) * _PER_HOUR
        self._recent = {at: kept for at, kept in self._recent.items() if at >= since} | {first: tables}

    def _resume(self, earlier: Frames) -> None:
        first, interruptions = 0, []
        for path in live.step_files(self.db, self.trade_date):
            step = Bundle.read(path)
            interruptions.append(step.tables.pop("interruptions"))
            self._remember(first, step.tables)
            first = step.note["next"]
        self._day = with_interruptions(replace(self._day, earlier=earlier), pl.concat(interruptions))
        try:
            self._state = RealTimeState.from_bytes(step.state)
        except ValueError:
            # Another release wrote it. Replaying the day so far leads to the same state.
            engine, state = RealTime(), self._current_state()
            while state.interval < first:
                _, state = engine.step(state, self._seen())
            self._state = state

    def _handed_over(self) -> Frames:
        tables = live.joined(self._recent.values())
        names = [name for need in REAL_TIME.earlier for name in need.tables if name in tables]
        rows = {name: handed_over(REAL_TIME.name, name, RESULTS[name].canonical(tables[name])) for name in names}
        return {name: frame.with_columns(trade_date=self.trade_date) for name, frame in rows.items()}
