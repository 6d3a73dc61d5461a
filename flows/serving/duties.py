"""The unattended work: each duty runs its stage for the dates that the store shows to need it, in order."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any

from flows import events
from flows.serving.market import ServedMarket
from schemas.errors import InputError, RunError
from tasks.case import read_settings
from tasks.operating import arrivals
from tasks.operating.due import TurnTaken, dates_ready_for, dates_with, missed_dates, turn_at
from tasks.operating.steady import Stamps, read_steadily
from tasks.running.request import RunRequest
from tasks.running.run_context import current_context
from tasks.store import live
from tasks.store.locks import DateLocked, refuse_if_locked

ADVISORY_DAYS = 2
_HOURLY_PATIENCE_S = 600.0


@dataclass
class Duties:
    """`run` runs one request. A fault holds up only the work that follows from it, and is left in `errors`."""

    market: ServedMarket
    run: Callable[[RunRequest], int]
    run_ids: list[int] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)
    locked_out: set[date] = field(default_factory=set)
    """The dates whose work a lock refused. That is told of, and is no fault."""
    by_hand: bool = False
    """Whether someone started the flow, and not a schedule or an event."""
    _patience_s: float | None = field(default=None, init=False)

    def hourly(self, yesterday: date, patience_s: float = _HOURLY_PATIENCE_S) -> None:
        """Make good whatever is outstanding. Work that another run is stuck in is left, or these runs would pile up."""
        self._patience_s = patience_s
        catch_up, replay = partial(self.catch_up, yesterday), partial(self.real_time, yesterday)
        for duty in (self.sufficiency, self.settlement, catch_up, replay):
            try:
                duty()
            except TurnTaken as taken:
                message = (
                    f"An earlier run is still at work on {taken.stage}, so this one has left it. "
                    "If that run is stuck, cancel it: the next goes on from what it stored."
                )
                self._tell(events.REAL_TIME_WAITING, yesterday, message)

    def catch_up(self, last: date, advisory_days: int = ADVISORY_DAYS, start_afresh: bool = False) -> None:
        """Clear each day missed up to `last`. With nothing recent to follow, `start_afresh` clears `last` alone."""
        market = self.market
        with self._turn("day_ahead"), self._noting_errors():
            cleared = dates_with(market.db, "day_ahead")
            dates = missed_dates(cleared, last)
            if len(dates) > market.catch_up_days + 1:
                if start_afresh:
                    self._skip(dates[0], dates[-2])
                dates = []
            for trade_date in dates or ([last] if start_afresh and last not in cleared else []):
                self._clear(trade_date, advisory_days)

    def day_ahead(self, trade_date: date, advisory_days: int) -> None:
        """Clear one date, whatever came before it, unless it has cleared."""
        with self._turn("day_ahead"), self._noting_errors():
            if trade_date not in dates_with(self.market.db, "day_ahead"):
                self._clear(trade_date, advisory_days)

    def sufficiency(self) -> None:
        with self._turn("sufficiency"):
            for trade_date in dates_ready_for(self.market.db, "sufficiency"):
                with self._noting_errors():
                    self._go_on(trade_date, "sufficiency", "day-ahead cleared", case=None)

    def real_time(self, last: date) -> None:
        """Replay the days that were not run live. A day that fails or waits holds up those that follow on from it."""
        market = self.market
        if market.rehearsed_from:
            last = min(last, market.rehearsed_from - timedelta(days=1))
        held: set[date] = set()
        with self._turn("real_time"):
            # In this order, because a live day is stored before it ceases to be under way.
            under_way = live.dates_under_way(market.db)
            for trade_date in (day for day in dates_ready_for(market.db, "real_time") if day <= last):
                held.add(trade_date)
                if trade_date in under_way:
                    self._leave_to_live(trade_date)
                    continue
                with self._noting_errors():
                    if trade_date - timedelta(days=1) not in held and self._data_is_in(trade_date):
                        self._go_on(trade_date, "real_time", "scheduled real time", case=market.case)
                        held.remove(trade_date)

    def settlement(self) -> None:
        """Settle what real time has cleared, then resettle the days whose meter files have changed."""
        market = self.market
        with self._turn("settlement"):
            for trade_date in dates_ready_for(market.db, "settlement"):
                with self._noting_errors():
                    self._go_on(trade_date, "settlement", "real time cleared", case=market.case)
            with self._noting_errors():
                self._resettle()

    def _turn(self, stage: str) -> AbstractContextManager[None]:
        return turn_at(self.market.db, stage, self._patience_s)

    def _resettle(self) -> None:
        market, faults = self.market, len(self.errors)
        arrivals.release_held(market.db)
        if not arrivals.unsettled_files(market.db, market.case):
            return
        files, dates = read_steadily(market.case, market.quiet_s, self._corrections)
        for trade_date in dates:
            with self._noting_errors():
                self._go_on(trade_date, "settlement", "meter data changed", case=market.case)
        if len(self.errors) > faults:
            return
        if held := self.locked_out.intersection(dates):
            arrivals.note_held(market.db, files, max(held))
        else:
            arrivals.note_settled(market.db, files)

    def _corrections(self) -> tuple[Stamps, list[date]]:
        db, case = self.market.db, self.market.case
        files = arrivals.unsettled_files(db, case)
        return files, arrivals.corrected_dates(db, case, read_settings(case), files)

    def _data_is_in(self, trade_date: date) -> bool:
        db, case = self.market.db, self.market.case
        awaited = read_steadily(case, self.market.quiet_s, partial(arrivals.awaited_forecasts, db, case, trade_date))
        if awaited:
            self._tell(
                events.REAL_TIME_WAITING,
                trade_date,
                f"{trade_date}: real time is waiting for the real-time forecasts of {', '.join(awaited)}. "
                "To go on without them, rerun the date from real_time with the case's files.",
            )
        return not awaited

    def _leave_to_live(self, trade_date: date) -> None:
        if not live.is_running(self.market.db):
            midnight = f"{trade_date + timedelta(days=1)}T00:00"
            self._tell(
                events.REAL_TIME_WAITING,
                trade_date,
                f"{trade_date} was begun live, so it is not replayed. `dame serve --live` finishes it, and so does "
                f"`dame live CASE --from {midnight} --until {midnight}`.",
            )

    def _skip(self, first: date, last: date) -> None:
        message = f"Too many days were missed to catch up. `dame run CASE --date {first} --to {last}` runs them."
        self._tell(events.DAYS_SKIPPED, first, message)

    def _tell(self, event: str, trade_date: date, message: str) -> None:
        current_context().warn(message)
        events.emit(event, self.market.db, trade_date, message)

    def _clear(self, trade_date: date, advisory_days: int) -> None:
        overrides = {"advisory_days": advisory_days}
        self._request(trade_date, "day_ahead", "scheduled day-ahead", case=self.market.case, overrides=overrides)

    def _go_on(self, trade_date: date, stage: str, reason: str, **fields: Any) -> None:
        self._request(trade_date, stage, reason, first=stage, rerun=True, keep_conformance=True, **fields)

    def _request(self, trade_date: date, through: str, reason: str, **fields: Any) -> None:
        if self.by_hand:
            reason = f"{reason.removeprefix('scheduled ')}, started by hand"
        by = "operator" if self.by_hand else "schedule"
        fields |= {"through": through, "reason": reason, "requested_by": by, "skip_unchanged": True}
        try:
            refuse_if_locked(self.market.db, trade_date)
            self.run_ids.append(self.run(RunRequest(db=self.market.db, trade_date=trade_date, **fields)))
        except DateLocked as refusal:
            self.locked_out.add(trade_date)
            self._tell(events.DATE_LOCKED, trade_date, f"Held until the date is unlocked: {reason}. {refusal}")

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError) as error:
            self.errors.append(error)
