"""What each configuration of a multi-stage generator would have made, at the prices that were published."""

import numpy as np

from dame_models.analysis.prices import energy_value_parts
from dame_models.arrays import Floats
from dame_models.day_results import configurations
from dame_models.verify.cleared import Cleared


def hourly_margins(run: Cleared, resource: int, interval: int) -> Floats:
    """[configuration]: $ an hour at its best output and that resource's price. Ramps and reserves are left aside."""
    each = run.fleet.configurations
    value = sum(energy_value_parts(run).values(), np.zeros(run.max_mw.shape))[resource, interval]
    curves = configurations.cleared_on(run.day, run.market, "energy").capped(run.available_mw[each.plant])
    mw = curves.self_mw + ((curves.level_mw - curves.from_mw) * (curves.price < value)).sum(axis=-1)
    return (mw * value - curves.cost_per_h(mw))[:, interval] - each.min_load_cost_per_h
