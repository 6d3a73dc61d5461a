"""A MATPOWER case as a market whose every interval is its DC optimal power flow."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.interpolate import make_interp_spline

from dame_models.arrays import Floats
from schemas.errors import InputError
from schemas.vocabulary import DEFAULT_AREA
from tasks.importers.case_files import Imported
from tasks.importers.hard_limits import cost_steps, hard_settings, rows_frame
from tasks.importers.matpower_file import PIECEWISE, MatpowerFile, read_matpower_file
from tasks.wording import count

CURVE_STEPS = 20
_ISOLATED = 4
_LEAST_REACTANCE_PU = 1e-6
_HEADROOM = 1.1
_LAP = "LAP"
Rows = list[dict[str, Any]]


def read_matpower(path: Path, curve_steps: int = CURVE_STEPS) -> Imported:
    """Nodes are bus numbers. Generators `G1`, branches `L1` and DC lines `DC1` are numbered by their rows."""
    file = read_matpower_file(path)
    notes: list[str] = []
    buses = file.bus.filter(pl.col("BUS_TYPE") != _ISOLATED).select(
        "BUS_I", node=_node("BUS_I"), mw=pl.col("PD") + pl.col("GS")
    )
    live = buses["BUS_I"].implode()
    connected = (
        (pl.col("BR_STATUS") > 0)
        & pl.col("F_BUS").is_in(live)
        & pl.col("T_BUS").is_in(live)
        & (pl.col("F_BUS") != pl.col("T_BUS"))
    )
    ac, dc = file.branch.filter(connected), file.dcline.filter(connected)
    running = file.gen.filter(pl.col("GEN_STATUS") > 0, pl.col("GEN_BUS").is_in(live))
    branches, interfaces = _branches(ac, dc, file.base_mva, notes)
    running = _with_reach(path, running, buses["mw"], notes)
    resources, bids = _generators(file, running, curve_steps, notes)

    loaded = buses.filter(pl.col("mw") > 0)
    load_mw = round(float(loaded["mw"].sum()), 9)
    if loaded.height:
        resources.append({"resource": "LOAD", "kind": "load", "node": _LAP})
        bids.append({"resource": "LOAD", "mw": load_mw, "price": None})
    for node, mw in buses.filter(pl.col("mw") < 0).select("node", "mw").iter_rows():
        resources.append({"resource": f"INJECTION_{node}", "kind": "generator", "node": node, "pmax_mw": -mw})
        bids.append({"resource": f"INJECTION_{node}", "mw": -mw, "price": None})
    steps = pl.DataFrame(bids, schema={"resource": pl.String, "mw": pl.Float64, "price": pl.Float64})
    frames = {
        "nodes": buses.select(
            "node", lap=pl.when(pl.col("mw") > 0).then(pl.lit(_LAP)), load_share=pl.col("mw").clip(lower_bound=0)
        ),
        "branches": branches,
        "interfaces": interfaces,
        "resources": rows_frame(resources),
        "bids": steps.with_columns(product=pl.lit("energy")),
        "forecasts": pl.DataFrame({"name": [DEFAULT_AREA], "mw": [load_mw]}),
    }
    idle = {
        "bus": file.bus.height - buses.height,
        "branch": file.branch.height + file.dcline.height - branches.height,
        "generator": file.gen.height - running.height,
    }
    if any(idle.values()):
        notes.append(f"Isolated or out of service: {', '.join(count(n, what) for what, n in idle.items() if n)}.")
    if file.other_fields:
        notes.append(f"Not carried over: {', '.join('mpc.' + name for name in file.other_fields)[:200]}.")
    summary = [
        f"MATPOWER {path.name}: {count(buses.height, 'bus')}, {count(branches.height, 'branch')}, "
        f"{count(running.height, 'generator')} and {load_mw:,.1f} MW of load, "
        "the same on any trade date (such as 2020-01-01).",
        "Not carried over: voltages, reactive power, line charging, areas and zones, ramp rates and start costs. Every "
        "generator stays on, and hard limits are soft at a high penalty, so check that `shortfalls` is empty.",
    ]
    return Imported(hard_settings(steps["price"]), frames, [*summary, *notes])


def _node(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Int64).cast(pl.String)


def _finite(limit: pl.Expr) -> pl.Expr:
    return pl.when(limit.is_finite()).then(limit)


def _with_reach(path: Path, running: pl.DataFrame, load_mw: pl.Series, notes: list[str]) -> pl.DataFrame:
    """A bid must end somewhere, so an infinite limit becomes one a little past all that the rest could take or give."""
    pmin, pmax = pl.col("PMIN"), pl.col("PMAX")
    unlimited = running.filter(pmin.is_infinite() | pmax.is_infinite())
    if unlimited.is_empty():
        return running
    if running["PMIN"].is_infinite().any() and running["PMAX"].is_infinite().any():
        row = running.filter(pmin.is_infinite())["row"][0]
        raise InputError(
            f"{path}, mpc.gen, row {row}, column PMIN: with supply and demand both unlimited, no bid has an end; "
            "give one of them a limit"
        )
    notes.append(f"With no limit, {count(unlimited.height, 'generator')} bid past all that the grid could use.")
    most_taken = load_mw.clip(lower_bound=0).sum() - pmin.clip(upper_bound=0).sum()
    most_given = pmax.clip(lower_bound=0).sum() - load_mw.clip(upper_bound=0).sum()
    return running.with_columns(
        PMAX=_finite(pmax).fill_null((_HEADROOM * pl.max_horizontal(most_taken, pmin)).floor() + 1),
        PMIN=_finite(pmin).fill_null(-(_HEADROOM * pl.max_horizontal(most_given, -pmax)).floor() - 1),
    )


def _branches(
    ac: pl.DataFrame, dc: pl.DataFrame, base_mva: float, notes: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Branches, and as interfaces the limits that are not the same both ways: angle differences and DC ranges."""

    def rating(column: str) -> pl.Expr:
        return pl.when(pl.col(column).is_between(0, np.inf, closed="none")).then(column)

    def flow_at(angle: str) -> pl.Expr:
        limited = (pl.col(angle).abs() < 360) & ((pl.col("ANGMIN") != 0) | (pl.col("ANGMAX") != 0))
        return pl.when(limited).then(100 * (pl.col(angle) - pl.col("SHIFT")).radians() / pl.col("reactance_pu"))

    ends = {"from_node": _node("F_BUS"), "to_node": _node("T_BUS")}
    reactance = pl.col("BR_X") * pl.col("TAP").replace(0, 1) * 100 / base_mva
    ac = ac.with_columns(
        **ends,
        branch=pl.format("L{}", "row"),
        reactance_pu=reactance.replace(0, _LEAST_REACTANCE_PU),
        resistance_pu=pl.col("BR_R") * 100 / base_mva,
        limit_mw=rating("RATE_A"),
        emergency_limit_mw=pl.when(rating("RATE_C") > rating("RATE_A")).then("RATE_C"),
        phase_shift_deg="SHIFT",
    )
    if ties := ac.filter(BR_X=0).height:
        notes.append(f"A reactance of zero became {_LEAST_REACTANCE_PU:g} per unit ({count(ties, 'branch')}).")
    forward, limit = pl.col("reactance_pu") > 0, pl.col("limit_mw").fill_null(np.inf)
    low = pl.when(forward).then(flow_at("ANGMIN")).otherwise(flow_at("ANGMAX"))
    high = pl.when(forward).then(flow_at("ANGMAX")).otherwise(flow_at("ANGMIN"))
    angles = ac.filter((low > -limit) | (high < limit)).select(
        "branch", interface="angle_" + pl.col("branch"), min_mw=low, max_mw=high
    )
    dc = dc.with_columns(
        **ends,
        branch=pl.format("DC{}", "row"),
        kind=pl.lit("dc"),
        limit_mw=_finite(pl.max_horizontal(pl.col("PMIN", "PMAX").abs())),
    )
    ranges = dc.filter(pl.col("PMIN") != -pl.col("PMAX")).select(
        "branch", interface="range_" + pl.col("branch"), min_mw=_finite(pl.col("PMIN")), max_mw=_finite(pl.col("PMAX"))
    )
    if dc.height:
        notes.append(f"Not carried over: the losses of {count(dc.height, 'DC line')}.")
    return pl.concat([ac, dc], how="diagonal"), pl.concat([angles, ranges])


