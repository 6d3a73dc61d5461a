"""`Fleet` and `Footprint` against the rows of resources, start-up costs, nodes and areas."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from dame_models.verify.findings import SHOWN, Finding, Findings
from dame_models.verify.reading.configurations import as_one_resource
from schemas.case import Case
from schemas.inputs import RESOURCES
from schemas.table import NUMBER
from schemas.vocabulary import DEMAND_KINDS, PHYSICAL_KINDS

Row = Mapping[str, Any]

_TIMES = ("min_up_min", "min_down_min", "start_time_min")
_LIMITS = ("pmax_mw", "ramp_mw_per_min", "ramp_down_mw_per_min", "startup_mw", "shutdown_mw")
_WHEN_EMPTY = {
    **dict.fromkeys(("pmin_mw", "shutdown_cost", "min_load_cost_per_h", *_TIMES), 0.0),
    **dict.fromkeys(("min_mwh", "self_discharge_per_day"), 0.0),
    **dict.fromkeys((*_LIMITS, "daily_limit_mwh", "energy_mwh"), math.inf),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency", "mileage_multiplier"), 1.0),
}


def fleet_matches_rows(case: Case, fleet: Fleet, footprint: Footprint) -> Findings:
    rows, names = case["resources"].to_dicts(), case["resources"]["resource"].to_list()
    rows = [dict(as_one_resource(case, row)) for row in rows]
    tiers: dict[str, dict[float, float]] = defaultdict(dict)
    for tier in case["startup_costs"].iter_rows(named=True):
        tiers[tier["resource"]][tier["off_min"]] = tier["cost"]

    yield from _same("its name", names, fleet.names, names)
    for column, empty in _WHEN_EMPTY.items():
        yield from _same(column, names, getattr(fleet, column), [_given(row, column, empty) for row in rows])
    for column in (each.name for each in RESOURCES.columns if each.dtype == NUMBER and each.name not in _WHEN_EMPTY):
        yield from _same(column, names, fleet.column(column, 0), [_given(row, column, 0) for row in rows])
    traits = [_traits(row, tiers[row["resource"]]) for row in rows]
    for trait in traits[0] if traits else ():
        yield from _same(trait, names, getattr(fleet, trait), [each[trait] for each in traits])
    yield from _same("its node", names, [footprint.locations[at] for at in fleet.location], [r["node"] for r in rows])

    # A start is costed as each of the resource's tiers begins, and once in between.
    depth = max(map(len, tiers.values()), default=0)
    for step in range(depth + 1):
        for later_min in (0, 1):
            off_min = [[0, *sorted(tiers[name])][min(step, len(tiers[name]))] + later_min for name in names]
            right = [_start_cost(row, tiers[row["resource"]], off) for row, off in zip(rows, off_min, strict=True)]
            yield from _same("the cost of a start", names, fleet.cost_of_start(np.array(off_min, dtype=float)), right)


def footprint_matches_rows(case: Case, footprint: Footprint) -> Findings:
    nodes, names = case["nodes"].to_dicts(), case["nodes"]["node"].to_list()
    yield from _same("its name", names, footprint.nodes, names)
    yield from _same("its area", names, [footprint.areas[at] for at in footprint.node_area], [n["area"] for n in nodes])
    yield from _same("being eim", footprint.areas, footprint.eim, [role == "eim" for role in case["areas"]["role"]])
    for region, members in zip(footprint.regions, footprint.region_nodes, strict=True):
        column = "area" if region in footprint.areas else "zone"
        yield from _same(f"lying in {region}", names, members, [region in (None, node[column]) for node in nodes])

    loads = set(case["resources"].filter(kind="load")["node"].drop_nulls())
    with_shares = {node["area"] for node in nodes if node["load_share"]}
    weights = [
        _given(node, "load_share", 0)
        if node["area"] in with_shares
        else float(bool({node["node"], node["lap"]} & loads))
        for node in nodes
    ]
    yield from _same("its share of load", names, footprint.load_share, _shares(weights, [n["area"] for n in nodes]))
    in_lap = _shares(weights, [node["lap"] for node in nodes])
    for lap, read in zip(footprint.laps, footprint.spread[:, len(names) :].toarray().T, strict=True):
        right = [share * (node["lap"] == lap) for node, share in zip(nodes, in_lap, strict=True)]
        yield from _same(f"its share of {lap}", names, read, right)


def _given(row: Row, column: str, empty: float) -> float:
    return empty if row[column] is None else float(row[column])


def _traits(row: Row, tiers: Mapping[float, float]) -> dict[str, Any]:
    """By the name of `Fleet`'s attribute."""
    physical, storage = row["kind"] in PHYSICAL_KINDS, row["kind"] == "storage"
    costs_to_start = any(_start_cost(row, tiers, off_min) for off_min in (0, *tiers))
    decides = any(row[column] for column in (*_TIMES, "shutdown_cost", "min_load_cost_per_h")) or "multi_stage" in row
    hourly = physical and row["dispatch_minutes"] == 60
    block = bool(row["hourly_block"] or (hourly and "multi_stage" not in row))
    return {
        "kind": row["kind"],
        "physical": physical,
        "storage": storage,
        "sign": -1.0 if row["kind"] in DEMAND_KINDS else 1.0,
        "must_run": bool(row["must_run"]),
        "hourly_block": block,
        "follows_fmm": physical and row["dispatch_minutes"] in (15, 60) and not block,
        "committed": physical and not storage and (decides or costs_to_start or _given(row, "pmin_mw", 0) > 0),
    }


def _start_cost(row: Row, tiers: Mapping[float, float], off_min: float) -> float:
    if reached := [after_min for after_min in tiers if after_min <= off_min]:
        return tiers[max(reached)]
    return _given(row, "startup_cost", tiers[min(tiers)] if tiers else 0.0)


def _shares(weights: Sequence[float], groups: Sequence[str | None]) -> list[float]:
    """Each weight's share of its group; equal shares in a group that has no weight."""
    members: dict[str | None, list[float]] = defaultdict(list)
    for group, weight in zip(groups, weights, strict=True):
        members[group].append(weight)
    totals = {group: sum(each) for group, each in members.items()}
    return [w / totals[g] if totals[g] > 0 else 1 / len(members[g]) for g, w in zip(groups, weights, strict=True)]


def _same(what: str, names: Sequence[str], read: Any, right: Sequence[Any]) -> Iterator[Finding]:
    wrong = (
        Finding("reading", f"{what} was read as {got}, but the case gives {given}", subject=name)
        for name, got, given in zip(names, np.asarray(read).tolist(), right, strict=True)
        if got != given and not (isinstance(given, float) and math.isclose(got, given, abs_tol=1e-12))
    )
    return islice(wrong, SHOWN)
