"""The day-ahead stage: the trade day's market, then any advisory days, as result tables."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.arrays import to_frame
from dame_models.clearing.mitigation import MITIGATED_PRODUCTS, DefaultBids
from dame_models.clearing.outcome import Outcome
from dame_models.clearing.run import MarketRun
from dame_models.clearing.tables import finished, market_tables
from dame_models.day import MarketDay
from dame_models.day_ahead import inputs
from dame_models.day_ahead.base_schedules import BaseSchedules, base_schedules
from dame_models.day_ahead.designs import design_named
from dame_models.day_ahead.passes import Passes
from dame_models.day_results import published
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data import series
from schemas.results.markets import DAY_AHEAD_TABLES, SEARCH_STEPS
from schemas.table import Frames
from schemas.trade_calendar import Grid, day_grid


def clear_day_ahead(day: MarketDay) -> Frames:
    day = day.at_day_ahead_close()
    timeline, state = inputs.read_timeline(day), State.at_midnight(day, "dam")
    tables, state = _clear_date(day, timeline, 0, state)
    parts = {name: [frame] for name, frame in (tables | state.frames(day.fleet, "dam")).items()}
    for ahead in range(1, day.settings.advisory_days + 1):
        if timeline.budgets:
            timeline = replace(timeline, budgets=timeline.budgets.resumed(tables["budget_balances"]))
        tables, state = _clear_date(day, timeline, ahead, state)
        dated = pl.lit(day.trade_date + timedelta(days=ahead))
        for name in ("prices", "awards"):
            parts.setdefault(f"advisory_{name}", []).append(tables[name].with_columns(advisory_date=dated))
        parts["search_steps"].append(tables["search_steps"])
        parts["solves"].append(tables["solves"].filter(pl.col("pass_name") != "base_schedule"))
    return {
        table.name: finished(table, parts.get(table.name, []), "dam" if "market" in table.dtypes else None)
        for table in DAY_AHEAD_TABLES
    }


def ifm_run(day: MarketDay) -> MarketRun:
    """The trade date's IFM, cleared as `clear_day_ahead` clears it."""
    day = day.at_day_ahead_close()
    horizon, _ = _horizon(day, inputs.read_timeline(day), 0, State.at_midnight(day, "dam"))
    return _passes(day, horizon, 0).ifm(horizon)


def _horizon(day: MarketDay, whole: Timeline, ahead: int, initial: State) -> tuple[Horizon, BaseSchedules]:
    """The trade date, or one so many days after it, with its look-ahead."""
    grid = _grid(day, ahead)
    first = int(np.searchsorted(whole.trade_day, ahead))
    timeline = whole.between(first, grid.count + day.settings.lookahead_hours * 60 // grid.minutes)
    base = base_schedules(day, timeline.grid, initial, timeline.budgets)
    timeline = replace(timeline, outside_injection_mw=base.injection_mw(timeline))
    return inputs.horizon(timeline, initial, published.capacity_multipliers(day)), base


def _grid(day: MarketDay, ahead: int) -> Grid:
    return day_grid(day.trade_date + timedelta(days=ahead), day.settings.timezone, day.settings.interval_minutes)


def _passes(day: MarketDay, horizon: Horizon, ahead: int) -> Passes:
    defaults = None
    if day.settings.mitigation and not ahead:
        defaults = DefaultBids.read(day.case, day.fleet, MITIGATED_PRODUCTS, "dam", horizon.grid)
    return Passes(design_named(day.settings.design), defaults, day.progress, "advisory_" if ahead else "")


def _clear_date(day: MarketDay, whole: Timeline, ahead: int, initial: State) -> tuple[Frames, State]:
    horizon, base = _horizon(day, whole, ahead, initial)
    grid, passes = _grid(day, ahead), _passes(day, horizon, ahead)
    outcome = passes.clear(horizon, grid.count)
    outcome.rows["solves"] = [*base.solves, *passes.solves]
    tables = market_tables(horizon, grid, outcome, initial, outcome.arrays["resource", "committed_by"])
    tables["search_steps"] = pl.DataFrame(passes.search_steps, SEARCH_STEPS.dtypes)
    if budgets := horizon.budgets:
        quarters = day_grid(day.trade_date + timedelta(days=ahead), day.settings.timezone, base.grid.minutes)
        spent_mwh = budgets.spent_mwh(outcome.arrays["award", "energy"], grid)
        spent_mwh += budgets.spent_mwh(base.mw[:, : quarters.count], quarters)
        tables["budget_balances"] = budgets.balances(spent_mwh, grid, "dam")
    if not ahead:
        tables |= {"area_loads": _area_loads(day, horizon, outcome), "eim_schedules": base.frame(day)}
    for name, frames in passes.mitigation.items():
        tables[name] = pl.concat(frames).filter(pl.col("interval_start") < grid.end)
    return tables, _final_state(day, grid, outcome, base, initial)


def _area_loads(day: MarketDay, timeline: Timeline, outcome: Outcome) -> pl.DataFrame:
    grid, areas, losses = day.grid("dam"), day.footprint.areas, outcome.of_kind("loss")
    net_short_mw = timeline.conformance_mw[:, : grid.count]
    return to_frame(
        "area",
        areas,
        grid,
        timeline.in_market[:, None],
        forecast_mw=timeline.forecast_mw[:, : grid.count] - net_short_mw,
        conformance_mw=net_short_mw,
        conformance_reason=series.conformance_reason(day.case, areas, "dam", grid),
        movement_mw=0.0,
        loss_mw=losses.get("energy", 0.0),
        ren_loss_mw=losses.get("ren", 0.0),
    )


def _final_state(day: MarketDay, grid: Grid, outcome: Outcome, base: BaseSchedules, initial: State) -> State:
    """An `eim` area's resources end where their base schedules do."""
    awards, arrays, fleet = outcome.of_kind("award"), outcome.arrays, day.fleet
    ren_mw = awards["energy"] + fleet.sign[:, None] * (awards.get("rcu", 0) - awards.get("rcd", 0))
    cleared = initial.after(
        arrays["resource", "online"],
        grid.minutes,
        awards["energy"],
        ren_mw,
        arrays["resource", "soc"],
        arrays["resource", "configuration"],
    )
    quarters = slice(grid.count * grid.minutes // base.grid.minutes)
    mw = base.mw[:, quarters]
    planned = initial.after(
        base.online[:, quarters], base.grid.minutes, mw, mw, base.soc_mwh[:, quarters], base.configuration[:, quarters]
    )
    by_resource = {name: np.where(fleet.eim, own, getattr(cleared, name)) for name, own in planned.by_resource.items()}
    configurations = planned.configurations.where(fleet.eim[fleet.configurations.plant], cleared.configurations)
    state = State(**by_resource, configurations=configurations)
    return replace(state, soc_mwh=np.where(fleet.storage, state.soc_mwh, np.nan))
