"""The published requirements are the case's own where it states them, and whole where they are estimated."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import to_array
from dame_models.day import MarketDay
from dame_models.market_data import series, spans
from dame_models.verify.cleared import Cleared
from dame_models.verify.estimated_curves import estimated_curves
from dame_models.verify.findings import Findings, flag_rows
from dame_models.verify.tables import well_formed
from schemas.results.requirements import REQUIREMENTS_TABLES
from schemas.results.revisions import REVISION_TABLES
from schemas.vocabulary import MARKETS, REQUIRED_PRODUCTS

_ESTIMATED = ("iru", "ird", "fru", "frd")


def check_requirements(day: MarketDay) -> Findings:
    own = {table.name: day.result(table.name) for table in REQUIREMENTS_TABLES}
    day = replace(day.at_day_ahead_close(), results=own)
    multipliers = day.result("capacity_multipliers")
    yield from well_formed(day, "capacity_multipliers", multipliers, None)
    outside = multipliers.filter(~pl.col("multiplier").is_between(0, 1))
    yield from flag_rows("requirement", outside, "resource", "its capacity multiplier is {multiplier}")
    for market in MARKETS:
        run = Cleared(day, market)
        rows = run.rows("requirements")
        known = pl.col("product").is_in(REQUIRED_PRODUCTS[market]) & pl.col("region").is_in(
            run.footprint.regions[1:]
        ).fill_null(True)
        stray = rows.filter(~known | (pl.col("mw") < 0))
        faults = [
            *well_formed(day, "requirements", rows, run.grid),
            *flag_rows("requirement", stray, "region", "cannot require {mw} MW of {product} here"),
        ]
        yield from faults or (*_as_stated(run), *estimated_curves(run))


def revisions_follow_inputs(run: Cleared) -> Findings:
    """Real time's requirements and base schedules are those that its runs knew, if any came after the close."""
    day = run.day
    if day.at_day_ahead_close() is day and all(day.result(table.name).is_empty() for table in REVISION_TABLES):
        return
    yield from _as_stated(run)
    if run.market == "fmm":
        source = (run.case["base_schedules"], "resource", run.fleet.names, None, run.grid)
        submitted = ~np.isnan(spans.mean(*source)) & run.fleet.eim[:, None]
        used_mw = to_array(day.result("eim_schedules"), "resource", run.fleet.names, run.grid)
        yield from run.resources.equal("base_schedule", "mw", used_mw, spans.mean(*source, absent=0), submitted)


def _as_stated(run: Cleared) -> Findings:
    settings, footprint = run.settings, run.footprint
    buys = (footprint.region_nodes & run.area_takes_part[footprint.node_area, 0]).any(axis=1)[:, None]
    shares = {"spin": settings.contingency_spin_share, "non_spin": 1 - settings.contingency_spin_share}
    stated = run.case["requirements"].partition_by("product", as_dict=True)
    for product in REQUIRED_PRODUCTS[run.market]:
        mw, given = np.zeros(run.required[product].shape), np.zeros(run.required[product].shape, dtype=bool)
        if (rows := stated.get((product,))) is not None:
            mw = spans.mean(rows, "region", footprint.regions, run.market, run.grid, absent=0)
            given = ~np.isnan(spans.mean(rows, "region", footprint.regions, run.market, run.grid))
        if share := settings.contingency_reserve_share * shares.get(product, 0):
            load_mw = series.forecast_mw(run.case, footprint.areas, run.market, run.grid)
            mw[0] += share * np.nansum(load_mw[~footprint.eim], axis=0).clip(0)
        estimated = product in _ESTIMATED and settings.uncertainty_method != "none"
        what = f"the {product} requirement"
        yield from run.regions.equal("requirement", what, run.required[product], mw * buys, given | (not estimated))
