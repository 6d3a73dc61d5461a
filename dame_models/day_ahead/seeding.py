"""A quick hourly solve that gives the 15-minute one its first prices, its line limits and commitments to try."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from dame_models.arrays import Flags
from dame_models.clearing.run import MarketRun
from dame_models.clearing.seed import Seed
from dame_models.day_ahead import inputs
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon
from dame_models.solver.highs import NoSolution
from dame_models.solver.search import tuning
from dame_models.solver.search.search import Search
from schemas.settings.markets import BUILT_IN


def hourly_seed(families: Sequence[Family], h: Horizon, beside: Executor) -> Seed | None:
    """The first hourly commitment is found at once. Each later one is found `beside` the 15-minute search."""
    built_in = h.settings.commitment_solver == BUILT_IN
    if not built_in or h.grid.minutes == 60 or h.energy.offered.sum() < tuning.WORTH_SEEDING_CELLS:
        return None
    began = time.monotonic()
    run, parts = MarketRun(families), 60 // h.grid.minutes
    hourly = inputs.horizon(h.hourly(), h.initial, h.capacity_multiplier)
    gap = tuning.SEED_SHARE_OF_GAP * h.settings.mip_gap
    try:
        search = run.prepare(hourly, gap)
        found = _improving(search, parts)
        first = list(islice(found, 1))
    except NoSolution:
        return None
    if not first:
        return None
    seed = Seed.of(search, run.limits).refined(parts)

    return replace(seed, online=_one_ahead(chain(first, found), beside), seconds=time.monotonic() - began)


def _one_ahead(seeds: Iterator[Flags], beside: Executor) -> Iterator[Flags]:
    """The same seeds, with the search for each begun when the one before is handed over."""
    coming = beside.submit(next, seeds, None)
    while (seed := coming.result()) is not None:
        coming = beside.submit(next, seeds, None)
        yield seed


def _improving(search: Search, parts: int) -> Iterator[Flags]:
    """Ever cheaper commitments, with each hour cut into parts."""
    with suppress(NoSolution):
        for x in search.improving():
            yield np.repeat(search.problem.model.statuses(x) > 0.5, parts, axis=1)
