"""What the sufficiency tests before each hour are shown."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.horizon import Horizon
from dame_models.real_time.plan import QUARTERS_PER_HOUR, Plan
from dame_models.sufficiency import Outlook


def outlook(h: Horizon, plan: Plan, quarter: int, import_mw: Floats, load_mw: Floats) -> Outlook:
    """`h` is the STUC horizon that is about to be run."""
    hour, span, status = slice(QUARTERS_PER_HOUR), slice(quarter, quarter + QUARTERS_PER_HOUR), h.status
    physical = h.fleet.physical
    online = (plan.decided.online[:, span] & status.upper[:, hour] | status.lower[:, hour]) & physical[:, None]
    return Outlook(
        first_quarter=quarter,
        mw=np.where(physical, h.initial.mw, 0.0),
        was_online=h.initial.online & physical,
        online=online,
        can_start=status.upper[:, hour] & ~online,
        can_stop=online & ~status.lower[:, hour] & np.logical_or.accumulate(status.may_stop[:, hour], axis=1),
        min_mw=h.energy.self_mw[:, hour],
        max_mw=h.max_mw[:, hour],
        held_up_mw=h.held_up_mw[:, hour],
        held_down_mw=h.held_down_mw[:, hour],
        soc_mwh=h.initial.soc_mwh,
        import_mw=import_mw,
        load_mw=load_mw,
    )
