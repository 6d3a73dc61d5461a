"""Owners' limits on groups of resources. Their duals fall on the members alone, and are in no nodal price."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.formulation.formulation import Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP
from dame_models.solver.algebra import Terms, add, times, total

GROUP_ROWS = {1: "group_maximum", -1: "group_minimum"}
"""The block of rows for each side."""

_BY_GROUP = ("group", "interval")
_UPWARD = (*HOLDING_UP, "non_spin_offline", "rcu_offline")


def group_limits(m: Formulation, h: Horizon) -> None:
    """sum(weight * energy) + the reserve that would raise that sum <= max;  mirrored for the minimum

    A limit costs more to break than held reserve does to release, since it is often a physical connection's.
    """
    groups = h.groups
    if not groups.names:
        return
    trading = ((groups.weights != 0) @ h.in_market[h.fleet.area])[:, None]
    penalty = 2 * h.settings.resource_limit_penalty * h.priority
    up_mw, down_mw = _held(h, h.held_up_mw) + h.held_offline_mw, _held(h, h.held_down_mw)
    for side, limit_mw in ((1, groups.max_mw), (-1, -groups.min_mw)):
        name, where = GROUP_ROWS[side], trading & np.isfinite(limit_mw)
        weights = side * groups.weights
        on_upward, on_downward = reserve_weights(weights, h.fleet.sign)
        room_mw = limit_mw - on_upward @ up_mw - on_downward @ down_mw
        if h.fixed_energy_mw is not None:
            # What the IFM relaxed is listed already, and RUC cannot undo it.
            room_mw = np.maximum(room_mw, weights @ h.fixed_energy_mw)
        m.soften(f"{name}_excess", where, Relaxation("group_limit", groups.names), penalty, 0, by=_BY_GROUP)
        body = partial(_used, name=name, weights=weights, on_upward=on_upward, on_downward=on_downward)
        m.constraint(name, where, body, upper=room_mw, by=_BY_GROUP)


def reserve_weights(weights: Floats, sign: Floats) -> tuple[Floats, Floats]:
    """[group, resource]: by how much a MW of upward, and of downward, reserve would raise a weighted sum of MW."""
    return np.maximum(weights * sign, 0), np.maximum(-weights * sign, 0)


def _held(h: Horizon, mw: Floats) -> Floats:
    """Real time can release reserve only where a unit may be online, so it counts none elsewhere."""
    counted: Flags | bool = h.market == "dam" or h.status.upper
    return mw * counted


def _used(v: Any, name: str, weights: Floats, on_upward: Floats, on_downward: Floats) -> Terms:
    def reserve(blocks: Sequence[str], released: str) -> Terms:
        return add(*(v[block] for block in blocks), times(-1, v[released]))

    return add(
        total(weights, v.energy),
        total(on_upward, reserve(_UPWARD, "released_up")),
        total(on_downward, reserve(HOLDING_DOWN, "released_down")),
        times(-1, v[f"{name}_excess"]),
    )
