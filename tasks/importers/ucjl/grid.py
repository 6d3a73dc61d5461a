"""Buses with their fixed load, lines and contingencies."""

import math

import numpy as np

from dame_models.arrays import Floats
from schemas.vocabulary import DEFAULT_AREA
from tasks.importers.instances import DAY_HOURS, free_name, runs
from tasks.importers.ucjl.draft import CaseDraft
from tasks.importers.ucjl.instance import Line

_SAME_SHAPE_MW = 1e-3
"""Published instances scale one load shape to every bus, and then round each value."""
_LEAST_DERATE_MW = 1e-6
"""A derate to zero would open the line."""
_CASE_BASE_MVA = 100
_NO_LIMIT_MW = 1e8
"""An empty emergency limit would mean the normal one."""


def add_buses(draft: CaseDraft) -> None:
    """Buses that share one shape of load are one resource at a LAP, which keeps the model and its line rows small."""
    buses = list(draft.instance.buses)
    net_mw = np.array([draft.by_interval(bus.load_mw) for bus in draft.instance.buses.values()])
    load_mw = np.maximum(net_mw, 0)
    total_mw = load_mw.sum(axis=0)
    share = load_mw.sum(axis=1) / max(total_mw.sum(), _SAME_SHAPE_MW)
    pooled = (share > 0).sum() > 1 and np.abs(load_mw - np.outer(share, total_mw)).max() <= _SAME_SHAPE_MW
    lap = free_name("LAP", buses)
    draft.tables["nodes"] = [
        {"node": bus, "load_share": float(weight), "lap": lap if pooled and weight else None}
        for bus, weight in zip(buses, share, strict=True)
    ]
    if pooled:
        _self_schedule(draft, "LOAD", "load", lap, total_mw)
    for bus, mw in zip(buses, net_mw, strict=True):
        if not pooled and mw.max() > 0:
            _self_schedule(draft, f"LOAD_{bus}", "load", bus, mw)
        if mw.min() < 0:
            _self_schedule(draft, f"INJECTION_{bus}", "import", bus, -mw)
    rest_of_day = [0.0] * (DAY_HOURS * 60 // draft.interval_min - draft.intervals)
    forecast = runs(total_mw.round(9).tolist() + rest_of_day, draft.interval_min)
    draft.tables["forecasts"] += [{"name": DEFAULT_AREA, "mw": mw, **span} for mw, span in forecast]


def _self_schedule(draft: CaseDraft, name: str, kind: str, node: str, series_mw: Floats) -> None:
    name = draft.add_resource(name, kind, node)
    for mw, span in runs(series_mw.round(9).tolist(), draft.interval_min):
        draft.bid(name, [(mw, None)] * (mw > 0), span)


def add_lines(draft: CaseDraft) -> None:
    for name, line in draft.instance.lines.items():
        _add_line(draft, name, line)
    for name, contingency in draft.instance.contingencies.items():
        draft.tables["contingencies"] += [
            {"contingency": name, "branch": line} for line in dict.fromkeys(contingency.lines)
        ]
        draft.lose(
            "the loss of a generator, which UnitCommitment.jl does not model either",
            "listed outage",
            contingency.generators,
        )


def _add_line(draft: CaseDraft, name: str, line: Line) -> None:
    rebase = _CASE_BASE_MVA / draft.instance.parameters.base_mva
    # Only the ratios of susceptances bear on flows, so their unit does not matter.
    reactance_pu = 1 / line.susceptance if line.susceptance else (line.reactance_pu or 0) * line.tap_ratio * rebase
    normal_mw = max(line.normal_mw) if line.normal_mw else None
    emergency_mw = min(line.emergency_mw) if line.emergency_mw else None
    if emergency_mw is None and normal_mw is not None and draft.instance.contingencies:
        emergency_mw = _NO_LIMIT_MW
    draft.tables["branches"].append(
        {
            "branch": name,
            "from_node": line.source,
            "to_node": line.target,
            "reactance_pu": reactance_pu,
            "resistance_pu": line.resistance_pu * rebase,
            "phase_shift_deg": math.degrees(line.shift_rad),
            "limit_mw": normal_mw,
            "emergency_limit_mw": emergency_mw,
        }
    )
    if line.normal_mw and min(line.normal_mw) != normal_mw:
        draft.tables["outages"] += [
            {"name": name, "available_mw": max(mw, _LEAST_DERATE_MW), "reason": "Normal flow limit", **span}
            for (mw,), span in draft.runs(line.normal_mw)
            if mw != normal_mw
        ]
        draft.lose(
            "an emergency limit above a lowered normal one; the derate lowers both",
            "line",
            draft.instance.contingencies,
        )
    varies = line.emergency_mw and max(line.emergency_mw) != emergency_mw
    draft.lose("an emergency limit that varies; the least is used", "line", varies)
