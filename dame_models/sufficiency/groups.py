"""Group limits in the sufficiency tests: members cannot all offer more than their group can deliver."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.market_data.groups import GroupLimits


def within_groups(
    groups: GroupLimits, sign: Floats, low_mw: Floats, high_mw: Floats, held_mw: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The least and the most injection [resource, interval], narrowed until each end keeps every group's limits.

    Members give way in proportion to their range. `held_mw` is upward and downward reserve, which uses a limit too.
    """
    low_end_mw, high_end_mw = low_mw.copy(), high_mw.copy()
    for weights, min_mw, max_mw in zip(groups.weights * sign, groups.min_mw, groups.max_mw, strict=True):
        members = np.flatnonzero(weights)
        for factor, limit_mw in ((weights[members], max_mw), (-weights[members], -min_mw)):
            if held_mw is not None:
                limit_mw = limit_mw - factor.clip(0) @ held_mw[0][members] - (-factor).clip(0) @ held_mw[1][members]
            high_end_mw[members] = _eased(high_end_mw[members], low_mw[members], factor, limit_mw)
            low_end_mw[members] = _eased(low_end_mw[members], high_mw[members], factor, limit_mw)
    return low_end_mw, high_end_mw


def _eased(mw: Floats, other_end_mw: Floats, factor: Floats, limit_mw: Floats) -> Floats:
    """Those who can lower `factor @ mw` move toward the other end of their range, until it is within the limit."""
    move_mw = np.where(factor[:, None] * (other_end_mw - mw) < 0, other_end_mw - mw, 0)
    share = (factor @ mw - limit_mw) / np.maximum(-factor @ move_mw, 1e-9)
    return mw + move_mw * share.clip(0, 1)
