"""What each node injects in each scenario whose flows a market must hold, rebuilt from the awards."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, regrid, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.power_flow import Islands


@dataclass(frozen=True)
class RebuiltScenario:
    injection_mw: Floats
    """[node, interval]."""
    dc_mw: Floats
    """[branch, interval]."""
    placed: Flags
    """[interval]: false where losses or a relaxed balance lie in an area that outages cut in pieces.

    The tables give those by area, not by piece, so only totals can be checked.
    """


def scenarios_of(run: Cleared) -> dict[str, RebuiltScenario]:
    load_mw = run.forecast_mw * (not run.day_ahead)
    found = {"energy": _balanced(run, "energy", run.injection, load_mw, "power_balance", "loss_mw")}
    if run.day_ahead and run.settings.traits.has_ren:
        found["ren"] = _reliability(run)
    for product, (on_top_of, per_mw) in deployments(run).items():
        # Day-ahead, a product that nobody could hold has no scenario.
        has_rows = any(product in run.rows(table)["scenario"] for table in ("dc_setpoints", "flows"))
        if not run.day_ahead or run.award(product).any() or has_rows:
            base = found[on_top_of] if run.day_ahead else _next_dispatch(run.seen_in(product))
            undelivered = undelivered_mw(run, product)
            deployed = per_mw * (run.fleet.placement @ run.award(product) + run.footprint.node_load_mw(undelivered))
            injection = base.injection_mw + deployed - over_load_nodes(run.seen_in(product), deployed)
            placed = base.placed & ~undelivered[_cut_areas(run)].any(axis=0)
            found[product] = RebuiltScenario(injection, _dc_mw(run, product), placed)
    return found


def undelivered_mw(run: Cleared, product: str) -> Floats:
    """[area, interval]: the flexible ramp listed as short at an area's own load."""
    return run.short(f"{product}_undelivered", run.footprint.areas)


def deployments(run: Cleared) -> dict[str, tuple[str, float]]:
    """Each product whose flows the market must hold: the schedule it is deployed on, and the injection per MW."""
    settings, on_top_of = run.settings, run.settings.traits.reserve_deployed_on
    if len(run.footprint.areas) == 1 and not run.lines.branches:
        return {}
    if not run.day_ahead:
        has_next = getattr(settings, f"{run.market}_intervals") > 1
        return {"fru": ("next", 1.0), "frd": ("next", -1.0)} if settings.deliverable_ramp and has_next else {}
    share = settings.deployed_share
    return {"iru": (on_top_of, share), "ird": (on_top_of, -share)} if on_top_of else {}


def scenarios_in_price(run: Cleared, product: str) -> list[str]:
    """Those whose flows a MW of energy, or of ren, adds to."""
    deployed = [name for name, (on_top_of, _) in deployments(run).items() if on_top_of == product]
    return [product, *["corrective"] * (product == "energy"), *deployed]


def reaches_a_limit(run: Cleared, scenario: RebuiltScenario) -> Flags:
    """[interval]: whether any line, interface or transfer is at its limit, or could be for all that is known."""
    lines, near_mw, reached = run.lines, run.leeway.near_mw, ~scenario.placed
    for network, when in lines.topologies if lines.branches else ():
        flow_mw = network.flows_mw(scenario.injection_mw[:, when], scenario.dc_mw[:, when])
        room_mw = np.minimum(lines.upper_mw[:, when] - flow_mw, flow_mw - lines.lower_mw[:, when])
        room_mw[: len(lines.branches)][~lines.in_service[:, when]] = np.inf
        reached[when] |= (room_mw <= near_mw).any(axis=0)
    import_mw = -(run.footprint.area_nodes @ scenario.injection_mw)
    for column, mw in (("import_limit_mw", import_mw), ("export_limit_mw", -import_mw)):
        reached |= (mw >= run.by_area("transfers", column, np.inf) - near_mw).any(axis=0)
    return reached


def _next_dispatch(ahead: Cleared) -> RebuiltScenario:
    """Each run's first advisory interval, before any ramp is deployed."""
    supply_mw = ahead.injection + ahead.sign * ahead.by_resource("movements")
    unserved_mw = ahead.by_area("next_intervals", "unserved_mw")
    injection = ahead.fleet.placement @ supply_mw + ahead.footprint.node_load_mw(unserved_mw - ahead.forecast_mw)
    return RebuiltScenario(injection, np.zeros(0), np.abs(unserved_mw)[_cut_areas(ahead)].sum(axis=0) == 0)


