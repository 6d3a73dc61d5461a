"""Whether a table's rows are well formed. The arithmetic checks rely on this."""

import math

import numpy as np
import polars as pl

from dame_models.day import MarketDay
from dame_models.verify.findings import Findings, flag_rows
from schemas.results import RESULTS
from schemas.table import NUMBER
from schemas.trade_calendar import Grid

_NO_ROW = pl.lit(False)


def well_formed(
    day: MarketDay, name: str, rows: pl.DataFrame, grid: Grid | None, may_repeat: pl.Expr = _NO_ROW
) -> Findings:
    """No empty required cell, NaN, unknown word or name, repeated key, or time off `grid`."""
    if rows.is_empty():
        return
    table = RESULTS[name]
    # A monthly charge may name a resource that has since left the case.
    known = {} if name == "ledger" else {"resource": day.fleet.names, "area": day.footprint.areas}
    faults = {}
    for column in table.columns:
        values = rows[column.name]
        if column.required and values.has_nulls():
            faults[f"has no {column.name}"] = values.is_null()
        if column.dtype == NUMBER and not math.isfinite(values.sum()):
            faults[f"has a {column.name} that is not a finite number"] = ~values.is_finite()
        words = column.choices or known.get(column.name)
        if words and not {None, *words}.issuperset(values.unique()):
            faults[f"has the unknown {column.name} {{{column.name}}}"] = ~values.is_in(words)
    if grid and "interval_start" in rows.columns:
        offset_us = rows["interval_start"].to_physical().fill_null(0).to_numpy() - grid.edges_us[0]
        interval, rest = np.divmod(offset_us, grid.minutes * 60_000_000)
        faults["is at no interval of the trade day"] = pl.Series((interval < 0) | (interval >= grid.count) | (rest > 0))
    if rows.n_unique(table.key) < rows.height:
        faults["is repeated"] = rows.select(pl.struct(table.key).is_duplicated() & ~may_repeat).to_series()
    subject = next((column for column in ("resource", "branch", "area", "location") if column in rows.columns), None)
    for fault, wrong in faults.items():
        if wrong.any():
            yield from flag_rows("well_formed", rows.filter(wrong), subject, f"a row of {name} {fault}")
