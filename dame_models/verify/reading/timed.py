"""Forecasts, outages, limits, orders, meters and tags, as `market_data` resolves them, against their rows."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Names
from dame_models.day import MarketDay
from dame_models.market_data import series, spans
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import CellChecks, Findings
from dame_models.verify.reading.in_force import mean_in_force

_STAND_INS = {"dam": ("fmm", "rtd"), "fmm": ("rtd", "stuc", "dam"), "rtd": ("fmm", "stuc", "dam")}
"""Whose forecast a market takes, in turn, where it has none."""


def series_match_rows(run: Cleared) -> Findings:
    case, market, grid, areas = run.case, run.market, run.grid, run.footprint.areas
    yield from same(run.areas, "the forecast", series.forecast_mw(case, areas, market, grid), _forecast_mw(run, areas))
    right = mean_in_force(case["conformance"], "area", areas, market, grid, absent=0)
    yield from same(run.areas, "conformance", series.conformance_mw(case, areas, market, grid), right)
    for column, read in zip(
        ("import_mw", "export_mw"), series.transfer_limits_mw(case, areas, market, grid), strict=True
    ):
        right = mean_in_force(case["transfer_limits"], "area", areas, market, grid, column, np.inf)
        yield from same(run.areas, f"the transfer limit's {column}", read, right)
    if not run.day_ahead:
        orders = case["exceptional_dispatch"].with_columns(mw=pl.when("released").then(None).otherwise("mw"))
        right = mean_in_force(orders, "resource", run.fleet.names, market, grid)
        yield from same(run.resources, "its order", series.ordered_mw(case, run.fleet.names, market, grid), right)
    yield from _available(run)
    yield from _branch_limits(run)


def meters_match_rows(day: MarketDay) -> Findings:
    for table, market in (("meters", "rtd"), ("tags", "fmm")):
        source = (day.case[table], "resource", day.fleet.names, None, day.grid(market))
        cells = CellChecks(None, day.fleet.names, day.grid(market))
        yield from same(cells, f"its row of {table}", spans.mean(*source), mean_in_force(*source))


def same(cells: CellChecks, what: str, read: Floats, right: Floats) -> Findings:
    wrong = ~np.isclose(read, right, rtol=1e-9, atol=1e-6, equal_nan=True)
    return cells.flag("reading", wrong, what + " was read as {}, but the case gives {}", read, right)


def _forecast_mw(run: Cleared, names: Names) -> Floats:
    mw = np.full((len(names), run.grid.count), np.nan)
    for source in (run.market, *_STAND_INS[run.market]):
        if np.isnan(mw).any():
            mw = np.where(np.isnan(mw), mean_in_force(run.case["forecasts"], "name", names, source, run.grid), mw)
    for interval in range(1, run.grid.count):
        mw[:, interval] = np.where(np.isnan(mw[:, interval]), mw[:, interval - 1], mw[:, interval])
    return mw


def _available(run: Cleared) -> Findings:
    """With no pmax, an outage for part of an interval is weighed against the bid, which is not repeated here."""
    resources, names = run.case["resources"], run.fleet.names
    pmax_mw = resources["pmax_mw"].fill_null(np.inf).to_numpy()
    ranges = {
        names.index(str(name)): rows.select("pmin_mw", "pmax_mw").rows()
        for (name,), rows in run.case["configurations"].partition_by("resource", as_dict=True).items()
    }
    pmax_mw = np.array([min(mw, max(top for _, top in ranges.get(at, [(0, mw)]))) for at, mw in enumerate(pmax_mw)])
    right, weighed = _left_by_outages(run, names, pmax_mw)
    for plant, own in ranges.items():
        right[plant] = np.max(
            [np.minimum(right[plant], top) * (right[plant] >= least - 1e-6) for least, top in own], axis=0
        )
    if not run.day_ahead:
        tags = run.case["tags"].filter(pl.col("known_at").is_not_null())
        right = np.minimum(right, mean_in_force(tags, "resource", names, None, run.grid, absent=np.inf))
    ver = (resources["kind"] == "ver").to_numpy()
    right[ver] = np.fmin(right[ver], _forecast_mw(run, resources.filter(kind="ver")["resource"].to_list()).clip(0))
    yield from same(run.resources, "its available MW", run.available_mw, np.where(weighed, run.available_mw, right))


def _branch_limits(run: Cleared) -> Findings:
    names = run.lines.branches
    for column, read in (("limit_mw", run.lines.upper_mw), ("emergency_limit_mw", run.lines.emergency_mw)):
        right, in_part = _left_by_outages(run, names, run.case["branches"][column].fill_null(np.inf).to_numpy())
        yield from same(run.cells(names), f"its {column}", read[: len(names)], np.where(in_part, np.inf, right))


def _left_by_outages(run: Cleared, names: Names, whole_mw: Floats) -> tuple[Floats, np.ndarray]:
    """The MW left, and where something with no limit of its own is free of outages for any of the interval."""
    outages = run.case["outages"]
    left_mw = mean_in_force(outages, "name", names, run.market, run.grid, "available_mw", whole_mw)
    free_share = mean_in_force(outages.with_columns(mw=0.0), "name", names, run.market, run.grid, absent=1.0)
    return np.minimum(left_mw, whole_mw[:, None]), (free_share > 0) & np.isinf(whole_mw)[:, None] & np.isfinite(left_mw)
