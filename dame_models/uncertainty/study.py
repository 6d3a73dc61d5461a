"""The imbalance need that a finished day showed, and how much of it flexible resources could have met."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers, published
from dame_models.market_data import series
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES

_QUARTERS_AN_HOUR = 60 // FMM_MINUTES


def reliability_forecast_mw(
    ifm_load_mw: Floats, ruc_delta_mw: Floats, net_virtual_supply_mw: Floats, ver_delta_mw: Floats
) -> Floats:
    """The load that the day-ahead market lined physical supply up for."""
    return ifm_load_mw + ruc_delta_mw - net_virtual_supply_mw + ver_delta_mw


def observed_need(day: MarketDay, add_transfers: bool = False) -> pl.DataFrame:
    """One row per quarter-hour, for the areas of the day-ahead market together. Upward need is positive.

    FMM load already holds whatever part of it `eim` areas served, so their transfers are added only on request.
    """
    fleet, quarters, areas = day.fleet, day.grid("fmm"), ~day.footprint.eim
    physical, sign = fleet.physical & ~fleet.eim, fleet.sign[:, None]
    energy_mw = published.schedule_mw(day) * ~fleet.eim[:, None]
    capacity_mw = published.schedule_mw(day, "rcu") - published.schedule_mw(day, "rcd")
    ren_mw = energy_mw + sign * capacity_mw
    ver_forecast_mw = regrid(
        series.available_mw(day.seen_by("dam"), fleet, "dam", day.grid("dam")), day.grid("dam"), quarters
    )
    counted_on_mw = np.where((fleet.of_kind("ver") & physical)[:, None], ver_forecast_mw, ren_mw)
    planned_mw = reliability_forecast_mw(
        energy_mw[fleet.of_kind("load")].sum(axis=0),
        capacity_mw.sum(axis=0),
        (sign * energy_mw)[fleet.of_kind("virtual_supply", "virtual_demand")].sum(axis=0),
        (counted_on_mw - ren_mw).sum(axis=0),
    )
    forecast_mw = regrid(_area_mw(day, "dam", "area_loads", "forecast_mw", areas), day.grid("dam"), quarters)
    if not np.ptp(forecast_mw.reshape(-1, _QUARTERS_AN_HOUR), axis=1).any():
        planned_mw = _through_hourly_midpoints(planned_mw)

    curves = offers.cleared_on(day, "fmm", "energy")
    most_mw = np.minimum(series.available_mw(day.seen_by("fmm"), fleet, "fmm", quarters), curves.top_mw)
    least_mw = np.minimum(curves.self_mw, most_mw)
    possible_mw = np.clip(counted_on_mw, np.where(curves.self_scheduled, least_mw, -np.inf), most_mw)
    supply_imbalance_mw = (sign * (counted_on_mw - possible_mw))[physical].sum(axis=0)
    load_mw = sum(_area_mw(day, "fmm", "area_loads", name, areas) for name in ("forecast_mw", "conformance_mw"))
    eim_import_mw = _area_mw(day, "fmm", "transfers", "import_mw", areas)
    imbalance_mw = np.round(load_mw - planned_mw + supply_imbalance_mw + add_transfers * eim_import_mw, 6)
    fru_mw, frd_mw = (published.award_mw(day, "fmm", product)[physical].sum(axis=0) for product in ("fru", "frd"))
    ramp_mw = np.where(imbalance_mw > 0, fru_mw, 0) - np.where(imbalance_mw < 0, frd_mw, 0)
    need_mw = imbalance_mw + ramp_mw

    room_mw = _room_mw(day, possible_mw, least_mw, most_mw, upward=need_mw > 0) * physical[:, None]
    follows_min = np.where(fleet.hourly_block, 60, fleet.column("dispatch_minutes"))
    local = quarters.starts.dt.convert_time_zone(day.settings.timezone)
    columns = {
        "interval_start": quarters.starts,
        "month": local.dt.strftime("%Y-%m"),
        "hour": local.dt.hour(),
        "forecast_mw": forecast_mw,
        "reliability_forecast_mw": planned_mw,
        "fmm_load_mw": load_mw,
        "eim_import_mw": eim_import_mw,
        "supply_imbalance_mw": supply_imbalance_mw,
        "flexible_ramp_mw": ramp_mw,
        "need_mw": need_mw,
        "met_15_min_mw": np.minimum(np.abs(need_mw), room_mw[follows_min <= FMM_MINUTES].sum(axis=0)),
        "met_5_min_mw": np.minimum(np.abs(need_mw), room_mw[follows_min <= RTD_MINUTES].sum(axis=0)),
    }
    return pl.DataFrame(columns)


def summarise_need(quarters: pl.DataFrame, *by: str) -> pl.DataFrame:
    """For each direction, over the quarter-hours whose need lay that way: overall, or by `month` or `hour` or both."""
    size, forecast = pl.col("need_mw").abs(), pl.col("forecast_mw")
    share = 100 * size / pl.when(forecast > 0).then(forecast)
    return (
        quarters.filter(size > 0)
        .group_by(*by, direction=pl.when(pl.col("need_mw") > 0).then(pl.lit("up")).otherwise(pl.lit("down")))
        .agg(
            quarters=pl.len(),
            mean_mw=size.mean(),
            p95_mw=size.quantile(0.95, "linear"),
            max_mw=size.max(),
            mean_pct=share.mean(),
            p95_pct=share.quantile(0.95, "linear"),
            met_15_min_pct=100 * pl.col("met_15_min_mw").sum() / size.sum(),
            met_5_min_pct=100 * pl.col("met_5_min_mw").sum() / size.sum(),
        )
        .sort(*by, "direction", descending=[*(False for _ in by), True])
    )


def _room_mw(day: MarketDay, from_mw: Floats, least_mw: Floats, most_mw: Floats, upward: Flags) -> Floats:
    """[resource, quarter]: how far each online resource could move injection the way needed, in the reserve window."""
    fleet, window_min = day.fleet, day.settings.imbalance_reserve_window_min
    held_up_mw = sum(published.award_mw(day, "fmm", product) for product in ("reg_up", "spin", "non_spin"))
    held_mw = np.where(upward, held_up_mw, published.award_mw(day, "fmm", "reg_down"))
    rise_mw = np.maximum(least_mw - from_mw, 0) + window_min * fleet.ramp_mw_per_min[:, None]
    room_mw = np.where(
        upward == (fleet.sign[:, None] > 0),
        np.minimum(most_mw - from_mw - held_mw, rise_mw),
        np.minimum(from_mw - least_mw - held_mw, window_min * fleet.ramp_down_mw_per_min[:, None]),
    )
    return np.maximum(room_mw, 0) * published.online(day, "fmm")


def _through_hourly_midpoints(mw: Floats) -> Floats:
    """Straight lines between the hours' means, level before the first midpoint and after the last."""
    hourly_mw = mw.reshape(-1, _QUARTERS_AN_HOUR).mean(axis=1)
    return np.interp((np.arange(len(mw)) + 0.5) / _QUARTERS_AN_HOUR, np.arange(len(hourly_mw)) + 0.5, hourly_mw)


def _area_mw(day: MarketDay, market: str, table: str, column: str, areas: Flags) -> Floats:
    return to_array(day.result(table, market), "area", day.footprint.areas, day.grid(market), column)[areas].sum(axis=0)
