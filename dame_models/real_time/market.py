"""Real time, one five-minute step after another. A live market and a replay take the same steps.

A step runs what falls due as its interval begins: the tests and STUC on the hour, FMM on the quarter-hour, then RTD.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats
from dame_models.clearing.market_power import assess
from dame_models.clearing.outcome import Outcome
from dame_models.clearing.run import MarketRun
from dame_models.clearing.solves import solve_row
from dame_models.day import MarketDay
from dame_models.formulation.horizon import Horizon
from dame_models.market_data import series
from dame_models.market_data.knowledge import real_time_cut_off
from dame_models.market_data.readings import latest_readings
from dame_models.real_time import telemetry
from dame_models.real_time.binding import Advice, MarketMemory, bind
from dame_models.real_time.fall_back import fall_back, fall_back_row
from dame_models.real_time.families import FAMILIES
from dame_models.real_time.horizons import Horizons
from dame_models.real_time.inputs import PER_QUARTER
from dame_models.real_time.known import KnownDay
from dame_models.real_time.mitigation import TESTED_PRODUCTS
from dame_models.real_time.outlook import outlook
from dame_models.real_time.plan import QUARTERS_PER_HOUR
from dame_models.real_time.publishing import Bound, IntervalResult, real_time_tables
from dame_models.real_time.state import RealTimeState
from schemas.errors import RunError
from schemas.results.markets import SOLVES
from schemas.table import Frames
from schemas.trade_calendar import RTD_MINUTES, Grid

_EASED_MW = 0.01
# Of the time left until the interval starts. A run that overruns must leave the later ones time to start afresh.
_SHARE_OF_TIME = {"stuc": 0.5, "fmm": 0.5, "rtd": 1.0}


class RunFailed(RunError):
    """A live run gave no result. `market` is None if the fault lay outside the three markets' runs."""

    def __init__(self, market: str | None, reason: str) -> None:
        super().__init__(reason)
        self.market = market


