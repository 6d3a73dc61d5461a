"""Each binding limit's rent, and with `congestion_revenue = "by_area"` the areas whose demand it goes to.

A limit's rent is its shadow price times the flow that the settled energy puts on it. So a line that binds in real time
just as it did day-ahead earns nothing more, and one that is derated in between has a negative rent.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Ints, positions, regrid, to_array, to_frame
from dame_models.formulation.cells import Cells
from dame_models.network import Network
from dame_models.settlement import energy
from dame_models.settlement.book import Book
from dame_models.settlement.lines import Lines, joined
from dame_models.settlement.outcome import denoised, ratio
from schemas.results.settlement import CONGESTION_RENTS
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, MARKETS, VIRTUAL_KINDS


def day_ahead_by_area(book: Book, collected: Floats) -> Lines:
    """`collected` is the congestion in day-ahead energy charges. The limits that earn a rent fund CRRs pro rata."""
    rent, crr = book.once(_rents)["dam"], book.paid("crr")
    earning = np.maximum(rent, 0)
    funded = crr * ratio(earning, earning.sum(axis=0))
    return _returned(book, rent - funded, collected - crr, "dam")


def real_time_by_area(book: Book, collected: Floats) -> Lines:
    rents = book.once(_rents)
    return _returned(book, rents["fmm"] + rents["rtd"], collected, "fmm")


def congestion_rents(book: Book) -> pl.DataFrame:
    if book.settings.congestion_revenue != "by_area":
        return CONGESTION_RENTS.empty()
    lines, areas = book.once(_network).monitored, book.footprint.areas
    kind = np.array(["line_limit"] * len(lines) + ["transfer_limit"] * len(areas), dtype=object)[:, None]
    return pl.concat(
        CONGESTION_RENTS.conform(
            to_frame("location", [*lines, *areas], book.fmm, rent != 0, market=market, constraint_name=kind, rent=rent)
        )
        for market, rent in book.once(_rents).items()
    )


def _returned(book: Book, revenue: Floats, total: Floats, market: str) -> Lines:
    """Each limit's `revenue` goes to its areas. What no limit explains of `total` is pooled, as is an empty area's."""
    trading = book.day_ahead if market == "dam" else book.everyone
    demand_mwh = book.area_total(book.demand_mwh)
    network = book.once(_network)
    of_lines, of_transfers = np.split(revenue, [len(network.monitored)])
    by_area = _line_shares(book, network) @ of_lines + of_transfers / 2
    # The far side of an area's transfer limit is the rest of the market.
    trading_mwh = book.area_total(book.demand_mwh * trading[:, None])
    for area in np.flatnonzero(of_transfers.any(axis=1)):
        others_mwh = trading_mwh * (np.arange(len(trading_mwh)) != area)[:, None]
        by_area += of_transfers[area] / 2 * ratio(others_mwh, others_mwh.sum(axis=0))
    by_area *= demand_mwh > 0
    pools = [book.share(*pool) for pool in zip(-by_area, book.in_area, book.footprint.areas, strict=True)]
    return joined([*pools, book.share(by_area.sum(axis=0) - total, trading)])


def _line_shares(book: Book, network: Network) -> Floats:
    """[area, line]: half for each end of a branch. An interface takes after its branches, by their weights."""
    area_nodes, branches = book.footprint.area_nodes.astype(float), network.branches
    ends = area_nodes[:, branches.from_node] + area_nodes[:, branches.to_node]
    weighted = (abs(network.weights) @ ends.T).T
    return ratio(weighted, weighted.sum(axis=0))


def _network(book: Book) -> Network:
    return Network(book.day.case, book.footprint)


def _rents(book: Book) -> dict[str, Floats]:
    """By market, $ as [limit, quarter-hour]. The limits are the branches, the interfaces and the areas' transfers."""
    return {market: book.dollars(_rent_per_h(book, market), market) for market in MARKETS}


