"""Every sufficiency test was made, and its verdict follows from its own figures."""

import numpy as np
import polars as pl

from dame_models.arrays import to_array
from dame_models.day import MarketDay
from dame_models.verify.findings import CellChecks, Findings, flag_rows
from dame_models.verify.news import fell_back
from dame_models.verify.tables import well_formed

DAY_AHEAD_TESTS = ("offers", "reliability_capacity", "next_day_flows")
HOURLY_TESTS = ("balancing", "capacity", "ramping", "feasibility")
_KEY = ["interval_start", "area", "test", "direction"]
_ROUNDING_MW = 1e-4


def check_sufficiency(day: MarketDay, tests: tuple[str, ...]) -> Findings:
    grid, footprint, settings = day.grid("fmm"), day.footprint, day.settings
    rows, parts = (
        day.result(name).filter(pl.col("test").is_in(tests)) for name in ("sufficiency", "sufficiency_parts")
    )
    if faults := [*well_formed(day, "sufficiency", rows, grid), *well_formed(day, "sufficiency_parts", parts, grid)]:
        yield from faults
        return

    # An hour's tests are not made if all of real time fell back as it began.
    skipped = np.repeat(fell_back(day, "rt", grid)[::4], 4) & (tests == HOURLY_TESTS)
    everywhere = np.ones(len(footprint.areas), dtype=bool)
    tested = {"offers": ~footprint.eim, "reliability_capacity": ~footprint.eim, "balancing": footprint.eim}
    tested |= {"capacity": everywhere, "ramping": everywhere}
    for name in (name for name in tests if name in tested):
        for direction in ("up", "down"):
            made = to_array(
                rows.filter(test=name, direction=direction), "area", footprint.areas, grid, "passed", np.nan
            )
            absent = tested[name][:, None] & np.isnan(made) & ~skipped
            yield from CellChecks(None, footprint.areas, grid).flag(
                "complete", absent, f"has no {name} {direction} test"
            )

    test, required, available = pl.col("test"), pl.col("required_mw"), pl.col("available_mw")
    forecast = pl.when(pl.col("direction") == "up").then(required).otherwise(available)
    allowed = pl.max_horizontal(
        settings.sufficiency_tolerance_mw,
        pl.when(test == "balancing").then(settings.balancing_tolerance_share * forecast.abs()),
        pl.when(test == "ramping").then(
            (settings.ramping_tolerance_share * required).clip(settings.ramping_tolerance_mw)
        ),
    )
    vetoed = (test == "ramping") & ((test == "capacity") & ~pl.col("passed")).any().over(
        "interval_start", "area", "direction"
    )
    margin = available + allowed - required
    wrong = pl.when(vetoed).then("passed").otherwise((margin.abs() > _ROUNDING_MW) & (pl.col("passed") != (margin > 0)))
    detail = "{test} {direction} has passed = {passed} with {available_mw} MW available of {required_mw} required"
    yield from flag_rows("sufficiency", rows.filter(wrong), "area", detail)

    sums = parts.group_by(_KEY).agg(
        pl.col("mw").filter(pl.col("side") == side).sum().alias(side) for side in ("required", "available")
    )
    joined = rows.join(sums, on=_KEY, how="left", maintain_order="left").with_columns(
        pl.col("required", "available").fill_null(0)
    )
    for side in ("required", "available"):
        off = joined.filter((pl.col(f"{side}_mw") - pl.col(side)).abs() > _ROUNDING_MW)
        detail = f"{{test}} {{direction}} has {{{side}_mw}} MW {side}, but its parts sum to {{{side}}}"
        yield from flag_rows("sufficiency", off, "area", detail)