def run_real_time(day: MarketDay) -> Frames:
    """Replay a trade day. Each run sees only what was known at its cut-off."""
    real_time, state, results = RealTime(), RealTimeState.at_midnight(day), []
    quarters = day.grid("fmm").count
    while state.interval < quarters * PER_QUARTER:
        day.progress("real-time markets", state.interval // PER_QUARTER, quarters)
        result, state = real_time.step(state, day)
        results.append(result)
    return real_time_tables(day, results)


class RealTime:
    """Takes the steps of one trade day. It keeps only what makes them quick: compiled models and the inputs as arrays.

    Among equally good answers, a solver's choice depends on what it solved before. So a replay matches a live day only
    if it starts afresh at the same intervals, which the `restart` rows of `interruptions` tell it to do.
    """

    def __init__(self, live: bool = False) -> None:
        self.live = live
        self.runs: dict[str, MarketRun] = {}
        self._known: KnownDay | None = None

    def step(
        self, state: RealTimeState, day: MarketDay, deadline: float = np.inf
    ) -> tuple[IntervalResult, RealTimeState]:
        """Dispatch the state's interval. `day` may hold rows that its runs do not know yet.

        `deadline` is a reading of `time.monotonic`. A live step raises `RunFailed` if a run fails or passes it. The
        caller then adds a fall-back and a restart to `interruptions`, and takes the step again from the same state.
        """
        interval = Grid(day.grid("rtd").at(state.interval), RTD_MINUTES, 1)
        cut_off = real_time_cut_off(day.settings, interval.start)
        with self.attempting(None):
            known_day = day.known_by(cut_off)
            known = self._learn(known_day, series.interruption(day.case, "restart", None, interval)[0] is not None)
            readings = latest_readings(known_day.case, known.day.fleet, cut_off)
            fleet = known.day.fleet.in_configuration(
                state.dispatch.configurations.current(known.day.fleet.configurations)
            )
            start, off_range = telemetry.measured(fleet, state.dispatch, state.off_range, readings)
            state = replace(state, dispatch=start, off_range=off_range)
            return _Step(self, known, day, state, deadline).take()

    @contextmanager
    def attempting(self, market: str | None) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self.live or isinstance(error, RunFailed):
                raise
            reason = str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
            raise RunFailed(market, reason) from error

    def _learn(self, day: MarketDay, restart: bool) -> KnownDay:
        before = None if restart else self._known
        if before and before.is_all_of(day.case):
            return before
        self._known = KnownDay(day, before)
        if before is None or before.network is not self._known.network:
            # A model's line limits and islands belong to the topologies that it was compiled for.
            self.runs = {}
        return self._known


class _Step:
    """The runs of one interval. Each starts from the same dispatch, and revises a working copy of the plan."""

    def __init__(self, real_time: RealTime, known: KnownDay, day: MarketDay, state: RealTimeState, deadline: float):
        self._real_time, self._known, self._state, self._deadline = real_time, known, state, deadline
        self._case, self._settings = day.case, day.settings
        self._start = day.grid("rtd").at(state.interval)
        self._quarter = state.interval // PER_QUARTER
        self._plan = known.plan.resumed(state.decisions)
        self._result = IntervalResult()
        self._lowered = pl.DataFrame()
        """The bid steps that mitigation lowered in the last run to be scheduled."""
        self._keeps_advice = real_time.live or not day.case["interruptions"].is_empty()

    def take(self) -> tuple[IntervalResult, RealTimeState]:
        if not self._real_time.runs and any(self._fall_back_reason(market) is None for market in FAMILIES):
            self._size_models()
        if self._state.interval % PER_QUARTER == 0:
            self._open_quarter()
        with self._real_time.attempting("rtd"):
            rtd = self._bind("rtd", self._state.interval, self._state.rtd)
        rations = self._known.rations
        state = replace(
            self._state,
            interval=self._state.interval + 1,
            dispatch=rtd.status,
            used_mwh=self._state.used_mwh + np.maximum(rtd.status.mw, 0) * (RTD_MINUTES / 60),
            budget_mwh=self._state.budget_mwh + rations.spent_mwh(rtd.status.mw, Grid(self._start, RTD_MINUTES, 1)),
            decisions=self._plan.decided,
            rtd=rtd,
        )
        if state.interval == self._known.day.grid("rtd").count:
            at_midnight = self._plan.with_instructions(state.dispatch)
            self._result.frames.append(at_midnight.frames(self._known.day.fleet, "rtd"))
            self._result.frames.append(rations.balances(state.budget_mwh))
        return self._result, state

    @property
    def _horizons(self) -> Horizons:
        return Horizons(self._known, self._plan, self._state)

    def _size_models(self) -> None:
        for market, families in FAMILIES.items():
            run = self._real_time.runs[market] = MarketRun(families, rolling=True)
            run.expect(self._known.mitigation.applied(self._horizons.whole_day(market), {})[0])

    def _fall_back_reason(self, market: str) -> str | None:
        """None if the run is to be made. The hourly tests are left out only when all of real time (`rt`) fell back."""
        return series.interruption(self._case, "fall_back", market, Grid(self._start, RTD_MINUTES, 1))[0]

    def _open_quarter(self) -> None:
        known, on_the_hour = self._known, self._quarter % QUARTERS_PER_HOUR == 0
        freeze = self._state.freeze
        if on_the_hour and self._fall_back_reason("rt") is None:
            freeze = freeze.after_tests(known.day, self._test_hour())
        freeze = freeze.from_quarter(self._quarter, known.scheduled_transfer_mw, self._state.fmm.import_mw)
        self._state = replace(self._state, freeze=freeze, competitive_price={})
        if on_the_hour:
            with self._real_time.attempting("stuc"):
                self._commit_hour()
        with self._real_time.attempting("fmm"):
            fmm = self._bind("fmm", self._quarter, self._state.fmm)
            self._state = replace(self._state, fmm=fmm)
        self._publish_now("revised_eim_schedules", known.revised_schedules)

    def _test_hour(self) -> pl.DataFrame:
        tests, rtd = self._known.tests, self._state.rtd
        h = self._horizons.at("stuc", self._quarter, QUARTERS_PER_HOUR)
        if persistence := self._known.inputs("fmm").persistence:
            tests.expect_load(self._quarter, persistence.expected_load_mw(self._quarter, QUARTERS_PER_HOUR))
        frames = tests.run(outlook(h, self._plan, self._quarter, rtd.import_mw, rtd.load_mw))
        self._result.frames.append(frames)
        return frames["sufficiency"]

    def _commit_hour(self) -> None:
        """With no unit to commit and no block to schedule, STUC has nothing to decide."""
        fleet = self._known.day.fleet
        if not (fleet.committed | fleet.hourly_block).any():
            return
        if (reason := self._fall_back_reason("stuc")) is not None:
            row = fall_back_row("stuc", self._start, "the plan as it stood", reason)
        else:
            run = self._schedule("stuc", self._quarter)
            self._plan.take_stuc(run, self._quarter)
            row = solve_row(run, "stuc")
        self._result.frames.append({"solves": pl.DataFrame([row], SOLVES.dtypes)})

    def _bind(self, market: str, index: int, memory: MarketMemory) -> MarketMemory:
        """Run FMM or RTD, or fall back, and publish its binding interval."""
        if (reason := self._fall_back_reason(market)) is not None:
            outcome = fall_back(self._known, market, index, memory, self._state.dispatch, reason)
            ordered_on = np.zeros(len(self._state.off_range), dtype=bool)
            if market == "fmm":
                self._plan.do_without_fmm(outcome, self._quarter, self._state.dispatch)
        else:
            run = self._schedule("fmm", index) if market == "fmm" else self._schedule_rtd()
            outcome, advice = bind(run, memory.limiter, self._keeps_advice)
            if market == "fmm":
                if self._mitigate(run):
                    outcome, advice = bind(self._schedule("fmm", index), memory.limiter, self._keeps_advice)
                self._plan.take_fmm(run, self._quarter)
            self._publish_now("mitigations", self._lowered)
            ordered_on = run.horizon.status.ordered_on[:, 0]
            memory = replace(memory, advice=Advice(index, advice) if advice else None)
        outcome.arrays["resource", "committed_by"] = self._plan.committed_by(self._quarter, ordered_on)[:, None]
        self._publish(market, index, outcome, memory)
        return memory.after(outcome, self._known.day.grid(market).minutes)

    def _publish(self, market: str, index: int, outcome: Outcome, memory: MarketMemory) -> None:
        inputs = self._known.inputs(market)
        outcome.arrays |= inputs.published(index)
        self._result.bound.append(Bound(market, index, outcome, memory.status, inputs.required))
        self._publish_now("revised_requirements", inputs.revised)

    def _publish_now(self, table: str, rows: pl.DataFrame) -> None:
        """Publish the rows whose interval begins now. The later ones may yet be revised again."""
        if rows.height:
            self._result.frames.append({table: rows.filter(pl.col("interval_start") == self._start)})

    def _mitigate(self, run: MarketRun) -> bool:
        """Test FMM's priced run on the submitted bids. Returns whether a bid falls, so that it must run again."""
        mitigation = self._known.mitigation
        if not mitigation.is_on:
            return False
        assessment = assess(run, TESTED_PRODUCTS, published=1)
        self._result.frames.append(assessment.record)
        self._state = replace(self._state, competitive_price=assessment.competitive_price)
        if (
            not assessment.competitive_price
            or mitigation.applied(run.horizon, assessment.competitive_price)[1].is_empty()
        ):
            return False
        self._result.frames.append({"solves": pl.DataFrame([solve_row(run, "mitigation")], SOLVES.dtypes)})
        return True

    def _schedule_rtd(self) -> MarketRun:
        run = self._real_time.runs["rtd"]
        if (self._try_rtd()[:, 0] > 0).any() and self._plan.put_off_stops(run.horizon, self._quarter):
            self._try_rtd()
        self._keep_needed_units(self._quarter + 1)
        return run

    def _keep_needed_units(self, quarter: int) -> None:
        """Put off the stops due as `quarter` begins, if that eases a shortfall which RTD sees in it and FMM cannot."""
        units, within = self._plan.optional_stops(quarter), (quarter + 1) * PER_QUARTER - self._state.interval
        before_mw = self._real_time.runs["rtd"].infeasibility_mw()[:, :within]
        if units.any() and (before_mw[:, within - PER_QUARTER :] > 0).any():
            self._plan.set_needed(units, quarter, True)
            if np.abs(self._try_rtd()[:, :within]).sum() > np.abs(before_mw).sum() - _EASED_MW:
                self._plan.set_needed(units, quarter, False)
                self._try_rtd()

    def _try_rtd(self) -> Floats:
        """Schedule RTD on the plan as it stands, and return its infeasibility [area, interval]."""
        return self._schedule("rtd", self._state.interval).infeasibility_mw()

    def _schedule(self, market: str, first: int) -> MarketRun:
        run = self._real_time.runs[market]
        h = self._horizons.at(market, first, getattr(self._settings, f"{market}_intervals"))
        h, self._lowered = self._known.mitigation.applied(h, self._state.competitive_price)
        run.schedule(self._in_time(h))
        if self._real_time.live and run.found.status == "time_limit":
            # Where a search is cut short depends on the clock, so no replay could match its answer.
            raise RunError(f"The {market} run was not done in time.")
        return run

    def _in_time(self, h: Horizon) -> Horizon:
        allowed_s = _SHARE_OF_TIME[h.market] * (self._deadline - time.monotonic())
        if allowed_s >= h.settings.time_limit_s:
            return h
        return replace(h, settings=h.settings.model_copy(update={"time_limit_s": allowed_s}))
