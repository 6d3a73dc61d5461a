"""Output that a run may not choose: an operator's order, or a level that STUC or FMM has set."""

import numpy as np

from dame_models.arrays import Floats, lagged, led
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves


def pinned(energy: Curves, mw: Floats) -> Curves:
    """Output held at `mw` wherever that is not NaN."""
    where = ~np.isnan(mw)
    if not where.any():
        return energy
    mw = np.nan_to_num(mw)
    return Curves(where, mw, mw, mw[..., None], np.zeros((*mw.shape, 1)), where & False).where(where, energy)


def within_charge(timeline: Timeline, mw: Floats, soc_mwh: Floats) -> Floats:
    """Pins cut toward zero where storage, idle between them, would pass its minimum or run full."""
    fleet, hours, mw = timeline.fleet, timeline.grid.hours, mw.copy()
    for unit in np.flatnonzero(fleet.storage & ~np.isnan(mw).all(axis=1)):
        gained, spent = fleet.charge_efficiency[unit] * hours, hours / fleet.discharge_efficiency[unit]
        stored_mwh, retained = soc_mwh[unit], fleet.retained(hours)[unit, 0]
        for t in range(mw.shape[1]):
            stored_mwh *= retained
            if np.isnan(mw[unit, t]):
                continue
            room_mwh = max(fleet.energy_mwh[unit] - stored_mwh, 0)
            mw[unit, t] = np.clip(mw[unit, t], -room_mwh / gained, max(stored_mwh - fleet.min_mwh[unit], 0) / spent)
            stored_mwh -= mw[unit, t] * (spent if mw[unit, t] > 0 else gained)
    return mw


def held_level_mw(h: Horizon, fmm_mw: Floats) -> Floats:
    """FMM's levels for the resources that follow it, as far as RTD's own limits allow; NaN for the others."""
    online = h.status.upper
    top_mw = np.minimum(h.max_mw, np.maximum(h.ceiling_mw, h.lowest_mw))
    top_mw = np.where(lagged(online, h.initial.online), top_mw, np.minimum(top_mw, h.startup_mw))
    top_mw = np.where(led(online, True), top_mw, np.minimum(top_mw, h.shutdown_mw))
    level_mw = np.minimum(np.maximum(fmm_mw, h.energy.self_mw), top_mw) * online
    return within_charge(h, np.where(h.fleet.follows_fmm[:, None], level_mw, np.nan), h.initial.soc_mwh)
