"""The configurations, transitions and curves of multi-stage generators, against their rows."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Floats
from dame_models.day_results import offers
from dame_models.market_data.fleet import Fleet
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Finding, Findings
from dame_models.verify.markets.completeness import products_of
from dame_models.verify.reading.in_force import rows_in_force
from dame_models.verify.reading.timed import same
from schemas.case import Case

Row = Mapping[str, Any]

_CURVE = ("resource", "configuration", "market", "start", "end", "known_at")


def as_one_resource(case: Case, row: Row) -> Row:
    """A row of `resources`. A plant's is given the widest range and fastest ramps of its configurations."""
    own = [_completed(each, row) for each in _rows_of(case, "configurations", row["resource"])]
    if not own:
        return row
    notices = [_notice_min(each, row) for each in _rows_of(case, "transitions", row["resource"]) if _is_start(each)]
    widest = {name: max(each[name] for each in own) for name in ("ramp_mw_per_min", "ramp_down_mw_per_min")}
    return {
        **row,
        **widest,
        "pmin_mw": min(each["pmin_mw"] for each in own),
        "pmax_mw": min(max(each["pmax_mw"] for each in own), _first(row["pmax_mw"], math.inf)),
        "min_load_cost_per_h": 0.0,
        "start_time_min": min(notices, default=row["start_time_min"]),
        "dispatch_minutes": min(row["dispatch_minutes"], 15.0),
        "multi_stage": True,
    }


def configurations_match_rows(case: Case, fleet: Fleet) -> Findings:
    each, moves = fleet.configurations, fleet.configurations.moves
    read: dict[tuple[Any, ...], Any] = {}
    right: dict[tuple[Any, ...], Any] = {}
    for plant in case["resources"].join(case["configurations"], on="resource", how="semi").to_dicts():
        name = plant["resource"]
        own = sorted(
            _rows_of(case, "configurations", name), key=lambda r: (r["pmax_mw"], r["pmin_mw"], r["configuration"])
        )
        right[name, "its configurations, lowest first,"] = [row["configuration"] for row in own]
        right[name, "its initial_configuration"] = plant["initial_configuration"]
        for row in own:
            right[name, f"the configuration {row['configuration']}"] = _completed(row, plant)
        for row in _rows_of(case, "transitions", name):
            move = _move(row["from_configuration"], row["to_configuration"])
            right[name, move] = (_first(row["cost"], 0.0), _notice_min(row, plant))
    for index in np.flatnonzero(fleet.multi_stage):
        name, own_indices = fleet.names[index], np.flatnonzero(each.plant == index)
        read[name, "its configurations, lowest first,"] = [each.names[at] for at in own_indices]
        read[name, "its initial_configuration"] = each.named(each.stated)[index]
        for at in own_indices:
            read[name, f"the configuration {each.names[at]}"] = {c: float(getattr(each, c)[at]) for c in _COLUMNS}
        for at in np.flatnonzero(moves.listed & (moves.plant == index)):
            move = _move(each.named(moves.source)[at], each.named(moves.target)[at])
            read[name, move] = (float(moves.cost[at]), float(moves.notice_min[at]))
    for key in sorted(read.keys() | right.keys()):
        if read.get(key) != right.get(key):
            yield Finding(
                "reading", f"{key[1]} was read as {read.get(key)}, but the case gives {right.get(key)}", subject=key[0]
            )


def configured_bids_match_rows(run: Cleared) -> Findings:
    """Every configuration's submitted curves, by their ends and by two integrals of the price."""
    each = run.fleet.configurations
    if not len(each):
        return
    bids = run.case["bids"].filter(
        pl.col("resource").is_in(each.resource_names), pl.col("product").is_in(products_of(run))
    )
    cells = run.cells([f"{plant} {name}" for plant, name in zip(each.resource_names, each.names, strict=True)])
    for (product,), rows in bids.partition_by("product", as_dict=True).items():
        read = offers.submitted(run.day, run.market, str(product), configured=True)
        moment = (read.price * (read.level_mw**2 - read.from_mw**2)).sum(axis=-1) / 2
        measures = {
            "the self-scheduled or minimum MW": read.self_mw,
            "the last MW": read.top_mw,
            "the whole cost": read.cost_per_h(read.top_mw),
            "the cost weighted by level": moment,
        }
        for (what, values), right in zip(measures.items(), _measures(run, rows, product == "energy"), strict=True):
            yield from same(cells, f"{what} of its {product} bid", values, right)


