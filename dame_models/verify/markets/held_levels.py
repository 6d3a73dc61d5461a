"""A resource with `dispatch_minutes` of 15 stays at FMM's level in RTD, and takes no flexible ramp there."""

import numpy as np

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.ramping import start_and_stop_limits_mw
from dame_models.verify.markets.storage import is_spent


def held_levels(run: Cleared) -> Findings:
    """It leaves that level only as far as its range, a start, a stop or its stored energy makes it."""
    if not run.follows_fmm.any():
        return
    cells, energy, held = run.resources, run.award("energy"), run.follows_fmm & run.on_bids
    yield from cells.equal("dispatch_minutes", "its flexible ramp", run.award("fru", "frd"), 0, held)
    floor_mw = np.maximum(np.minimum(run.bids("energy").self_mw, run.max_mw), run.min_mw)
    level_mw = np.clip(np.repeat(run.of("fmm").award("energy"), 3, axis=1), floor_mw, run.max_mw)
    top_mw = np.minimum(start_and_stop_limits_mw(run, run.online), run.pricing.opportunity("stop_limit_mw", np.inf))
    cut = (energy < level_mw) & (energy >= top_mw - MW) | is_spent(run, level_mw)
    yield from cells.equal("dispatch_minutes", "energy", energy, level_mw, held & run.online & ~cut)
