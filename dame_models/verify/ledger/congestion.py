"""Congestion revenue by area: each limit's rent from a power flow of the energy that the ledger settles."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import CellChecks, Findings
from dame_models.verify.ledger.book import NOISE_MW, AuditBook, level, money, ratio
from dame_models.verify.ledger.energy import lap_weights
from dame_models.verify.markets.flows import Listed
from dame_models.verify.markets.scenarios import over_load_nodes

Rents = dict[str, Floats]
"""By market, $ as [limit, quarter-hour]: the branches, the interfaces, and then the areas' transfer limits."""


def limit_rents(book: AuditBook) -> Rents:
    """There are none unless revenue goes by area."""
    if book.settings.congestion_revenue != "by_area":
        return {}
    dam, fmm, rtd, traits = book.dam, book.fmm, book.rtd, book.settings.traits

    def bought(*charges: str) -> Floats:
        return np.sum([book.find(charge)[0].quantity for charge in charges], axis=0)

    load = bought("load_imbalance")[..., None] * lap_weights(book)
    in_fmm = bought("fmm_energy") + load[..., 0]
    in_rtd = bought("rtd_energy", "regulation_energy", "uninstructed_energy") + load[..., 1:].reshape(len(load), -1)
    day_ahead = {"energy": bought("dam_energy")}
    if traits.pays_ren:
        day_ahead["ren"] = bought("dam_energy") * ~book.virtual
    rents = {
        "dam": sum(_rent(dam, product, mwh, None) for product, mwh in day_ahead.items()),
        "fmm": _rent(fmm, "energy", in_fmm, dam),
        "rtd": _rent(rtd, "energy", in_rtd, fmm),
    }
    return {market: money(np.asarray(rent), book.quarters) for market, rent in rents.items()}


def return_by_area(book: AuditBook, rents: Rents, charge: str, collected: Floats) -> None:
    """Post a congestion offset. `collected` [quarter-hour] is all the congestion in that market's energy charges."""
    footprint, lines, day_ahead = book.day.footprint, book.dam.lines, charge.startswith("dam")
    revenue = rents["dam"] if day_ahead else rents["fmm"] + rents["rtd"]
    if day_ahead:
        collected = collected + book.owed("crr")
        revenue = revenue + book.owed("crr") * ratio(revenue.clip(0), revenue.clip(0).sum(axis=0))
    demand = book.in_area @ book.demand_mwh
    trades = ~footprint.eim | (not day_ahead)
    due = np.zeros(demand.shape)
    for limit in np.flatnonzero(revenue.any(axis=1)).tolist():
        share = np.zeros(demand.shape)
        if (area := limit - len(lines.names)) >= 0:
            beyond = demand * trades[:, None]
            beyond[area] = 0
            share = ratio(beyond, beyond.sum(axis=0)) / 2
            share[area] = 0.5
        else:
            weight = np.abs(lines.elements[[limit]].toarray()[0])
            for end in (lines.start, lines.end):
                share += np.bincount(footprint.node_area[end], weight, len(demand))[:, None] / weight.sum() / 2
        due += np.where(demand > 0, share * revenue[limit], 0)
    for area, name in enumerate(footprint.areas):
        book.pool(charge, -due[area], book.in_area[area], name)
    book.pool(charge, due.sum(axis=0) - collected, trades[book.fleet.area])


def rents_are_published(book: AuditBook, rents: Rents) -> Findings:
    lines, areas, grid = book.dam.lines.names, book.day.footprint.areas, book.fmm.grid
    for market, right in rents.items():
        rows = book.day.result("congestion_rents", market)
        stored = np.vstack(
            [
                to_array(rows.filter(constraint_name=kind), "location", names, grid, "rent")
                for kind, names in (("line_limit", lines), ("transfer_limit", areas))
            ]
        )
        cells = CellChecks(market, [*lines, *areas], grid)
        yield from cells.equal("settlement", "its congestion rent", stored, right, within=0.005 + 1e-9 * np.abs(right))


def _rent(run: Cleared, product: str, bought_mwh: Floats, before: Cleared | None) -> Floats:
    """[limit, interval]: from what is bought at one of a market's prices."""
    lines, footprint, traits = run.lines, run.footprint, run.settings.traits

    relaxed = sum(run.short(f"power_balance_{side}", footprint.areas) for side in ("short", "surplus"))

    def in_price(scenario: str) -> Flags:
        """[interval]."""
        if scenario in ("fru", "frd"):
            return ~np.any(relaxed, axis=0)
        base = traits.reserve_deployed_on if scenario in ("iru", "ird") else scenario
        return np.full(run.grid.count, (base == "ren") == (product == "ren"))

    dc_mw = (_set_points(run) - (level(_set_points(before), run.grid.count) if before else 0)) * lines.in_service
    injection_mw = -(run.fleet.placement @ bought_mwh) / run.grid.hours
    injection_mw -= over_load_nodes(run, injection_mw - lines.leaves @ dc_mw)
    of_lines, of_transfers = np.zeros(lines.upper_mw.shape), np.zeros((len(footprint.areas), run.grid.count))
    listed = Listed(run, priced_only=True)
    for case in (each for each in listed.flows if in_price(each[0]).any()):
        worth = listed.column(case, "shadow_price") * listed.column(case, "binding_side") * in_price(case[0])
        for network, when in lines.topologies:
            if after := network.without(lines.contingencies[case[1]]) if case[1] else network:
                idle_mw = after.flows_mw(0 * injection_mw[:, :1], 0 * dc_mw[:, :1])
                flow_mw = after.flows_mw(injection_mw[:, when], dc_mw[:, when]) - idle_mw
                of_lines[:, when] += worth[:, when] * flow_mw * (np.abs(flow_mw) >= NOISE_MW)
    import_mw = -(footprint.area_nodes @ injection_mw)
    transfers = run.rows("binding_transfers").with_columns(worth=pl.col("shadow_price") * pl.col("binding_side"))
    for (scenario,), rows in transfers.partition_by("scenario", as_dict=True).items():
        worth = to_array(rows, "area", footprint.areas, run.grid, "worth") * in_price(scenario)
        of_transfers += worth * import_mw * (np.abs(import_mw) >= NOISE_MW)
    return np.vstack([of_lines, of_transfers]) * run.grid.hours


def _set_points(run: Cleared) -> Floats:
    rows = run.rows("dc_setpoints").filter(scenario="energy")
    return to_array(rows, "branch", run.lines.branches, run.grid, "flow_mw")
