"""How fast each resource can move, and so how much reserve it can deliver in time."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.market_data.configurations import OFF
from dame_models.verify.cleared import UP_SERVICES, Cleared


def rates(run: Cleared) -> tuple[Floats, Floats]:
    """MW per minute by which each injection may rise and fall."""
    up, down = run.configured("ramp_mw_per_min"), run.configured("ramp_down_mw_per_min")
    return np.where(run.sign > 0, up, down), np.where(run.sign > 0, down, up)


def windows_mw(run: Cleared) -> dict[tuple[str, ...], Floats]:
    """The most that each group of products may hold together: ramp rate x its window.

    Where RUC takes a multi-stage generator up, the way to its new minimum comes on top.
    """
    settings, (up, down) = run.settings, rates(run)
    final = run.after_ruc
    ren_up, ren_down = rates(final)
    lift_mw = (final.min_mw - run.award("energy")).clip(0) * (final.configuration != OFF)
    return {
        UP_SERVICES: up * settings.ancillary_window_min,
        ("reg_down",): down * settings.ancillary_window_min,
        ("iru",): up * settings.reserve_window_min,
        ("ird",): down * settings.reserve_window_min,
        ("rcu",): ren_up * settings.reliability_window_min + lift_mw,
        ("rcd",): ren_down * settings.reliability_window_min,
    }
