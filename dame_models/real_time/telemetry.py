"""Starting a run from what plants were measured to be doing, and bringing one that is out of range back."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.readings import Readings

_NOISE_MW = 1e-6


def measured(fleet: Fleet, dispatch: State, off_range: Flags, readings: Readings) -> tuple[State, Flags]:
    """The starting point, and which resources are outside their range because of a reading, now or earlier.

    A reading does not change a unit's status, so an offline unit's output is not read.
    """
    was_read = ~np.isnan(readings.mw) & dispatch.online
    mw = np.where(was_read, readings.mw, dispatch.mw)
    soc_mwh = np.where(np.isnan(readings.soc_mwh), dispatch.soc_mwh, readings.soc_mwh)
    outside = (mw > fleet.pmax_mw + _NOISE_MW) | (mw < fleet.pmin_mw - _NOISE_MW)
    start = replace(dispatch, mw=mw, ren_mw=np.where(was_read, mw, dispatch.ren_mw), soc_mwh=soc_mwh)
    return start, (was_read | off_range) & outside & dispatch.online


def returning_mw(timeline: Timeline, start: State, off_range: Flags) -> Floats:
    """Where a resource is held as it ramps back to its range; NaN elsewhere.

    An outage, a forecast or a bid that narrows the range takes effect at once, as it always does.
    """
    fleet, energy = timeline.fleet, timeline.energy
    minutes = timeline.grid.minutes * np.arange(1, timeline.grid.count + 1)
    pmin_mw, pmax_mw = fleet.pmin_mw[:, None], fleet.pmax_mw[:, None]
    falling_mw = start.mw[:, None] - fleet.ramp_down_mw_per_min[:, None] * minutes
    rising_mw = start.mw[:, None] + fleet.ramp_mw_per_min[:, None] * minutes
    above = (falling_mw > pmax_mw + _NOISE_MW) & (energy.top_mw >= pmax_mw)
    below = (rising_mw < pmin_mw - _NOISE_MW) & (energy.base_mw == pmin_mw) & (rising_mw != 0)
    held = np.logical_and.accumulate(
        (above | below) & energy.offered & (off_range & ~fleet.hourly_block)[:, None], axis=1
    )
    return np.where(held, np.where(above, falling_mw, rising_mw), np.nan)
