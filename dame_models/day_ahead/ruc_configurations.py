"""What residual unit commitment (RUC) may do with a multi-stage generator: start it, or move it up."""

from dataclasses import replace

import numpy as np

from dame_models.clearing.run import MarketRun
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.status_limits import in_any_interval

_NOISE_MW = 1e-6


def above_ifm(h: Horizon, ifm: MarketRun) -> Horizon:
    """RUC's horizon, with no plant below its configuration in the IFM. Offline non-spin comes off every maximum."""
    limits, each = h.status.configurations, h.fleet.configurations
    if limits is None:
        return h
    bids, floor = h.configured["energy"], ifm.configuration()
    top_mw = bids.top_mw - ifm.value("non_spin_offline")[each.plant]
    fits = bids.offered & (top_mw >= bids.base_mw - _NOISE_MW)
    above = np.arange(len(each))[:, None] >= floor[each.plant]
    barred = in_any_interval(~fits | ~h.status.upper[each.plant], limits.opens)
    upper = limits.upper & above & ~barred | each.active(floor)
    return replace(
        h,
        configured={**h.configured, "energy": bids.capped(np.maximum(top_mw, 0)).where(fits)},
        status=replace(h.status, configurations=replace(limits, upper=upper)),
    )


def as_in_ifm(h: Horizon) -> Horizon:
    """RUC's horizon, with every unit and plant held where the IFM put it."""
    status, limits, each = replace(h.status, upper=h.status.lower), h.status.configurations, h.fleet.configurations
    if limits is not None:
        rank = np.arange(len(each))[:, None]
        lowest = each.least(np.where(limits.upper, rank, np.inf))
        upper = (rank == lowest[each.plant]) & status.lower[each.plant]
        status = replace(status, configurations=replace(limits, upper=upper))
    return replace(h, status=status)
