"""Each real-time market's inputs over the trade day and as far past it as any horizon reaches."""

from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Floats, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers, published
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP
from dame_models.formulation.self_provision import qualified
from dame_models.formulation.timeline import Timeline, bare_timeline, within_limits
from dame_models.market_data import series, spans
from dame_models.market_data.curves import Curves
from dame_models.network import Network
from dame_models.real_time.pins import pinned
from dame_models.uncertainty import requirements_on
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES, Grid
from schemas.vocabulary import BID_PRODUCTS, FMM_PRODUCTS

PER_QUARTER = FMM_MINUTES // RTD_MINUTES


@dataclass(frozen=True)
class MarketInputs:
    """A timeline whose load has no conformance yet, since a run knows only its binding interval's."""

    timeline: Timeline
    ordered_mw: Floats
    """Exceptional dispatch, or NaN."""
    filled_mw: Floats
    """Where a missing bid was filled up to, or NaN."""


def quarters(day: MarketDay) -> Grid:
    settings = day.settings
    reach = max(settings.stuc_intervals, settings.fmm_intervals, settings.rtd_intervals // PER_QUARTER + 2)
    return day.grid("fmm").extended(reach)


def read_inputs(day: MarketDay, market: str, network: Network) -> MarketInputs:
    fleet, footprint, case, grid = day.fleet, day.footprint, day.case, quarters(day)
    if market == "rtd":
        grid = Grid(grid.start, RTD_MINUTES, grid.count * PER_QUARTER)
    timeline = bare_timeline(day, market, grid, network, np.ones(len(footprint.areas), dtype=bool))

    bids = _bids(day, market, "energy", grid)
    if market == "stuc":
        bids = bids.where(bids.offered, _bids(day, "fmm", "energy", grid))
    day_ahead = offers.day_ahead_curves(day, grid)
    filled_mw = np.where(bids.offered | ~day_ahead.offered, np.nan, regrid(_must_offer_mw(day), day.grid("fmm"), grid))
    bids = day_ahead.capped(np.nan_to_num(filled_mw)).where(~np.isnan(filled_mw), bids).where(fleet.physical[:, None])
    outage_limit_mw = series.outage_limit_mw(case, fleet, market, grid)
    energy = within_limits(timeline, bids, series.available_mw(case, fleet, market, grid), outage_limit_mw)

    ordered_mw = spans.mean(case["exceptional_dispatch"], "resource", fleet.names, market, grid)
    derated_mw = np.where(outage_limit_mw < fleet.pmax_mw[:, None], outage_limit_mw, np.inf)
    least_mw = np.maximum(np.minimum(fleet.pmin_mw, 0)[:, None], -derated_mw)
    ordered_mw = np.where(fleet.physical[:, None], np.clip(ordered_mw, least_mw, outage_limit_mw), np.nan)
    load_mw = np.nan_to_num(series.forecast_mw(case, footprint.areas, market, grid))
    needs = requirements_on(day, market, grid).partition_by("product", as_dict=True)
    timeline = replace(
        timeline,
        energy=pinned(energy, ordered_mw),
        requirements={
            str(key[0]): to_array(rows, "region", footprint.regions, grid) for key, rows in sorted(needs.items())
        },
        load_mw=load_mw,
        conformance_mw=series.conformance_mw(case, footprint.areas, market, grid),
    )
    if market == "fmm":
        bid = set(case["bids"]["product"].unique())
        capacity = {p: qualified(timeline, p, _bids(day, market, p, grid)) for p in FMM_PRODUCTS if p in bid}
        timeline = replace(timeline, capacity=capacity)
    return MarketInputs(timeline, ordered_mw, filled_mw)


def _bids(day: MarketDay, market: str, product: str, grid: Grid) -> Curves:
    """Past the trade day, a resource with no bid keeps its last."""
    curves, last = offers.submitted(day, market, product, grid), day.grid(market).count - 1
    interval = np.arange(grid.count)
    return curves.where(curves.offered | (interval <= last), curves.at(np.minimum(interval, last)))


def _must_offer_mw(day: MarketDay) -> Floats:
    """[resource, quarter-hour]: the top of the range that its day-ahead awards need, or NaN if it may stay out."""
    fleet = day.fleet
    awards = {product: published.schedule_mw(day, product) for product in BID_PRODUCTS}
    up_mw, down_mw = (sum(awards.get(product, 0) for product in side) for side in (HOLDING_UP, HOLDING_DOWN))
    top_mw = awards["energy"] + np.where(fleet.sign[:, None] > 0, up_mw, down_mw) + awards["corrective"]
    bound = np.any([mw != 0 for mw in awards.values()], axis=0) & fleet.physical[:, None]
    if not day.settings.traits.unfirm_must_offer:
        unfirm = fleet.of_kind("import") & (fleet.frame["firmness"] != "firm").to_numpy()
        bound &= ~(fleet.of_kind("ver") | unfirm)[:, None]
    return np.where(bound, np.maximum(top_mw, fleet.pmin_mw[:, None]), np.nan)
