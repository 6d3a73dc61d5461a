"""How fast each resource can move, and so how much reserve it can deliver in time."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared


def rates(run: Cleared) -> tuple[Floats, Floats]:
    """MW per minute by which each injection may rise and fall, as columns."""
    up, down = run.fleet.ramp_mw_per_min[:, None], run.fleet.ramp_down_mw_per_min[:, None]
    return np.where(run.sign > 0, up, down), np.where(run.sign > 0, down, up)


def windows_mw(run: Cleared) -> dict[tuple[str, ...], Floats]:
    """The most that each group of products may hold together: ramp rate x its window."""
    settings, (up, down) = run.settings, rates(run)
    return {
        UP_SERVICES: up * settings.ancillary_window_min,
        ("reg_down",): down * settings.ancillary_window_min,
        ("iru",): up * settings.reserve_window_min,
        ("ird",): down * settings.reserve_window_min,
        ("rcu",): up * settings.reliability_window_min,
        ("rcd",): down * settings.reliability_window_min,
    }