def _generators(file: MatpowerFile, running: pl.DataFrame, curve_steps: int, notes: list[str]) -> tuple[Rows, Rows]:
    """Output below zero, as of a dispatchable load or a pump, is an export beside the generator."""
    resources: Rows = []
    bids: Rows = []
    curved, concave, overstated = 0, 0, 0.0
    for row, node, pmin, pmax in running.select("row", _node("GEN_BUS"), "PMIN", "PMAX").iter_rows():
        model, terms = file.costs[row - 1]
        cost, corners = _cost_curve(model, terms, pmin, pmax, curve_steps)
        mw = np.unique([pmin, pmax, *(point for point in (0.0, *corners) if pmin + 1e-6 < point < pmax - 1e-6)])
        concave += not cost_steps(mw.tolist(), cost(mw).tolist())[1]
        excess = ((cost(mw[1:]) + cost(mw[:-1])) / 2 - cost((mw[1:] + mw[:-1]) / 2)).max(initial=0)
        curved, overstated = curved + (excess > 1e-6), overstated + excess
        supply, demand = mw[mw >= 0], -mw[mw <= 0][::-1]
        fixed_cost = float(cost(np.array([min(max(pmin, 0), pmax)]))[0])
        if pmax > 0:
            committed = {"pmin_mw": max(pmin, 0.0), "min_load_cost_per_h": fixed_cost, "must_run": True}
            limit = {"pmax_mw": pmax if np.isfinite(file.gen["PMAX"][row - 1]) else None}
            resources.append({"resource": f"G{row}", "kind": "generator", "node": node, **limit, **committed})
            steps = cost_steps(supply.tolist(), cost(supply).tolist())[0]
            bids += [{"resource": f"G{row}", "mw": end, "price": price} for end, price in steps]
        elif fixed_cost:
            notes.append(
                f"Not carried over: a fixed cost of ${fixed_cost:,.2f} an hour of G{row}, which cannot generate."
            )
        if pmin < 0:
            name = f"G{row}_demand"
            limit = {"pmax_mw": -pmin if np.isfinite(file.gen["PMIN"][row - 1]) else None}
            resources.append({"resource": name, "kind": "export", "node": node, **limit})
            steps = cost_steps(demand.tolist(), cost(-demand).tolist())[0] if pmin < pmax else []
            bids += [{"resource": name, "mw": -pmax, "price": None}] * (pmax < 0)
            bids += [{"resource": name, "mw": end, "price": 0.0 - price} for end, price in steps]
    if curved:
        notes.append(
            f"{count(curved, 'curved cost')} became {curve_steps} steps, "
            f"adding at most about ${overstated:,.2f} an hour."
        )
    if concave:
        notes.append(f"Not carried over: a cost that is not convex; its hull is used ({count(concave, 'generator')}).")
    return resources, bids


def _cost_curve(
    model: int, terms: list[float], pmin: float, pmax: float, steps: int
) -> tuple[Callable[[Floats], Floats], list[float]]:
    """$ an hour as a function of MW, and the MW at which its steps should end."""
    if model == PIECEWISE:
        return make_interp_spline(terms[::2], terms[1::2], k=1), terms[::2]
    corners = np.linspace(pmin, pmax, steps + 1).round(9).tolist() if any(terms[:-2]) else []
    return lambda mw: np.polyval(terms or [0.0], mw).astype(float), corners
