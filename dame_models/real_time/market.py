"""The real-time stage: each hour's tests and STUC, each quarter-hour's FMM, and RTD every five minutes."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats
from dame_models.clearing.run import MarketRun
from dame_models.clearing.solves import solve_row
from dame_models.clearing.tables import finished
from dame_models.day import MarketDay
from dame_models.formulation.state import State
from dame_models.real_time.binding import BindingMarket
from dame_models.real_time.families import FAMILIES
from dame_models.real_time.freeze import Freeze, yesterdays_import_mw
from dame_models.real_time.horizons import Horizons
from dame_models.real_time.inputs import PER_QUARTER
from dame_models.real_time.outlook import outlook
from dame_models.real_time.plan import QUARTERS_PER_HOUR, Plan
from dame_models.sufficiency import HourlyTests
from schemas.results.markets import REAL_TIME_TABLES, SOLVES
from schemas.table import Frames
from schemas.trade_calendar import RTD_MINUTES

_EASED_MW = 0.01


def run_real_time(day: MarketDay) -> Frames:
    real_time, count = RealTime(day), day.grid("fmm").count
    for quarter in range(count):
        day.progress("real-time markets", quarter, count)
        real_time.run_quarter(quarter)
    return real_time.tables()


class RealTime:
    """Every run starts from `state`, the last binding RTD dispatch."""

    def __init__(self, day: MarketDay) -> None:
        self.day, self.settings = day, day.settings
        self.state = self._initial = State.at_midnight(day, "rtd")
        self.plan, self.freeze, self.tests = Plan(day, self.state), Freeze(day), HourlyTests(day)
        self.horizons = Horizons(day, self.plan, self.freeze)
        self.stuc = MarketRun(FAMILIES["stuc"], rolling=True)
        self.fmm, self.rtd = BindingMarket(day, "fmm"), BindingMarket(day, "rtd")
        for market, run in (("stuc", self.stuc), ("fmm", self.fmm.run), ("rtd", self.rtd.run)):
            run.expect(self.horizons.whole_day(market, self.state))
        self._stuc_solves: list[dict[str, object]] = []
        self._import_mw, self._load_mw = yesterdays_import_mw(day, "rtd"), np.full(len(day.footprint.areas), np.nan)

    def run_quarter(self, quarter: int) -> None:
        if quarter % QUARTERS_PER_HOUR == 0:
            self._test_hour(quarter)
        self.freeze.open_quarter(quarter)
        if quarter % QUARTERS_PER_HOUR == 0:
            self._commit_hour(quarter)
        h = self.horizons.at("fmm", quarter, self.settings.fmm_intervals, self.state)
        self.fmm.run.schedule(h)
        self.fmm.bind()
        self.plan.take_fmm(self.fmm.run, quarter)
        self.fmm.note_committed_by(self.plan.committed_by(quarter, h.status.ordered_on[:, 0]))
        self.freeze.last_import_mw = self.fmm.import_mw
        for interval in range(quarter * PER_QUARTER, (quarter + 1) * PER_QUARTER):
            self._dispatch(quarter, interval)

    def tables(self) -> Frames:
        markets = [
            market.tables(self.horizons.inputs[name], self._initial)
            for name, market in (("fmm", self.fmm), ("rtd", self.rtd))
        ]
        final = replace(self.state, starts_in_min=self.plan.starts_in_min())
        markets.append(
            {"solves": pl.DataFrame(self._stuc_solves, SOLVES.dtypes), "states": final.frame(self.day.fleet, "rtd")}
        )
        tables = {t.name: finished(t, [each[t.name] for each in markets if t.name in each]) for t in REAL_TIME_TABLES}
        return tables | self.tests.frames()

    def _test_hour(self, quarter: int) -> None:
        h = self.horizons.at("stuc", quarter, QUARTERS_PER_HOUR, self.state)
        self.freeze.note(self.tests.run(outlook(h, self.plan, quarter, self._import_mw, self._load_mw)))

    def _commit_hour(self, quarter: int) -> None:
        """With no unit to commit and no block to schedule, STUC has nothing to decide."""
        if (self.day.fleet.committed | self.day.fleet.hourly_block).any():
            self.stuc.schedule(self.horizons.at("stuc", quarter, self.settings.stuc_intervals, self.state))
            self.plan.take_stuc(self.stuc, quarter)
            self._stuc_solves.append(solve_row(self.stuc, "stuc"))

    def _dispatch(self, quarter: int, interval: int) -> None:
        run = self.rtd.run
        if (self._schedule_rtd(interval)[:, 0] > 0).any() and self.plan.put_off_stops(run.horizon, quarter):
            self._schedule_rtd(interval)
        self._keep_needed_units(quarter + 1, interval)
        self.rtd.bind()
        h = run.horizon
        self.rtd.note_committed_by(self.plan.committed_by(quarter, h.status.ordered_on[:, 0]))
        mw, soc_mwh = run.value("energy")[:, :1], np.where(h.fleet.storage[:, None], run.value("soc")[:, :1], np.nan)
        self.state = self.state.after(run.value("online")[:, :1] > 0.5, RTD_MINUTES, mw, mw, soc_mwh)
        self.horizons.budgets.used_mwh += np.maximum(mw[:, 0], 0) * h.grid.hours
        self._import_mw, self._load_mw = self.rtd.import_mw, (h.load_mw - h.conformance_mw)[:, 0]

    def _keep_needed_units(self, quarter: int, interval: int) -> None:
        """Put off the stops due as `quarter` begins, if that eases a shortfall which RTD sees in it and FMM cannot."""
        units, within = self.plan.optional_stops(quarter), (quarter + 1) * PER_QUARTER - interval
        before_mw = self.rtd.run.infeasibility_mw()[:, :within]
        if units.any() and (before_mw[:, within - PER_QUARTER :] > 0).any():
            self.plan.set_needed(units, quarter, True)
            if np.abs(self._schedule_rtd(interval)[:, :within]).sum() > np.abs(before_mw).sum() - _EASED_MW:
                self.plan.set_needed(units, quarter, False)
                self._schedule_rtd(interval)

    def _schedule_rtd(self, interval: int) -> Floats:
        """Returns the run's infeasibility [area, interval]."""
        self.rtd.run.schedule(self.horizons.at("rtd", interval, self.settings.rtd_intervals, self.state))
        return self.rtd.run.infeasibility_mw()
