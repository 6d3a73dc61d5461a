"""Output that a run may not choose: an operator's order, or an hourly block at the level STUC set."""

import numpy as np

from dame_models.arrays import Floats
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
    """Pins cut toward zero where storage, idle between them, would run empty or full."""
    fleet, hours, mw = timeline.fleet, timeline.grid.hours, mw.copy()
    for unit in np.flatnonzero(fleet.storage & ~np.isnan(mw).all(axis=1)):
        gained, spent = fleet.charge_efficiency[unit] * hours, hours / fleet.discharge_efficiency[unit]
        stored_mwh = soc_mwh[unit]
        for t in np.flatnonzero(~np.isnan(mw[unit])):
            room_mwh = max(fleet.energy_mwh[unit] - stored_mwh, 0)
            mw[unit, t] = np.clip(mw[unit, t], -room_mwh / gained, max(stored_mwh, 0) / spent)
            stored_mwh -= mw[unit, t] * (spent if mw[unit, t] > 0 else gained)
    return mw
