"""The day-ahead market's inputs: the trade day, any advisory days, and the look-ahead after the last of them."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, Names, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers
from dame_models.formulation.configuration_limits import with_configurations
from dame_models.formulation.configured_bids import with_configured_energy
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.self_provision import qualified
from dame_models.formulation.state import State
from dame_models.formulation.status_limits import given_where_always_on, status_limits
from dame_models.formulation.timeline import Timeline, bare_timeline, within_limits
from dame_models.market_data import series
from dame_models.market_data.budgets import Budgets
from dame_models.market_data.curves import Curves
from dame_models.market_data.ghg import attributable
from dame_models.network import Network
from dame_models.uncertainty import demand_curves_on, requirements_on
from schemas.trade_calendar import Grid, day_start
from schemas.vocabulary import CAPACITY_PRODUCTS, IMBALANCE_RESERVE


def whole_grid(day: MarketDay, minutes: int) -> Grid:
    settings = day.settings
    start = day_start(day.trade_date, settings.timezone)
    end = day_start(day.trade_date + timedelta(days=1 + settings.advisory_days), settings.timezone)
    return Grid(start, minutes, (end - start + timedelta(hours=settings.lookahead_hours)) // timedelta(minutes=minutes))


def read_timeline(day: MarketDay) -> Timeline:
    fleet, footprint, grid = day.fleet, day.footprint, whole_grid(day, day.settings.interval_minutes)
    timeline = bare_timeline(day, "dam", grid, Network(day.case, footprint), ~footprint.eim)
    trading, bid = ~fleet.eim[:, None], set(day.case["bids"]["product"].unique())
    net_short_mw = series.conformance_mw(day.case, footprint.areas, "dam", grid) * ~footprint.eim[:, None]
    needs = requirements_on(day, "dam", grid).partition_by("product", as_dict=True)
    timeline = replace(
        with_energy(day, timeline, latest_bids(day, timeline, "dam", "energy").where(trading)),
        forecast_mw=latest_forecast_mw(day, timeline, footprint.areas) * ~footprint.eim[:, None] + net_short_mw,
        conformance_mw=net_short_mw,
        budgets=_opening_budgets(day, grid),
        requirements={
            str(key[0]): to_array(rows, "region", footprint.regions, grid) for key, rows in sorted(needs.items())
        },
    )
    timeline = replace(timeline, demand_curves=demand_curves_on(day, "dam", grid, timeline.requirements))
    if footprint.ghg.any():
        ghg = latest_bids(day, timeline, "dam", "ghg").where(trading)
        timeline = replace(timeline, ghg=attributable(ghg, fleet, footprint))
    if len(fleet.configurations):
        offered = [product for product in CAPACITY_PRODUCTS if product in bid]
        own = {product: latest_bids(day, timeline, "dam", product, configured=True).compacted() for product in offered}
        energy = latest_bids(day, timeline, "dam", "energy", configured=True)
        timeline = with_configured_energy(replace(timeline, configured=own), energy)
    barred, capacity = _barred(day)[:, None], {}
    for product in (each for each in CAPACITY_PRODUCTS if each in bid):
        allowed = trading & ~barred if product in IMBALANCE_RESERVE else trading
        capacity[product] = qualified(timeline, product, latest_bids(day, timeline, "dam", product).where(allowed))
    timeline = replace(timeline, capacity=capacity)
    capacity = capacity | {each: reliability_curves(timeline, each) for each in ("rcu", "rcd")}
    return replace(timeline, capacity=capacity, implied_rcu=_implied(timeline, "rcu"))


def with_energy(day: MarketDay, timeline: Timeline, bids: Curves) -> Timeline:
    fleet, ver = day.fleet, day.fleet.of_kind("ver")[:, None]
    outage_limit_mw = series.outage_limit_mw(day.case, fleet, "dam", timeline.grid)
    forecast_mw = np.maximum(latest_forecast_mw(day, timeline, fleet.names), 0) * ver
    available_mw = np.minimum(outage_limit_mw, np.where(ver, forecast_mw, np.inf))
    return replace(
        timeline,
        energy=within_limits(timeline, bids, available_mw, outage_limit_mw),
        ver_forecast_mw=forecast_mw * timeline.in_market[fleet.area][:, None],
    )


def latest_bids(day: MarketDay, timeline: Timeline, market: str, product: str, configured: bool = False) -> Curves:
    """On a later day for which a resource has no bids yet, those of the day before."""
    curves = offers.submitted(day, market, product, timeline.grid, configured)
    for later in range(1, timeline.trade_day[-1] + 1):
        when = timeline.trade_day == later
        has_own = curves.offered[:, when].any(axis=1, keepdims=True)
        curves = curves.where(has_own | ~when, curves.at(_day_before(timeline)))
    return curves


def latest_forecast_mw(day: MarketDay, timeline: Timeline, names: Names) -> Floats:
    """Past the end of the forecasts, the day before's."""
    mw = series.given_forecast_mw(day.case, names, "dam", timeline.grid)
    for later in range(1, timeline.trade_day[-1] + 1):
        mw = np.where(np.isnan(mw) & (timeline.trade_day == later), mw[:, _day_before(timeline)], mw)
    return np.nan_to_num(mw)


