"""The trade day as real time knows it at one cut-off, read into arrays no more often than it changes."""

from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Names, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.network import Network
from dame_models.real_time.budgets import Rations
from dame_models.real_time.inputs import MarketInputs, quarters, read_inputs
from dame_models.real_time.mitigation import RealTimeMitigation
from dame_models.real_time.plan import Plan
from dame_models.real_time.revisions import revised_base_schedules
from dame_models.sufficiency import HourlyTests
from schemas.case import Case

# Telemetry changes at every run and is read apart, as are the interruptions.
_READ_INTO_ARRAYS = (
    "bids",
    "default_bids",
    "forecasts",
    "requirements",
    "demand_curves",
    "conformance",
    "outages",
    "transfer_limits",
    "group_limits",
    "base_schedules",
    "base_transfers",
    "exceptional_dispatch",
    "tags",
)


class KnownDay:
    """`day` holds only the rows known so far. `before` is what was known until now, if anything was."""

    def __init__(self, day: MarketDay, before: "KnownDay | None") -> None:
        self.revised_schedules = revised_base_schedules(day)
        if self.revised_schedules.height:
            day = day.after({"revised_eim_schedules": self.revised_schedules}).as_revised()
        self.day = day
        same_grid = before is not None and _branch_outages(before.day.case).equals(_branch_outages(day.case))
        self.network: Network = before.network if before and same_grid else Network(day.case, day.footprint)
        """It is the same object for as long as the same branch outages are known."""
        same_schedules = before is not None and before.revised_schedules.equals(self.revised_schedules)
        self.plan: Plan = before.plan if before and same_schedules else Plan(day)
        self.rations = Rations(day, self.plan.schedule_mw)
        self._inputs: dict[str, MarketInputs] = {}
        self._day_ahead: dict[tuple[object, ...], Floats] = {}

    def is_all_of(self, case: Case) -> bool:
        own = self.day.case
        return all(own[name] is case[name] or own[name].equals(case[name]) for name in _READ_INTO_ARRAYS)

    def inputs(self, market: str) -> MarketInputs:
        if market not in self._inputs:
            self._inputs[market] = read_inputs(self.day, market, self.network)
        return self._inputs[market]

    def day_ahead_result(self, table: str, key: str, names: Names, column: str, **equal: str | None) -> Floats:
        """[name, day-ahead interval]: a column of the rows with the `equal` values, and NaN where there is no row."""
        asked = (table, key, tuple(names), column, *equal.items())
        if asked not in self._day_ahead:
            rows = self.day.result(table, "dam").filter(pl.col(name).eq_missing(value) for name, value in equal.items())
            self._day_ahead[asked] = to_array(rows, key, names, self.day.grid("dam"), column, np.nan)
        return self._day_ahead[asked]

    @cached_property
    def mitigation(self) -> RealTimeMitigation:
        return RealTimeMitigation(self.day)

    @cached_property
    def tests(self) -> HourlyTests:
        return HourlyTests(self.day.after({"revised_requirements": self.inputs("fmm").revised}).as_revised())

    @cached_property
    def scheduled_transfer_mw(self) -> Floats:
        """[area, quarter-hour], as far past midnight as any horizon reaches."""
        return regrid(published.scheduled_transfer_mw(self.day), self.day.grid("fmm"), quarters(self.day))


def _branch_outages(case: Case) -> pl.DataFrame:
    return case["outages"].join(case["branches"], left_on="name", right_on="branch", how="semi", maintain_order="left")
