"""The generators of a MATPOWER case as resources and energy bids."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.interpolate import make_interp_spline

from dame_models.arrays import Floats
from schemas.errors import InputError
from tasks.importers.hard_limits import cost_steps
from tasks.importers.matpower.file import PIECEWISE, MatpowerFile
from tasks.importers.matpower.grid import finite, node
from tasks.wording import count

_HEADROOM = 1.1
BID_COLUMNS = {"resource": pl.String, "mw": pl.Float64, "price": pl.Float64}
Rows = list[dict[str, Any]]


def with_reach(path: Path, running: pl.DataFrame, load_mw: pl.Series, notes: list[str]) -> pl.DataFrame:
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
        PMAX=finite(pmax).fill_null((_HEADROOM * pl.max_horizontal(most_taken, pmin)).floor() + 1),
        PMIN=finite(pmin).fill_null(-(_HEADROOM * pl.max_horizontal(most_given, -pmax)).floor() - 1),
    )


def resources_and_bids(
    file: MatpowerFile, running: pl.DataFrame, curve_steps: int, notes: list[str]
) -> tuple[Rows, Rows]:
    """Output below zero, as of a dispatchable load or a pump, is an export beside the generator."""
    resources: Rows = []
    bids: Rows = []
    curved, concave, overstated = 0, 0, 0.0
    for row, bus, pmin, pmax in running.select("row", node("GEN_BUS"), "PMIN", "PMAX").iter_rows():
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
            resources.append({"resource": f"G{row}", "kind": "generator", "node": bus, **limit, **committed})
            steps = cost_steps(supply.tolist(), cost(supply).tolist())[0]
            bids += [{"resource": f"G{row}", "mw": end, "price": price} for end, price in steps]
        elif fixed_cost:
            notes.append(
                f"Not carried over: a fixed cost of ${fixed_cost:,.2f} an hour of G{row}, which cannot generate."
            )
        if pmin < 0:
            name = f"G{row}_demand"
            limit = {"pmax_mw": -pmin if np.isfinite(file.gen["PMIN"][row - 1]) else None}
            resources.append({"resource": name, "kind": "export", "node": bus, **limit})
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
