"""Multi-stage generators: which configuration each plant is in, its moves, and their minimum times and costs.

A plant keeps its own status and awards, as one resource. These rows share them out among its configurations.
"""

from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, whole_intervals
from dame_models.formulation.commitment import latest
from dame_models.formulation.configured_awards import configured_awards
from dame_models.formulation.formulation import BY_CONFIGURATION, BY_TRANSITION, TIE, Formulation
from dame_models.formulation.horizon import ConfigurationLimits, Horizon
from dame_models.market_data.configurations import members
from dame_models.solver.algebra import Terms, add, previous, times, total, window


def configurations(m: Formulation, h: Horizon) -> None:
    """The rows of `_moves`, `_levels` and `_minimum_times`, and those of `configured_awards`"""
    limits, each = h.status.configurations, h.fleet.configurations
    if limits is None:
        return
    m.parts = {"configuration": each.plant, "transition": each.moves.plant}
    _moves(m, h, limits)
    _levels(m, h, limits)
    if h.market != "rtd":
        _minimum_times(m, h, limits)
    configured_awards(m, h, limits)


def _moves(m: Formulation, h: Horizon, limits: ConfigurationLimits) -> None:
    """configured[t] - configured[t-1] = moves into it - moves out of it;  sum(configured) = online;
    sum(moves from off) = started
    """
    each, moves, hours = h.fleet.configurations, h.fleet.configurations.moves, h.grid.hours
    m.variable("configuration", limits.opens, upper=limits.upper, by=BY_CONFIGURATION)
    m.view("configured", "configuration", latest(limits.opens), np.zeros(limits.upper.shape))
    m.cost("configured", each.min_load_cost_per_h[:, None])
    # A rolling model has room for every listed move, so that it need not be compiled again for one.
    listed = limits.may_move | moves.listed[:, None] & (h.market != "dam")
    m.variable("transition", listed, upper=limits.may_move, by=BY_TRANSITION)
    m.variable("forced_transition", limits.may_force, upper=1, by=BY_TRANSITION)
    m.implied += ["configuration", "transition", "forced_transition"]
    for block in ("transition", "forced_transition"):
        m.cost(block, moves.cost[:, None] / hours)
        m.cost(block, TIE, "tie")

    def change(v: Any) -> Terms:
        entered, left = (total(members(end, len(each)), _moved(v)) for end in (moves.target, moves.source))
        return v.configuration - previous(v.configured) - entered + left

    initially = each.active(limits.before[:, None]) * (np.arange(h.grid.count) == 0)
    m.constraint("configuration_change", limits.opens, change, initially, initially, by=BY_CONFIGURATION)
    plants = each.most(limits.opens, False)
    m.constraint("one_configuration", plants, lambda v: 0, 0, 0, less={"configured": 1.0, "online": -1.0})
    starts: Floats = moves.starts[:, None].astype(float)
    less: dict[str, Floats | float] = {"started": -1.0, "transition": starts, "forced_transition": starts}
    m.constraint("configured_start", plants, lambda v: 0, 0, 0, less=less)


def _levels(m: Formulation, h: Horizon, limits: ConfigurationLimits) -> None:
    """at_least[c] = sum(configured, over c and the plant's higher configurations)

    These are the binaries, with the plant's status as the lowest of them. Rounding one up moves the plant up, just as
    rounding a status up turns a unit on, and branching on one splits the configurations into lower and higher.
    """
    each = h.fleet.configurations
    rank = np.arange(len(each))
    same_plant = each.plant[:, None] == each.plant
    higher = same_plant & (rank[:, None] <= rank)
    above_lowest = rank > each.lowest[each.plant]
    where = limits.opens & above_lowest[:, None]
    lower = h.status.lower[each.plant] & ~((same_plant & ~higher) @ limits.upper)
    added_mw = np.diff(each.pmax_mw, prepend=0).clip(0) + 1
    m.status("at_least", where, lower, higher @ limits.upper, added_mw, "at_level", by=BY_CONFIGURATION)
    m.view("at_level", "at_least", latest(limits.opens), np.zeros(where.shape))
    m.constraint(
        "configuration_level", where, lambda v: v.at_least - total(higher, v.configuration), 0, 0, by=BY_CONFIGURATION
    )


def _minimum_times(m: Formulation, h: Horizon, limits: ConfigurationLimits) -> None:
    """sum(moves in over the last min_up) <= configured[t];  sum(moves out over the last min_down) <= 1 - configured[t]

    A forced move may cut a minimum time short. Where one can fall in the window, the row bars only the other moves.
    """
    each, moves, now = h.fleet.configurations, h.fleet.configurations.moves, np.arange(h.grid.count)
    into, out_of = members(moves.target, len(each)), members(moves.source, len(each))
    stops = (moves.target < 0)[:, None] & ~h.configured["energy"].offered[moves.source]

    def rows(name: str, minutes: Floats, begins: Any, ends: Any, overrides: Flags, side: int) -> Flags:
        length: Ints = np.maximum(whole_intervals(minutes, h.grid), 1)[:, None]
        first = now - length + 1
        overridden = latest(ends @ overrides > 0) >= np.maximum(first, 0)

        def begun(v: Any, last: Ints) -> Terms:
            return window(total(begins, _moved(v)), first, last, v.configuration)

        def held(v: Any) -> Terms:
            return add(begun(v, now), times(side, v.configuration))

        def barred(v: Any) -> Terms:
            return add(begun(v, now - 1), times(length, total(ends, v.transition)))

        matters = limits.opens & ((length > 1) | (side < 0))
        m.constraint(name, matters & ~overridden, held, upper=max(side, 0), by=BY_CONFIGURATION)
        # A listed stop out of a configuration that is ruled out is as free of its minimum time as a forced move.
        applies = limits.opens & overridden & (length > 1) & ~(ends @ (overrides & limits.may_move) > 0)
        m.constraint(f"{name}_unforced", applies, barred, upper=length, by=BY_CONFIGURATION)
        return overridden

    forced = rows(
        "configuration_up_time", each.min_up_min, into, out_of, limits.may_force | stops & limits.may_move, -1
    )
    rows("configuration_down_time", each.min_down_min, out_of, into, limits.may_force, 1)
    m.constraint(
        "one_move",
        limits.opens & forced,
        lambda v: total(into, _moved(v)) - v.configuration,
        upper=0,
        by=BY_CONFIGURATION,
    )


def _moved(v: Any) -> Terms:
    return add(v.transition, v.forced_transition)
