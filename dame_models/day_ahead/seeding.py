"""A quick hourly solve that gives the 15-minute one a basis to start from and the line limits it will need."""

from collections.abc import Sequence

from dame_models.clearing.basis import Basis
from dame_models.clearing.run import MarketRun, Seed
from dame_models.day_ahead import inputs
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon

_WORTH_SEEDING_CELLS = 3000


def hourly_seed(families: Sequence[Family], h: Horizon) -> Seed | None:
    if h.grid.minutes == 60 or h.energy.offered.sum() < _WORTH_SEEDING_CELLS:
        return None
    run = MarketRun(families)
    run.relax(inputs.horizon(h.hourly(), h.initial, h.capacity_multiplier))
    basis = Basis.of(run.model, run.limits).refined(60 // h.grid.minutes)
    return Seed(None, basis.limits[:, :-2], basis)
