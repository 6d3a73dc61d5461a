"""Each real-time market's inputs over the trade day and as far past it as any horizon reaches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers, published
from dame_models.formulation.configured_bids import with_configured_energy
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP
from dame_models.formulation.self_provision import qualified
from dame_models.formulation.timeline import Timeline, bare_timeline, within_limits
from dame_models.market_data import series
from dame_models.market_data.curves import Curves
from dame_models.market_data.ghg import attributable
from dame_models.network import Network
from dame_models.real_time.persistence import Persistence
from dame_models.real_time.pins import pinned
from dame_models.real_time.revisions import revised_requirements
from dame_models.uncertainty import demand_curves_on, requirements_on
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
    conformance_reason: np.ndarray
    revised: pl.DataFrame
    """The requirements that differ from those published day-ahead."""
    persistence: Persistence | None
    """If there is one, the timeline's VERs are not yet limited to their forecasts, which differ from run to run."""

    @cached_property
    def required(self) -> dict[str, Flags]:
        """For each product, the regions that require it at any time."""
        return {product: mw.max(axis=1) > 0 for product, mw in self.timeline.requirements.items()}

    def published(self, index: int) -> dict[tuple[str, str], np.ndarray]:
        """The inputs that are published with a binding interval, keyed as in an `Outcome`."""
        arrays = {
            ("load", "forecast_mw"): self.timeline.load_mw,
            ("load", "conformance_mw"): self.timeline.conformance_mw,
            ("load", "conformance_reason"): self.conformance_reason,
            ("resource", "filled"): self.filled_mw,
        }
        return {key: array[:, [index]] for key, array in arrays.items()}


def quarters(day: MarketDay) -> Grid:
    settings = day.settings
    reach = max(settings.stuc_intervals, settings.fmm_intervals, settings.rtd_intervals // PER_QUARTER + 2)
    return day.grid("fmm").extended(reach)


def read_inputs(day: MarketDay, market: str, network: Network) -> MarketInputs:
    """`day` holds only the rows that are known. Bids that missed an hour's gate are left out as they are read."""
    fleet, footprint, case, grid = day.fleet, day.footprint, day.case, quarters(day)
    if market == "rtd":
        grid = Grid(grid.start, RTD_MINUTES, grid.count * PER_QUARTER)
    timeline = bare_timeline(day, market, grid, network, np.ones(len(footprint.areas), dtype=bool))

    bids = _dispatch_bids(day, market, "energy", grid)
    day_ahead = offers.day_ahead_curves(day, grid)
    filled_mw = np.where(bids.offered | ~day_ahead.offered, np.nan, regrid(_must_offer_mw(day), day.grid("fmm"), grid))
    bids = day_ahead.capped(np.nan_to_num(filled_mw)).where(~np.isnan(filled_mw), bids).where(fleet.physical[:, None])
    outage_limit_mw = series.outage_limit_mw(case, fleet, market, grid)
    persists = day.settings.real_time_forecast == "persistence"
    persistence = Persistence.of(case, fleet, footprint.areas, market, grid) if persists else None
    limit_mw = series.tagged_limit_mw if persists else series.available_mw
    energy = within_limits(timeline, bids, limit_mw(case, fleet, market, grid), outage_limit_mw)
    if len(each := fleet.configurations):
        own = _dispatch_bids(day, market, "energy", grid, configured=True)
        own = offers.day_ahead_curves(day, grid, configured=True).where(~np.isnan(filled_mw)[each.plant], own)
        timeline = with_configured_energy(replace(timeline, energy=energy), own)
        energy = timeline.energy

    ordered_mw = series.ordered_mw(case, fleet.names, market, grid)
    derated_mw = np.where(outage_limit_mw < fleet.pmax_mw[:, None], outage_limit_mw, np.inf)
    least_mw = np.maximum(np.minimum(fleet.pmin_mw, 0)[:, None], -derated_mw)
    ordered_mw = np.where(fleet.physical[:, None], np.clip(ordered_mw, least_mw, outage_limit_mw), np.nan)
    load_mw = np.nan_to_num(series.forecast_mw(case, footprint.areas, market, grid))
    rows_needed = requirements_on(day, market, grid)
    needs = rows_needed.partition_by("product", as_dict=True)
    timeline = replace(
        timeline,
        energy=pinned(energy, ordered_mw),
        requirements={
            str(key[0]): to_array(rows, "region", footprint.regions, grid) for key, rows in sorted(needs.items())
        },
        load_mw=load_mw,
        conformance_mw=series.conformance_mw(case, footprint.areas, market, grid),
    )
    timeline = replace(timeline, demand_curves=demand_curves_on(day, market, grid, timeline.requirements))
    if footprint.ghg.any():
        timeline = replace(timeline, ghg=attributable(_dispatch_bids(day, market, "ghg", grid), fleet, footprint))
    if market == "fmm":
        bid = set(day.seen_by(market)["bids"]["product"].unique())
        capacity = {p: qualified(timeline, p, _bids(day, market, p, grid)) for p in FMM_PRODUCTS if p in bid}
        configured = {p: _bids(day, market, p, grid, configured=True).compacted() for p in capacity if len(each)}
        timeline = replace(timeline, capacity=capacity, configured=timeline.configured | configured)
    reason = series.conformance_reason(case, footprint.areas, market, grid)
    return MarketInputs(
        timeline, ordered_mw, filled_mw, reason, revised_requirements(day, market, rows_needed), persistence
    )


def _dispatch_bids(day: MarketDay, market: str, product: str, grid: Grid, configured: bool = False) -> Curves:
    """Where STUC has no bid of its own, it takes FMM's."""
    bids = _bids(day, market, product, grid, configured)
    return bids.where(bids.offered, _bids(day, "fmm", product, grid, configured)) if market == "stuc" else bids


def _bids(day: MarketDay, market: str, product: str, grid: Grid, configured: bool = False) -> Curves:
    """Past the trade day, a resource with no bid keeps its last."""
    curves, last = offers.submitted(day, market, product, grid, configured), day.grid(market).count - 1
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
