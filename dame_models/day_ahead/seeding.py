"""A quick hourly solve that gives the 15-minute one duals to start from, its line limits and a commitment to try."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags
from dame_models.clearing.run import MarketRun
from dame_models.clearing.seed import Seed
from dame_models.day_ahead import inputs
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon
from dame_models.solver.highs import NoSolution

_WORTH_SEEDING_CELLS = 3000
# The hourly commitment costs a little more at 15 minutes, so it aims well inside the gap.
_SHARE_OF_GAP = 0.4


def hourly_seed(families: Sequence[Family], h: Horizon, beside: Executor) -> Seed | None:
    """The hourly commitment is searched for `beside` the 15-minute relaxation, which takes about as long."""
    if h.grid.minutes == 60 or h.energy.offered.sum() < _WORTH_SEEDING_CELLS:
        return None
    run, parts = MarketRun(families), 60 // h.grid.minutes
    search = run.prepare(
        inputs.horizon(h.hourly(), h.initial, h.capacity_multiplier), _SHARE_OF_GAP * h.settings.mip_gap
    )
    try:
        search.relax()
    except NoSolution:
        return None
    seed = Seed.of(run.model, run.limits, search.duals).refined(parts)

    def commit() -> Flags:
        try:
            search.run(prove=False)
        except NoSolution:
            return h.status.lower
        return np.repeat(run.model.value("online", run.model.program.x) > 0.5, parts, axis=1)

    return replace(seed, online=beside.submit(commit).result)
