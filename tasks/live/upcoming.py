"""Getting a day ready to go live: following its files, and clearing its day-ahead market if nobody else has."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from dame_models.market_data.knowledge import day_ahead_cut_off
from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.trade_calendar import input_window
from tasks.case import check_case, check_day, read_settings
from tasks.case.bearing import EVERY_TABLE, Needs
from tasks.case.blocks import CaseReader
from tasks.case.inbox import Arrived, Inbox
from tasks.case.standing import read_standing
from tasks.live.arrivals import Arrivals
from tasks.live.day import DayAhead, LiveDay
from tasks.operating.due import turn_at
from tasks.running.day_run import open_run
from tasks.running.live_runs import inputs_of, live_run_of
from tasks.running.lookback import Lookback
from tasks.running.request import RunRequest
from tasks.running.run_context import RunContext, using
from tasks.store import live
from tasks.store.connection import EmptyStore, log_of, reading
from tasks.store.parts import Part
from tasks.store.runs import Run, select_runs

Report = Callable[[date, Arrived], None]


def run_directly(db: Path, trade_date: date, context: RunContext, reason: str, **fields: Any) -> int:
    """A run with no Prefect flow around it."""
    request = RunRequest(db=db, trade_date=trade_date, reason=reason, requested_by=live.LIVE_USER, **fields)
    with using(context), open_run(request) as run:
        for stage in run.stages:
            if not run.skipped:
                run.run_stage(stage)
    assert run.run_id is not None
    return run.run_id


class Upcoming:
    """One thread tends it, and another may take its day at any time. `before` is the inbox of the day before."""

    def __init__(
        self, folder: Path, db: Path, trade_date: date, before: Inbox | None, quiet_s: float, report: Report
    ) -> None:
        self.folder, self.db, self.trade_date = folder, db, trade_date
        self._before, self._quiet_s, self._report = before, quiet_s, report
        self._draft: Arrivals | None = None
        self._day: LiveDay | None = None
        self._lock, self._taken = threading.Lock(), False
        self._store_stamp: object = None

    @property
    def is_cleared(self) -> bool:
        return self._day is not None

    def has_closed(self, moment: datetime) -> bool:
        settings = self._draft.inbox.case.settings if self._draft else read_settings(self.folder)
        return moment >= day_ahead_cut_off(settings, self.trade_date)

    def follow(self, moment: datetime) -> bool:
        """Take up the date's current day-ahead market, and what has arrived. Returns whether any rows changed."""
        self._adopt()
        with self._lock:
            if self._taken:
                return False
            if self._day:
                delivery = self._day.take_in(moment)
            elif self._draft:
                delivery = self._draft.take_in(moment, whole_day=False)
            else:
                self._redraft()
                return False
        self._report(self.trade_date, delivery)
        return bool(delivery.tables)

    def clear(self) -> int | None:
        """Clear the day-ahead market on the last good inputs. Returns the run's number, or None if it had cleared."""
        with turn_at(self.db, "day_ahead"):
            if self._current_run():
                return None
            self._redraft()
            context = RunContext(warn=self._warn)
            if self._draft:
                reader = _DraftReader(self._to_clear(self._draft.inbox))
                context = RunContext(reader, _LastGoodHistory(), warn=self._warn)
            reason = "day-ahead for live real time"
            return run_directly(self.db, self.trade_date, context, reason, case=self.folder, through="sufficiency")

    def take(self) -> LiveDay | None:
        """The day, which is then the caller's alone. None while its day-ahead market is missing."""
        with self._lock:
            self._taken = self._day is not None
            return self._day

    def _to_clear(self, draft: Inbox) -> Case:
        """Real time needs a day-ahead market, so one that cannot clear on the rows that came in time takes the rest."""
        try:
            check_day(draft.case, self.trade_date, reviewed=True)
            return draft.case
        except InputError:
            listed = draft.listed_for(day_ahead_cut_off(draft.case.settings, self.trade_date), admit_late=True)
        known = {name: INPUTS[name].canonical(rows) for name, rows in listed.items()}
        case = Case(draft.case.settings, {**draft.case.tables, **known})
        check_day(case, self.trade_date, reviewed=True)
        self._warn(f"The day-ahead market of {self.trade_date} lacked inputs at its close, so it takes later rows")
        return case

    def _adopt(self) -> None:
        files = [file.stat() for file in (self.db, log_of(self.db)) if file.exists()]
        stamp = [(file.st_ino, file.st_size, file.st_mtime_ns) for file in files]
        if stamp == self._store_stamp:
            return
        run = self._current_run()
        if run and not (self._day and self._day.day_ahead.run.run_id == run.run_id):
            day = LiveDay(self.folder, self.db, DayAhead.load(self.db, self._tested(run)), self._quiet_s)
            if "real_time" in run.stages:
                self._warn(f"{self.trade_date} has a replayed real time, which the live one will replace at midnight")
            with self._lock:
                self._day = self._day if self._taken else day
                self._draft = self._before = None
        self._store_stamp = stamp

    def _current_run(self) -> Run | None:
        with suppress(EmptyStore), reading(self.db) as connection:
            runs = select_runs(connection, "is_current AND trade_date = ?", [self.trade_date])
            return next((run for run in runs if "day_ahead" in run.stages), None)
        return None

    def _tested(self, run: Run) -> int:
        """The number of a run that also has the day-ahead sufficiency tests."""
        if "sufficiency" in run.stages:
            return run.run_id
        fields = {"first": "sufficiency", "through": "sufficiency", "rerun": True, "skip_unchanged": True}
        with turn_at(self.db, "sufficiency"):
            return run_directly(self.db, self.trade_date, RunContext(warn=self._warn), "day-ahead cleared", **fields)

    def _redraft(self) -> None:
        """Read the folder afresh, with its settings and standing tables if those are sound."""
        before = self._draft.inbox if self._draft else self._before or self._stored_yesterday()
        if before is None:
            return
        try:
            settings = read_settings(self.folder)
            draft, delivery = self._drafted(before, Case(settings, read_standing(self.folder, settings)))
            check_case(draft.inbox.case)
        except InputError as error:
            self._warn(f"{self.trade_date} keeps the settings and standing tables of the day before. {error}")
            draft, delivery = self._drafted(before, Case(before.case.settings, {}))
        self._draft = draft
        self._report(self.trade_date, delivery)

    def _drafted(self, before: Inbox, standing: Case) -> tuple[Arrivals, Arrived]:
        """Rows keep the time at which they arrived the day before, and a faulty file keeps its last good rows."""
        settings = standing.settings
        listed = before.listed_for(day_ahead_cut_off(settings, self.trade_date))
        window = input_window(self.trade_date, settings)
        listed = dict(Case(settings, listed).between(*window).tables)
        known = {name: INPUTS[name].canonical(rows) for name, rows in listed.items()}
        known["interruptions"] = INPUTS["interruptions"].empty()
        case = Case(settings, {**before.case.tables, **standing.between(*window).tables, **known})
        record = live.day_folder(self.db, self.trade_date) / "inputs-draft"
        draft = Arrivals(self.folder, record, case, self.trade_date, self._quiet_s, listed)
        return draft, draft.take_in(None, whole_day=False)

    def _stored_yesterday(self) -> Inbox | None:
        run = live_run_of(self.db, self.trade_date - timedelta(days=1))
        return Inbox(self.folder, inputs_of(self.db, run), run.trade_date) if run else None

    def _warn(self, warning: str) -> None:
        self._report(self.trade_date, Arrived(warnings=[warning]))


class _DraftReader(CaseReader):
    def __init__(self, case: Case) -> None:
        super().__init__()
        self._case = case

    def day(self, folder: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs = EVERY_TABLE) -> Case:
        return self._case


class _LastGoodHistory(Lookback):
    """While a file has a fault, requirements are estimated from the history in the store."""

    def parts(
        self,
        db: Path,
        folder: Path | None,
        case: Case,
        trade_date: date,
        days_ahead: int = 0,
        scenario: Path | None = None,
    ) -> list[Part]:
        try:
            return super().parts(db, folder, case, trade_date, days_ahead, scenario)
        except InputError:
            return super().parts(db, None, case, trade_date, days_ahead, scenario)