def _rent_per_h(book: Book, market: str) -> Floats:
    day, grid, areas = book.day, book.grids[market], book.footprint.areas
    network = Network(day.seen_by(market), book.footprint)
    topology, lines = network.limits(market, grid).topology, len(network.monitored)
    in_service = np.stack([each.in_service for each in network.topologies], axis=1)[:, topology]
    rent = np.zeros((lines + len(areas), grid.count))
    # A DC line that has gone out has no price, so what is bought back across it shows on the lines that remain.
    dc_mw = _dc_change_mw(book, network, market) * in_service[network.branches.dc]
    worth = (pl.col("shadow_price") * pl.col("binding_side")).sum().alias("worth")
    for in_price, withdrawal_mw in _settled_mw(book, market):
        flows, transfers = (
            day.result(table, market).filter(in_price, pl.col("shadow_price") != 0)
            for table in ("flows", "binding_transfers")
        )
        if flows.is_empty() and transfers.is_empty():
            continue
        injection_mw = _balanced(book, market, network, topology, -(book.fleet.placement @ withdrawal_mw), dc_mw)
        transfers = transfers.group_by("interval_start", "area").agg(worth)
        import_mw = denoised(-(book.footprint.area_nodes @ injection_mw))
        rent[lines:] += to_array(transfers, "area", areas, grid, "worth") * import_mw
        flows = flows.group_by("contingency", "interval_start", "branch", maintain_order=True).agg(worth)
        for (contingency,), rows in flows.partition_by("contingency", as_dict=True).items():
            when, column = np.unique(grid.index(rows["interval_start"]), return_inverse=True)
            lost = network.lost[network.contingencies.index(contingency)] if contingency else None
            flow_mw = _flows_mw(network, topology[when], injection_mw[:, when], dc_mw[:, when], lost)
            line = positions(rows["branch"], network.monitored)
            rent[line, when[column]] += rows["worth"].to_numpy() * denoised(flow_mw[line, column])
    return rent


def _settled_mw(book: Book, market: str) -> Iterator[tuple[pl.Expr, Floats]]:
    """For each of the market's energy prices, the scenarios whose limits are in it and the MW bought at it."""
    if market != "dam":
        # Where a power-balance penalty sets the energy price, ramp prices are no part of it.
        relaxed = book.day.result("shortfalls", market).filter(
            pl.col("constraint_name").str.starts_with("power_balance")
        )
        left_out = pl.col("scenario").is_in(FLEXIBLE_RAMP) & pl.col("interval_start").is_in(
            relaxed["interval_start"].implode()
        )
        yield ~left_out, energy.settled_at_mw(book, market)
        return
    traits = book.settings.traits
    in_ren = pl.col("scenario").is_in(["ren", *(IMBALANCE_RESERVE if traits.reserve_deployed_on == "ren" else ())])
    yield ~in_ren, energy.withdrawal_mw(book)
    if traits.pays_ren:
        yield in_ren, energy.withdrawal_mw(book) * ~book.kind(*VIRTUAL_KINDS)


def _dc_change_mw(book: Book, network: Network, market: str) -> Floats:
    """[dc line, interval]: the set-point, less that of the market before."""
    names = [network.branches.names[line] for line in network.branches.dc]

    def set_point_mw(of: str) -> Floats:
        rows = book.day.result("dc_setpoints", of).filter(scenario="energy")
        return regrid(to_array(rows, "branch", names, book.grids[of], "flow_mw"), book.grids[of], book.grids[market])

    return set_point_mw(market) - (0 if market == "dam" else set_point_mw(MARKETS[MARKETS.index(market) - 1]))


def _balanced(book: Book, market: str, network: Network, topology: Ints, injection_mw: Floats, dc_mw: Floats) -> Floats:
    """[node, interval]: with each island's imbalance withdrawn at its load-weighted reference."""
    cells = Cells(book.fleet, book.footprint, network, topology)
    load_mw = sum(book.area_mw("area_loads", market, column) for column in ("forecast_mw", "conformance_mw"))
    reference = cells.reference(topology, np.asarray(load_mw), ~book.footprint.eim | (market != "dam"))
    spare_mw = cells.island_terminals @ np.vstack([injection_mw, dc_mw])
    return injection_mw - cells.spread @ np.einsum("ict,it->ct", reference, spare_mw)


def _flows_mw(
    network: Network, topology: Ints, injection_mw: Floats, dc_mw: Floats, lost: tuple[int, ...] | None
) -> Floats:
    """[line, interval], after the loss of some branches. What phase shifters drive is nobody's purchase."""
    flow_mw = network.flows(topology, injection_mw, dc_mw)
    for index in np.unique(topology):
        when, grid = topology == index, network.topologies[index]
        flow_mw[:, when] -= grid.shift_flow_mw[:, None]
        for outage in grid.outage_factors([lost]) if lost else ():
            # A contingency that would split the network has no factors, and was not studied.
            flow_mw[:, when] = outage.flows_after(flow_mw[:, when]).sum(axis=0)
    return network.weights @ flow_mw
