"""Base schedules of `eim` areas: as submitted, or the least-cost schedule of an area's own bids."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, regrid, to_frame
from dame_models.clearing.run import MarketRun
from dame_models.clearing.solves import as_one_pass, solve_row
from dame_models.day import MarketDay
from dame_models.day_ahead import inputs
from dame_models.day_ahead.designs import ifm
from dame_models.day_ahead.own_area import area_alone
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data import series, spans
from dame_models.market_data.budgets import Budgets
from dame_models.market_data.configurations import OFF
from schemas.trade_calendar import FMM_MINUTES, Grid

_REGULATION = ("reg_up", "reg_down")


@dataclass(frozen=True)
class BaseSchedules:
    """[resource, quarter-hour], zero outside `eim` areas."""

    grid: Grid
    mw: Floats
    online: Flags
    configuration: Ints
    regulation_mw: dict[str, Floats]
    derived: Flags  # [resource]
    soc_mwh: Floats
    solves: list[dict[str, Any]]

    def injection_mw(self, timeline: Timeline) -> Floats:
        """[node, interval]: each area's physical schedules, less the same total over its load nodes on that island."""
        fleet, footprint, topology = timeline.fleet, timeline.footprint, timeline.branch_limits.topology
        mw = fleet.placement @ (regrid(self.mw, self.grid, timeline.grid) * (fleet.sign * fleet.physical)[:, None])
        for index in np.unique(topology) if mw.any() else ():
            part = timeline.network.topologies[index].island * len(footprint.areas) + footprint.node_area
            members = part == np.unique(part)[:, None]
            mw[:, topology == index] -= footprint.load_weights(members).T @ (members @ mw[:, topology == index])
        return mw

    def frame(self, day: MarketDay) -> pl.DataFrame:
        fleet, grid = day.fleet, day.grid("fmm")
        ranges = {f"{product}_mw": mw[:, : grid.count] for product, mw in self.regulation_mw.items()}
        mw, online = self.mw[:, : grid.count], self.online[:, : grid.count]
        ranges["configuration"] = fleet.configurations.named(self.configuration[:, : grid.count])
        listed = (fleet.eim & (fleet.physical | fleet.of_kind("load")))[:, None]
        return to_frame(
            "resource", fleet.names, grid, listed, mw=mw, online=online, derived=self.derived[:, None], **ranges
        )


def base_schedules(day: MarketDay, period: Grid, initial: State, budgets: Budgets | None) -> BaseSchedules:
    """Over the same period as a day-ahead horizon."""
    fleet, footprint = day.fleet, day.footprint
    grid = Grid(period.start, FMM_MINUTES, period.count * period.minutes // FMM_MINUTES)
    given_mw = np.where(fleet.eim[:, None], _submitted_mw(day, grid, "mw", np.nan), np.nan)
    submitted = ~np.isnan(given_mw).all(axis=1)
    mw, derived, solves = np.nan_to_num(given_mw), np.zeros(len(fleet), dtype=bool), []
    online = np.where(fleet.committed[:, None], mw > 0, True) & fleet.eim[:, None]
    configuration = np.where(online, fleet.configurations.holding(mw), OFF)
    kept = fleet.retained(grid.hours * np.arange(1, grid.count + 1.0))
    drawn_mwh = np.cumsum(fleet.drawn_mw(mw) / kept, axis=1) * grid.hours
    soc_mwh = np.clip(kept * (initial.soc_mwh[:, None] - drawn_mwh), 0, fleet.energy_mwh[:, None])
    regulation_mw = {product: _submitted_mw(day, grid, f"{product}_mw", 0) for product in _REGULATION}
    import_mw = series.base_transfer_mw(day.case, footprint.areas, grid)

    for area in np.flatnonzero(footprint.eim).tolist():
        own = (fleet.area == area) & fleet.physical
        if own.any() and not (own & submitted).any():
            run = MarketRun(ifm())
            run.schedule(inputs.horizon(replace(area_alone(day, area, grid), budgets=budgets), initial))
            mw[own], online[own], soc_mwh[own] = (
                run.value("energy")[own],
                run.value("online")[own] > 0.5,
                run.value("soc")[own],
            )
            for product, held_mw in regulation_mw.items():
                held_mw[own] = run.award_mw(product)[own]
            configuration[own] = run.configuration()[own]
            derived |= own
            solves.append(solve_row(run, "base_schedule"))
        # Loads that submit nothing share what the area's supply and transfer leave.
        loads = (fleet.area == area) & fleet.of_kind("load")
        rest = loads & ~submitted
        left_mw = (fleet.sign * (own | loads)) @ mw + import_mw[area]
        mw[rest], derived[rest] = left_mw / max(rest.sum(), 1), True
    return BaseSchedules(
        grid, mw, online, configuration, regulation_mw, derived, soc_mwh, as_one_pass(solves, day.settings.mip_gap)
    )


def _submitted_mw(day: MarketDay, grid: Grid, column: str, absent: float) -> Floats:
    return spans.mean(day.case["base_schedules"], "resource", day.fleet.names, None, grid, column, absent)