def reliability_curves(timeline: Timeline, product: str) -> Curves:
    """Where nobody in an area bids the product that day, each priced range is offered at $0; a VER's rcu always is."""
    fleet, energy = timeline.fleet, timeline.energy
    curves = timeline.capacity.get(product, Curves.flat(0 * energy.top_mw, 0))
    curves = Curves.flat(energy.top_mw - energy.self_mw, 0).where(_implied(timeline, product)[:, None], curves)
    return Curves.flat(energy.top_mw, 0).where(fleet.of_kind("ver")[:, None] & (product == "rcu"), curves)


def _implied(timeline: Timeline, product: str) -> Flags:
    fleet, bids = timeline.fleet, timeline.capacity.get(product)
    bidding_areas = fleet.area[:0] if bids is None else fleet.area[bids.offered[:, timeline.trade_day == 0].any(axis=1)]
    return fleet.physical & ~np.isin(fleet.area, bidding_areas)


def horizon(timeline: Timeline, initial: State, multiplier: Floats | None = None) -> Horizon:
    """A day-ahead run over a timeline. It needs no notice to start a unit."""
    fleet, grid, energy = timeline.fleet, timeline.grid, timeline.energy
    opens = timeline.hour_opens | (timeline.settings.commitment_minutes < 60)
    nowhere, nothing = np.zeros(energy.offered.shape, dtype=bool), np.zeros(energy.offered.shape)
    initial = replace(initial, online=initial.online & timeline.in_market[fleet.area])
    status = status_limits(fleet, grid, energy, initial, opens, nowhere, ~nowhere, ~nowhere, nowhere)
    status = with_configurations(status, timeline, initial)
    return Horizon(
        **timeline.inputs(),
        initial=initial,
        status=given_where_always_on(status, timeline, initial),
        energy_budget_mwh=np.repeat(fleet.daily_limit_mwh[:, None], timeline.trade_day[-1] + 1, axis=1),
        storage_target_mwh=initial.soc_mwh,
        held_up_mw=nothing,
        held_down_mw=nothing,
        ceiling_mw=nothing + np.inf,
        capacity_multiplier=multiplier,
        allowance=timeline.budgets.share_for(grid) if timeline.budgets else None,
    )


def _opening_budgets(day: MarketDay, grid: Grid) -> Budgets:
    """Where yesterday's day-ahead market left them. Its real time had not ended when this market closed."""
    yesterday = day.earlier_result("budget_balances").filter(market="dam")
    return Budgets.of(day.case, day.fleet, day.trade_date, grid).resumed(yesterday)


def _barred(day: MarketDay) -> Flags:
    """Resources that kept too little of their imbalance reserve available."""
    record = day.earlier_result("reserve_performance", day.settings.performance_days)
    totals = record.group_by("resource").agg(pl.sum("available_mwh", "awarded_mwh"))
    poor = totals.filter(pl.col("available_mwh") < day.settings.performance_threshold * pl.col("awarded_mwh") - 1e-6)
    return np.isin(day.fleet.names, poor["resource"].to_list())


def _day_before(timeline: Timeline) -> Ints:
    return np.maximum(np.arange(timeline.grid.count) - 24 * 60 // timeline.grid.minutes, 0)
