"""How far each resource could be dispatched in each quarter of the coming hour."""

from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.market_data.fleet import Fleet
from dame_models.sufficiency.outlook import Outlook
from schemas.trade_calendar import FMM_MINUTES


@dataclass(frozen=True)
class Range:
    """Least and most injection, as [resource, quarter]."""

    low_mw: Floats
    high_mw: Floats


def bid_range(fleet: Fleet, outlook: Outlook, schedule_mw: Floats) -> Range:
    """What the bids allow, with starts and stops that real time can still make, and without ramp limits."""
    floor, ceiling = _online_limits(fleet, outlook, schedule_mw)
    high = np.where(outlook.online | outlook.can_start, ceiling, 0)
    return _as_injections(fleet, np.where(_may_be_off(outlook), 0, floor), high)


def ramp_range(fleet: Fleet, outlook: Outlook, schedule_mw: Floats) -> Range:
    """What ramping flat out from the last dispatch reaches. An unknown dispatch limits nothing."""
    floor, ceiling = _online_limits(fleet, outlook, schedule_mw)
    may_be_on, may_be_off = outlook.online | outlook.can_start, _may_be_off(outlook)
    pinned = outlook.min_mw >= outlook.max_mw
    low, high = np.empty_like(floor), np.empty_like(floor)
    last_low = last_high = outlook.mw
    low_was_on = high_was_on = outlook.was_online | ~fleet.committed
    for quarter in range(floor.shape[1]):
        limits = floor[:, quarter], ceiling[:, quarter]
        rise = np.where(high_was_on, last_high + FMM_MINUTES * fleet.ramp_mw_per_min, fleet.startup_mw)
        rise = np.where(high_was_on & ~pinned[:, quarter], rise, np.fmax(rise, limits[0]))
        fall = np.where(low_was_on & ~pinned[:, quarter], last_low - FMM_MINUTES * fleet.ramp_down_mw_per_min, -np.inf)
        if outlook.plant_reach_mw is not None:
            fall = np.where(fleet.multi_stage, outlook.plant_reach_mw[0][:, quarter], fall)
            rise = np.where(fleet.multi_stage, outlook.plant_reach_mw[1][:, quarter], rise)
        above_shutdown = low_was_on & (last_low > fleet.shutdown_mw)
        off = may_be_off[:, quarter] & ~(outlook.online[:, quarter] & above_shutdown)
        high[:, quarter] = last_high = np.where(may_be_on[:, quarter], np.fmin(rise, limits[1]), 0)
        low[:, quarter] = last_low = np.where(off, 0, np.minimum(np.fmax(fall, limits[0]), outlook.max_mw[:, quarter]))
        low_was_on, high_was_on = ~off | ~fleet.committed, may_be_on[:, quarter] | ~fleet.committed
    return _as_injections(fleet, low, high)


def _online_limits(fleet: Fleet, outlook: Outlook, schedule_mw: Floats) -> tuple[Floats, Floats]:
    """The bid range less what is held for ancillary services, in each resource's own direction.

    Storage must have the energy (or room) for the quarter-hour, counting what its schedule adds before then.
    """
    supplies = fleet.sign[:, None] > 0
    least = np.minimum(outlook.min_mw, outlook.max_mw)
    ceiling = np.maximum(outlook.max_mw - np.where(supplies, outlook.held_up_mw, outlook.held_down_mw), least)
    floor = np.minimum(least + np.where(supplies, outlook.held_down_mw, outlook.held_up_mw), ceiling)

    hours, soc_mwh = FMM_MINUTES / 60, outlook.soc_mwh[:, None]
    into, out_of = fleet.charge_efficiency[:, None], fleet.discharge_efficiency[:, None]
    stored_mwh = soc_mwh - fleet.min_mwh[:, None] + _before(np.maximum(-schedule_mw, 0)) * hours * into
    room_mwh = fleet.energy_mwh[:, None] - soc_mwh + _before(np.maximum(schedule_mw, 0)) * hours / out_of
    bounds = -np.maximum(room_mwh, 0) / into / hours, np.maximum(stored_mwh, 0) * out_of / hours
    return np.fmin(np.fmax(floor, bounds[0]), bounds[1]), np.fmin(np.fmax(ceiling, bounds[0]), bounds[1])


def _before(mw: Floats) -> Floats:
    return np.cumsum(mw, axis=1) - mw


def _may_be_off(outlook: Outlook) -> Flags:
    return ~outlook.online | (outlook.can_stop & (outlook.held_up_mw + outlook.held_down_mw == 0))


def _as_injections(fleet: Fleet, low: Floats, high: Floats) -> Range:
    supplies = fleet.sign[:, None] > 0
    return Range(np.where(supplies, low, -high), np.where(supplies, high, -low))
