"""A quick hourly solve that gives the 15-minute one duals to start from, its line limits and a commitment to try."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from dame_models.arrays import Flags
from dame_models.clearing.run import MarketRun
from dame_models.clearing.seed import Seed
from dame_models.day_ahead import inputs
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon
from dame_models.solver.highs import NoSolution
from dame_models.solver.search.search import Search

_WORTH_SEEDING_CELLS = 3000
# The hourly commitment costs a little more at 15 minutes, so it aims well inside the gap.
_SHARE_OF_GAP = 0.4
# Forecasts that step on the hour leave less time to ramp than an hourly model supposes.
_CAUTIOUS_RAMPING_SHARE = 0.5


def hourly_seed(families: Sequence[Family], h: Horizon, beside: Executor) -> Seed | None:
    """The first hourly commitment is found `beside` the 15-minute relaxation, and others only when asked for."""
    if h.grid.minutes == 60 or h.energy.offered.sum() < _WORTH_SEEDING_CELLS:
        return None
    run, parts = MarketRun(families), 60 // h.grid.minutes
    hourly, gap = inputs.horizon(h.hourly(), h.initial, h.capacity_multiplier), _SHARE_OF_GAP * h.settings.mip_gap
    search = run.prepare(hourly, gap)
    try:
        if not run.decompose(search):
            search.relax()
    except NoSolution:
        return None
    seed = Seed.of(run.model, run.limits, search.duals).refined(parts)
    found = _improving(search, parts)
    first = beside.submit(list, islice(found, 1))

    def in_turn() -> Iterator[Flags]:
        yield from first.result()
        cautious = MarketRun(families).prepare(replace(hourly, ramping_share=_CAUTIOUS_RAMPING_SHARE), gap)
        cautious.problem.program.deadline = run.model.program.deadline
        yield from islice(_improving(cautious, parts), 1)
        yield from found

    return replace(seed, online=in_turn())


def _improving(search: Search, parts: int) -> Iterator[Flags]:
    """Ever cheaper commitments, with each hour cut into parts."""
    problem, best_cost = search.problem, np.inf
    with suppress(NoSolution):
        for _ in search.steps():
            if problem.best_x is not None and problem.best_cost < best_cost:
                best_cost = problem.best_cost
                yield np.repeat(problem.model.value("online", problem.best_x) > 0.5, parts, axis=1)
