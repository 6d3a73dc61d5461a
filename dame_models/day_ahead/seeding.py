"""A quick hourly solve that gives the 15-minute one a commitment to try and the line limits it will need."""

from collections.abc import Sequence

from dame_models.clearing.run import Seed
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon


def hourly_seed(families: Sequence[Family], horizon: Horizon) -> Seed | None:
    return None