def _measures(run: Cleared, rows: pl.DataFrame, is_energy: bool) -> Floats:
    """[measure, configuration, interval]."""
    each, times_us = run.fleet.configurations, run.grid.edges_us[:-1]
    curves = (
        rows.sort("mw").group_by(*_CURVE, *({"read_from"} & set(rows.columns)), maintain_order=True).agg("mw", "price")
    )
    curves = curves.with_columns(owner=pl.struct("resource", "configuration").struct.json_encode())
    owners = {(row[0], row[1]): row[2] for row in curves.select("resource", "configuration", "owner").iter_rows()}
    painted = dict(
        zip(owners, rows_in_force(curves, "owner", list(owners.values()), run.market, times_us), strict=True)
    )
    steps = [list(zip(mw, price, strict=True)) for mw, price in curves.select("mw", "price").iter_rows()]
    scheduled_mw = np.array([max((mw for mw, price in curve if price is None), default=0.0) for curve in (*steps, [])])

    none = np.full(len(times_us), -1)
    own = np.array([painted.get(key, none) for key in zip(each.resource_names, each.names, strict=True)])
    held = np.where(own >= 0, own, [painted.get((name, None), none) for name in each.resource_names])
    measures = np.zeros((4, *held.shape))
    for index in range(len(each)):
        least_mw, most_mw = (each.pmin_mw[index], each.pmax_mw[index]) if is_energy else (0.0, math.inf)
        plant_mw = scheduled_mw[held[each.plant == each.plant[index]]].max(axis=0)
        for curve in np.unique(held[index][held[index] >= 0]):
            when, top_mw = held[index] == curve, min(steps[curve][-1][0], most_mw)
            if top_mw <= 0 or top_mw < least_mw:
                continue
            measures[0, index, when] = from_mw = plant_mw[when].clip(least_mw, top_mw)
            measures[1, index, when] = top_mw
            for mw, price in steps[curve]:
                to_mw = np.maximum(min(mw, top_mw), from_mw)
                measures[2, index, when] += (price or 0) * (to_mw - from_mw)
                measures[3, index, when] += (price or 0) * (to_mw**2 - from_mw**2) / 2
                from_mw = to_mw
    return measures


_COLUMNS = (
    "pmin_mw",
    "pmax_mw",
    "ramp_mw_per_min",
    "ramp_down_mw_per_min",
    "min_load_cost_per_h",
    "min_up_min",
    "min_down_min",
)


def _completed(row: Row, plant: Row) -> dict[str, float]:
    """A row of `configurations`, with what its empty cells stand for."""
    return {
        "pmin_mw": row["pmin_mw"],
        "pmax_mw": row["pmax_mw"],
        "ramp_mw_per_min": _first(row["ramp_mw_per_min"], plant["ramp_mw_per_min"], math.inf),
        "ramp_down_mw_per_min": _first(row["ramp_mw_per_min"], plant["ramp_down_mw_per_min"], math.inf),
        "min_load_cost_per_h": _first(row["min_load_cost_per_h"], plant["min_load_cost_per_h"], 0.0),
        "min_up_min": _first(row["min_up_min"], 0.0),
        "min_down_min": _first(row["min_down_min"], 0.0),
    }


def _notice_min(row: Row, plant: Row) -> float:
    return max(_first(row["notice_min"], 0.0), _first(plant["start_time_min"], 0.0) if _is_start(row) else 0.0)


def _is_start(row: Row) -> bool:
    return row["from_configuration"] is None


def _move(source: str | None, target: str | None) -> str:
    return f"the cost and notice of the move from {source or '(off)'} to {target or '(off)'}"


def _rows_of(case: Case, table: str, resource: str) -> list[dict[str, Any]]:
    return [row for row in case[table].iter_rows(named=True) if row["resource"] == resource]


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)
