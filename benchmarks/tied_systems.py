"""Copies of RTS-GMLC tied in a ring, with made-up ties and perturbed costs: a larger system of the same kind."""

from datetime import date

import numpy as np
import polars as pl

from schemas.case import Case
from schemas.inputs import BRANCHES
from tasks.importers.rts_gmlc import rts_gmlc_case

_NAMES = ("area", "node", "zone", "lap", "branch", "from_node", "to_node", "resource", "sc", "name", "region")
_COSTS = {"bids": ["price"], "default_bids": ["price"], "startup_costs": ["cost"], "resources": ["min_load_cost_per_h"]}
_TIES = (("318", "121"), ("223", "113"))


def tied_systems(copies: int, trade_date: date) -> Case:
    """Each resource's costs are scaled by its own factor within 10%. Footprint requirements grow with the copies."""
    one = rts_gmlc_case(trade_date, trade_date)
    if copies == 1:
        return one
    random, names = np.random.default_rng(0), one["resources"]["resource"]
    tables: dict[str, list[pl.DataFrame]] = {name: [] for name in one.tables}
    for copy in range(copies):
        factor = pl.col("resource").replace_strict(names, random.uniform(0.9, 1.1, len(names)))
        for name, frame in one.tables.items():
            frame = frame.with_columns((pl.col(cost) * factor).round(4) for cost in _COSTS.get(name, []))
            tables[name].append(
                frame.with_columns((f"S{copy}_" + pl.col(each)).alias(each) for each in _NAMES if each in frame.columns)
            )
    ties = [
        {"branch": f"tie_{copy}_{start}", "from_node": f"S{copy}_{start}", "to_node": f"S{(copy + 1) % copies}_{end}"}
        for copy in range(copies)
        for start, end in _TIES
    ]
    tables["branches"].append(BRANCHES.conform(pl.DataFrame(ties).with_columns(reactance_pu=0.1, limit_mw=500)))
    frames = {name: pl.concat(parts) for name, parts in tables.items()}
    frames["requirements"] = frames["requirements"].group_by(pl.exclude("mw")).agg(pl.sum("mw"))
    return Case.from_frames(one.settings, frames)
