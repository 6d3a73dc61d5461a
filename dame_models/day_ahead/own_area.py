"""What an `eim` area would schedule against if it planned its day alone."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.day import MarketDay
from dame_models.day_ahead import inputs
from dame_models.formulation.configured_bids import with_configured_energy
from dame_models.formulation.self_provision import qualified
from dame_models.formulation.timeline import Timeline, bare_timeline
from dame_models.market_data import series
from dame_models.market_data.curves import Curves
from dame_models.network import Network
from dame_models.network.topology import Topology
from dame_models.uncertainty.stated import given_mw
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.trade_calendar import FMM_MINUTES, Grid
from schemas.vocabulary import ANCILLARY_SERVICES


def area_alone(day: MarketDay, area: int, grid: Grid) -> Timeline:
    """One area on its own lines and real-time bids, against its forecast less its base transfer, and its services."""
    whole, footprint = inputs.whole_grid(day, FMM_MINUTES), day.footprint
    inside = np.arange(len(footprint.areas)) == area
    tables = dict(day.case.tables) | _without_ties(day, footprint.area_nodes[area], whole)
    case = Case(day.settings.replace(losses=False), tables | {"transfer_limits": INPUTS["transfer_limits"].empty()})
    alone = replace(day, case=case)
    timeline = bare_timeline(alone, "dam", whole, Network(case, footprint), inside)

    def bids(product: str, configured: bool = False) -> Curves:
        real_time, day_ahead = (inputs.latest_bids(alone, timeline, m, product, configured) for m in ("fmm", "dam"))
        own = (day.fleet.area == area) & day.fleet.physical
        own = own[day.fleet.configurations.plant] if configured else own
        return real_time.where(real_time.offered, day_ahead).where(own[:, None])

    forecast_mw = inputs.latest_forecast_mw(alone, timeline, footprint.areas)
    load_mw = (forecast_mw - series.base_transfer_mw(case, footprint.areas, whole)) * inside[:, None]
    timeline = replace(
        inputs.with_energy(alone, timeline, bids("energy")),
        load_mw=load_mw,
        forecast_mw=load_mw,
        requirements=_own_requirements(day, footprint.area_nodes[area], whole),
    )
    services = ANCILLARY_SERVICES if timeline.requirements else ()
    timeline = replace(timeline, capacity={each: qualified(timeline, each, bids(each)) for each in services})
    if len(day.fleet.configurations):
        timeline = replace(timeline, configured={each: bids(each, configured=True).compacted() for each in services})
        timeline = with_configured_energy(timeline, bids("energy", configured=True))
    return timeline.between(int(whole.index(grid.starts)[0]), grid.count)


def _own_requirements(day: MarketDay, nodes: Flags, grid: Grid) -> dict[str, Floats]:
    """[region, interval]: the ancillary services that FMM will require of the area and its zones."""
    footprint = day.footprint
    within = ~(footprint.region_nodes & ~nodes).any(axis=1) & (np.arange(len(footprint.regions)) > 0)
    needs = {
        product: np.nan_to_num(given_mw(day, product, "fmm", grid)) * within[:, None] for product in ANCILLARY_SERVICES
    }
    return {product: mw for product, mw in needs.items() if mw.any()}


def _without_ties(day: MarketDay, nodes: Flags, grid: Grid) -> dict[str, pl.DataFrame]:
    """The network's tables less the lines that leave the area, so that it leans on no neighbour's.

    The ties stay if, at any time, some of its nodes reach each other only through a neighbour.
    """
    network, case = Network(day.case, day.footprint), day.case
    branches = network.branches
    tie = nodes[branches.from_node] != nodes[branches.to_node]
    for index in np.unique(network.limits("dam", grid).topology):
        whole = network.topologies[index]
        apart = Topology(branches, whole.in_service & ~tie)
        pieces = [len(set(each.interconnections(nodes)[nodes])) for each in (whole, apart)]
        if pieces[1] > pieces[0]:
            return {}
    if tie.all() and nodes.sum() > 1:
        # With no branch left, its separate nodes would become one copper plate.
        return {}
    is_tie = pl.col("branch").is_in(case["branches"].filter(tie)["branch"].to_list())
    return {
        "branches": case["branches"].filter(~is_tie),
        "interfaces": case["interfaces"].filter(~is_tie.any().over("interface")),
        "contingencies": case["contingencies"].filter(~is_tie),
    }
