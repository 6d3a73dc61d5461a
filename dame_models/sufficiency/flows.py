"""The two advisory tests of line flows. Each reports, for an area, the line touching it that has least room."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.network import BranchLimits, Network
from dame_models.sufficiency import cleared
from dame_models.sufficiency.tally import Tally, by_area

# Arrays here lead with the direction: from_node to to_node, then back.
_DIRECTIONS = ("up", "down")
_SIGNS = np.array([1.0, -1.0])[:, None, None]


def next_day_flows(day: MarketDay) -> list[Tally]:
    """The reliability schedule's flows, after any one branch is lost, against emergency limits."""
    network = Network(day.case, day.footprint)
    limits = network.limits("dam", day.grid("dam"))
    limits = limits.at(regrid(np.arange(day.grid("dam").count), day.grid("dam"), day.grid("fmm")))
    flow_mw = _flows(day, network, limits, _reliability_injection_mw(day), "ren")
    touches = _touches(day, network)[:, : len(network.branches)]
    worst_mw, lost = _after_worst_outage(network, limits, flow_mw, touches)
    return _least_room(day, network, "next_day_flows", worst_mw, np.stack([limits.emergency_mw] * 2), lost)


def feasibility(day: MarketDay) -> list[Tally]:
    """The flows of base and day-ahead schedules, on the network as real time sees it, against normal limits."""
    network = Network(day.case, day.footprint)
    limits = network.limits("fmm", day.grid("fmm"))
    flow_mw = network.weights @ _flows(day, network, limits, _scheduled_injection_mw(day), "energy")
    limit_mw = np.stack(
        [
            np.vstack([limits.normal_mw, np.repeat(interface_mw[:, None], flow_mw.shape[1], axis=1)])
            for interface_mw in (network.interface_max_mw, -network.interface_min_mw)
        ]
    )
    return _least_room(day, network, "feasibility", _SIGNS * flow_mw, limit_mw, np.full(limit_mw.shape, -1))


def _reliability_injection_mw(day: MarketDay) -> Floats:
    """[node, quarter]: physical ren against F. An `eim` area withdraws what its base schedules inject."""
    fleet, footprint = day.fleet, day.footprint
    ren_mw = fleet.sign[:, None] * published.schedule_mw(day)
    ren_mw += published.schedule_mw(day, "rcu") - published.schedule_mw(day, "rcd")
    load_mw = cleared.forecast_mw(day) + cleared.area_load_mw(day, "conformance_mw")
    load_mw += cleared.area_load_mw(day, "ren_loss_mw") - _unserved_mw(day, "reliability")
    load_mw = np.where(footprint.eim[:, None], by_area(day, ren_mw), load_mw)
    return fleet.placement @ (ren_mw * fleet.physical[:, None]) - footprint.node_load_mw(load_mw)


def _scheduled_injection_mw(day: MarketDay) -> Floats:
    """[node, quarter]: day-ahead awards as cleared. An `eim` area's load takes its schedules and base transfer."""
    fleet, footprint = day.fleet, day.footprint
    mw = fleet.sign[:, None] * published.schedule_mw(day) * (fleet.physical | ~fleet.eim)[:, None]
    withdrawn_mw = np.where(
        footprint.eim[:, None],
        by_area(day, mw) + published.scheduled_transfer_mw(day),
        cleared.area_load_mw(day, "loss_mw") - _unserved_mw(day, "power_balance"),
    )
    return fleet.placement @ mw - footprint.node_load_mw(withdrawn_mw)


def _flows(day: MarketDay, network: Network, limits: BranchLimits, injection_mw: Floats, scenario: str) -> Floats:
    """[branch, quarter]. An island's mismatch is taken up by its load in the day-ahead market, else by any load."""
    footprint, branches, quarters = day.footprint, network.branches, injection_mw.shape[1]
    dc_flow_mw = _dc_flow_mw(day, network, scenario)
    net_mw = injection_mw - branches.incidence[branches.dc].T @ dc_flow_mw
    load_mw = np.maximum(cleared.forecast_mw(day), 0) * np.where(footprint.eim, 1e-9, 1)[:, None]
    weight = footprint.node_load_mw(load_mw) + 1e-15
    cell = network.islands(limits.topology) * quarters + np.arange(quarters)
    mismatch_mw, total = (np.bincount(cell.ravel(), values.ravel())[cell] for values in (net_mw, weight))
    return network.flows(limits.topology, injection_mw - mismatch_mw * weight / total, dc_flow_mw)