def _reliability(run: Cleared) -> RebuiltScenario:
    ren = _balanced(run, "ren", run.ren, run.forecast_mw, "reliability", "ren_loss_mw")
    if not run.settings.traits.ren_may_exceed_forecast:
        return ren
    # What is over the forecast is withdrawn like load.
    spare = ren.injection_mw - run.lines.leaves @ ren.dc_mw
    return RebuiltScenario(ren.injection_mw - over_load_nodes(run, spare, floor=0), ren.dc_mw, ren.placed)


def reference_weights(run: Cleared, network: Islands, when: Ints) -> Floats:
    """[node, interval]: each node's share of its island's forecast. An island with none shares equally by area."""
    footprint, together = run.footprint, network.members
    trading = run.area_takes_part[footprint.node_area]
    equal = _pieces(run, network)[1]
    weight = footprint.node_load_mw(run.forecast_mw[:, when].clip(0))
    for fallback in (equal * trading, equal):
        weight = np.where((together @ weight)[network.island] > 0, weight, fallback)
    return weight / (together @ weight)[network.island]


def trading_nodes(run: Cleared) -> Flags:
    """[node]: whether its area is in this market."""
    return run.area_takes_part[run.footprint.node_area, 0]


def over_load_nodes(run: Cleared, node_mw: Floats, floor: float = -np.inf) -> Floats:
    """Each island's total of [node, interval], spread over its load nodes in proportion to forecast."""
    spread = np.zeros(node_mw.shape)
    for network, when in run.lines.topologies:
        total = (network.members @ node_mw[:, when]).clip(floor)
        spread[:, when] = total[network.island] * reference_weights(run, network, when)
    return spread


def _balanced(
    run: Cleared, name: str, supply_mw: Floats, load_mw: Floats, balance: str, loss_column: str
) -> RebuiltScenario:
    footprint, areas = run.footprint, run.footprint.areas
    short, surplus = run.short(f"{balance}_short", areas), run.short(f"{balance}_surplus", areas)
    loss = run.by_area("area_loads", loss_column)
    injection = (
        run.fleet.placement @ supply_mw + _outside_mw(run) + footprint.node_load_mw(short - surplus - loss - load_mw)
    )
    placed = (short + surplus + np.abs(loss))[_cut_areas(run)].sum(axis=0) == 0
    return RebuiltScenario(injection, _dc_mw(run, name), placed)


def _dc_mw(run: Cleared, scenario: str) -> Floats:
    rows = run.rows("dc_setpoints").filter(pl.col("scenario") == scenario)
    return to_array(rows, "branch", run.lines.branches, run.grid, "flow_mw")


def _outside_mw(run: Cleared) -> Floats | float:
    """Day-ahead, each `eim` area injects its physical base schedules and withdraws their total on the same island."""
    fleet, footprint, quarters = run.fleet, run.footprint, run.day.grid("fmm")
    if not run.day_ahead or not footprint.eim.any():
        return 0.0
    base_mw = regrid(to_array(run.day.result("eim_schedules"), "resource", fleet.names, quarters), quarters, run.grid)
    supply_mw = fleet.placement @ (base_mw * (fleet.sign * fleet.physical)[:, None])
    for network, when in run.lines.topologies:
        piece, share = _pieces(run, network)
        total = np.zeros((piece.max() + 1, len(when)))
        np.add.at(total, piece, supply_mw[:, when])
        supply_mw[:, when] -= total[piece] * share
    return supply_mw


def _pieces(run: Cleared, network: Islands) -> tuple[Ints, Floats]:
    """Which piece of an area on an island each node is in, and as a column its share of that piece's load."""
    footprint = run.footprint
    piece = np.unique(footprint.node_area * network.island_count + network.island, return_inverse=True)[1]
    share = np.where(np.bincount(piece, footprint.load_share)[piece] > 0, footprint.load_share, 1)
    return piece, (share / np.bincount(piece, share)[piece])[:, None]


def _cut_areas(run: Cleared) -> Flags:
    """[area]: whether it would lie on several islands with every branch open that has an outage."""
    island = run.lines.weakest.island
    return np.array([len(set(island[nodes])) > 1 for nodes in run.footprint.area_nodes])
