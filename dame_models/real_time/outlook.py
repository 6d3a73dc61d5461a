"""What the sufficiency tests before each hour are shown."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.horizon import ConfigurationLimits, Horizon
from dame_models.market_data.configurations import OFF, members
from dame_models.real_time.plan import QUARTERS_PER_HOUR, Plan
from dame_models.sufficiency import Outlook


def outlook(h: Horizon, plan: Plan, quarter: int, import_mw: Floats, load_mw: Floats) -> Outlook:
    """`h` is the STUC horizon that is about to be run."""
    hour, span, status = slice(QUARTERS_PER_HOUR), slice(quarter, quarter + QUARTERS_PER_HOUR), h.status
    physical = h.fleet.physical
    online = (plan.decided.online[:, span] & status.upper[:, hour] | status.lower[:, hour]) & physical[:, None]
    min_mw, max_mw, reach = h.energy.self_mw, h.max_mw, None
    if status.configurations is not None:
        min_mw, max_mw, reach = _within_configurations(h, status.configurations)
    return Outlook(
        first_quarter=quarter,
        mw=np.where(physical, h.initial.mw, 0.0),
        was_online=h.initial.online & physical,
        online=online,
        can_start=status.upper[:, hour] & ~online,
        can_stop=online & ~status.lower[:, hour] & np.logical_or.accumulate(status.may_stop[:, hour], axis=1),
        min_mw=min_mw[:, hour],
        max_mw=max_mw[:, hour],
        plant_reach_mw=reach,
        held_up_mw=h.held_up_mw[:, hour],
        held_down_mw=h.held_down_mw[:, hour],
        soc_mwh=h.initial.soc_mwh,
        import_mw=import_mw,
        load_mw=load_mw,
    )


def _within_configurations(h: Horizon, limits: ConfigurationLimits) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
    """Each plant's least and most MW in the configurations that it can still get to, and what it can ramp to."""
    each, curves, plants = h.fleet.configurations, h.configured_energy, h.fleet.multi_stage[:, None]
    floor_mw = np.minimum(curves.self_mw, curves.top_mw)
    moves = (limits.may_move | limits.may_force) & (each.moves.source != OFF)[:, None]
    entered = members(each.moves.target, len(each)) @ moves > 0
    started = members(each.moves.target, len(each)) @ ((limits.may_move | limits.may_force) & ~moves) > 0

    low_mw, high_mw = np.zeros((2, *floor_mw.shape))
    # NaN stands for an unknown output, which limits nothing.
    active, start_mw = h.initial.configurations.active, h.initial.mw[each.plant]
    last_low, last_high = np.where(active, start_mw, np.inf), np.where(active, start_mw, -np.inf)
    for t in range(h.grid.count):
        fall_mw, rise_mw = (
            np.minimum(r * h.grid.minutes, 1e7) for r in (each.ramp_down_mw_per_min, each.ramp_mw_per_min)
        )
        low = np.where(entered[:, t] | started[:, t], -np.inf, last_low - fall_mw)
        high = np.maximum(last_high + rise_mw, np.where(started[:, t], h.fleet.startup_mw[each.plant], -np.inf))
        high = np.fmax(np.fmin(np.where(entered[:, t], np.inf, high), curves.top_mw[:, t]), curves.base_mw[:, t])
        low = np.minimum(np.fmax(low, floor_mw[:, t]), curves.top_mw[:, t])
        low_mw[:, t] = last_low = np.where(limits.upper[:, t], low, np.inf)
        high_mw[:, t] = last_high = np.where(limits.upper[:, t], high, -np.inf)

    max_mw = each.most(curves.top_mw * limits.upper)
    min_mw = np.minimum(each.least(np.where(limits.upper, floor_mw, np.inf)), max_mw)
    reach = np.minimum(each.least(low_mw), max_mw), each.most(high_mw)
    return np.where(plants, min_mw, h.energy.self_mw), np.where(plants, max_mw, h.max_mw), reach