def _after_worst_outage(network: Network, limits: BranchLimits, flow_mw: Floats, touches: Flags) -> tuple[Floats, Ints]:
    """[direction, branch, quarter]: the greatest flow after one outage, and the branch lost (-1 for none).

    A branch is left at its intact flow where no outage could make it the tightest of an area it touches.
    """
    worst_mw = _SIGNS * flow_mw
    lost = np.full(worst_mw.shape, -1)
    branches = network.branches
    for index in np.unique(limits.topology) if len(branches) else ():
        when = np.flatnonzero(limits.topology == index)
        before_mw, room_mw = flow_mw[:, when], (limits.emergency_mw - worst_mw)[..., when]
        tightest_mw = np.array([room_mw[:, lines].min(axis=1, initial=np.inf).max() for lines in touches])
        rival_mw = np.where(touches, tightest_mw[:, None], -np.inf).max(axis=0)
        limited = np.isfinite(room_mw).any(axis=(0, 2))
        lead_mw = np.subtract(room_mw.min(axis=(0, 2)), rival_mw, out=np.full(len(branches), np.inf), where=limited)
        peak_mw = np.abs(before_mw).max(axis=1)
        for outage, factors in _outage_factors(network, index):
            rows = np.flatnonzero((np.abs(factors) * peak_mw[outage, None]).max(axis=0) > lead_mw)
            after_mw = _SIGNS[:, None] * (before_mw[rows] + factors[:, rows, None] * before_mw[outage][:, None])
            cells = np.ix_(np.arange(len(_DIRECTIONS)), rows, when)
            worse = after_mw.max(axis=1) > worst_mw[cells] + 1e-9
            lost[cells] = np.where(worse, outage[np.round(after_mw, 9).argmax(axis=1)], lost[cells])
            worst_mw[cells] = np.where(worse, after_mw.max(axis=1), worst_mw[cells])
    return worst_mw, lost


def _outage_factors(network: Network, index: int) -> Iterator[tuple[Ints, Floats]]:
    """Batches of lost branches, with the share [lost, branch] of each one's flow that moves onto the others."""
    topology = network.topologies[index]
    for batch in topology.outage_factors([(int(branch),) for branch in np.flatnonzero(topology.in_service)]):
        if len(batch.lost):
            yield batch.lost[:, 0], batch.factors[:, :, 0]


def _least_room(
    day: MarketDay, network: Network, test: str, flow_mw: Floats, limit_mw: Floats, lost: Ints
) -> list[Tally]:
    """Arrays are [direction, line, quarter]. An area with no limited line needs and has zero."""
    count, quarters = flow_mw.shape[1:]
    touches = _touches(day, network)[:, :count]
    names = np.array([*network.monitored, None], dtype=object)
    tallies = []
    for side, direction in enumerate(_DIRECTIONS):
        room_mw = np.round(limit_mw[side] - flow_mw[side], 6)
        line = np.full((len(touches), quarters), -1)
        for area, touching in enumerate(map(np.flatnonzero, touches)):
            if len(touching):
                least = touching[room_mw[touching].argmin(axis=0)]
                line[area] = np.where(np.isfinite(room_mw[touching]).any(axis=0), least, -1)
        flow, limit, outage = (
            np.vstack([values[side], np.full(quarters, none)])[line, np.arange(quarters)]
            for values, none in ((flow_mw, 0), (limit_mw, 0), (lost, -1))
        )
        labels = {"branch": names[line], "outage": names[outage]}
        tolerance_mw = day.settings.sufficiency_tolerance_mw
        tallies.append(Tally(test, direction, {"flow": flow}, {"limit": limit}, tolerance_mw, labels=labels))
    return tallies


def _touches(day: MarketDay, network: Network) -> Flags:
    """[area, branch or interface]: whether it has an end in the area."""
    ends = abs(network.weights) @ abs(network.branches.incidence)
    return (ends @ day.footprint.area_nodes.T.astype(float)).T > 0


def _dc_flow_mw(day: MarketDay, network: Network, scenario: str) -> Floats:
    """[DC line, quarter]: the scenario's day-ahead set-points, else those of the energy scenario."""
    rows, names = day.result("dc_setpoints", "dam"), [network.branches.names[line] for line in network.branches.dc]
    own = rows.filter(pl.col("scenario") == scenario)
    rows = own if own.height else rows.filter(pl.col("scenario") == "energy")
    return cleared.by_quarter(day, to_array(rows, "branch", names, day.grid("dam"), "flow_mw"))


def _unserved_mw(day: MarketDay, balance: str) -> Floats:
    return cleared.shortfall_mw(day, f"{balance}_short") - cleared.shortfall_mw(day, f"{balance}_surplus")
