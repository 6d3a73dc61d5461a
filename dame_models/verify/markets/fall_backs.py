"""An interval that fell back had no run, so the other checks pass over it. These say what it must still have."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, regrid, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import PRICE, CellChecks, Findings


def fall_backs(run: Cleared) -> Findings:
    """Each is recorded as an input, is marked, and has prices. One to the day-ahead market repeats its results."""
    marked = run.rows("solves").filter(status="fall_back")
    is_marked = _listed(run, marked)
    solves = CellChecks(run.market, ["solves"], run.grid, run.out_of_scope)
    yield from solves.flag("fall_back", is_marked & ~run.fell_back, "is marked as a fall-back, but none is recorded")
    yield from solves.flag("fall_back", run.fell_back & ~is_marked, "fell back, but is not marked")
    if not run.fell_back.any():
        return
    locations = CellChecks(run.market, run.footprint.locations, run.grid, run.out_of_scope)
    yield from locations.flag("fall_back", run.fell_back & np.isnan(run.price("energy")), "there is no energy price")

    dam, fleet = run.of("dam"), run.fleet
    scheduled = _listed(run, marked.filter(pl.col("notes").str.starts_with("fall-back to the day-ahead schedule")))
    price = regrid(dam.price("energy"), dam.grid, run.grid)
    yield from locations.equal("fall_back", "the energy price", run.price("energy"), price, scheduled, PRICE)
    quarters = run.of("fmm").grid
    base_mw = to_array(run.day.result("eim_schedules"), "resource", fleet.names, quarters)
    mw = regrid(dam.award("energy"), dam.grid, run.grid) + regrid(base_mw, quarters, run.grid)
    resources = CellChecks(run.market, fleet.names, run.grid, run.out_of_scope)
    # Storage follows its schedule only as far as it has the energy or the room.
    follows = scheduled & run.takes_part & ~fleet.storage[:, None]
    yield from resources.equal("fall_back", "energy", run.award("energy"), mw, follows)
    attributed_mw = np.minimum(regrid(dam.award("ghg"), dam.grid, run.grid), run.award("energy").clip(0))
    yield from resources.equal("fall_back", "ghg", run.award("ghg"), attributed_mw, scheduled)


def _listed(run: Cleared, solves: pl.DataFrame) -> Flags:
    return np.isin(np.arange(run.grid.count), run.grid.index(solves["interval_start"]))
