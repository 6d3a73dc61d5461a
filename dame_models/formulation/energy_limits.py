"""Limits on energy over time: a resource's daily limit, and the budgets of resources and groups.

Both count what is delivered, along energy and along ren. What storage draws is not set against what it delivers.
"""

from functools import partial
from typing import Any

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.formulation import Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import Terms, add, times, total

BUDGET_ROWS = {("energy", 1): "budget_maximum", ("energy", -1): "budget_minimum", ("ren", 1): "budget_ren_maximum"}
"""The block of rows for each schedule and side."""

_BY_BUDGET = ("budget", "horizon")


def daily_energy_limit(m: Formulation, h: Horizon) -> None:
    """sum(energy * hours over a trade day) <= what is left of the limit, along energy and along ren"""
    where = np.isfinite(h.energy_budget_mwh) & h.status.upper.any(axis=1, keepdims=True)
    if not np.isfinite(h.energy_budget_mwh).any():
        return
    hours = (h.trade_day == np.arange(where.shape[1])[:, None]) * h.grid.hours
    m.depends_on(hours)
    settings, listed_as = h.settings, Relaxation("daily_energy_limit", h.fleet.names)
    by = ("resource", "trade_day")
    m.soften("over_daily_limit", where, listed_as, settings.resource_limit_penalty / h.grid.hours, 0, by=by)

    def used(v: Any, path: str) -> Terms:
        mw = _delivered(v, h, path)
        return (0 if isinstance(mw, int) else total(hours, mw.T).T) - v.over_daily_limit

    m.constraint("daily_energy_limit", where, partial(used, path="energy"), upper=h.energy_budget_mwh, by=by)
    has_ren = where & ("rcu" in m.variables)
    m.constraint("daily_ren_limit", has_ren, partial(used, path="ren"), upper=h.energy_budget_mwh, by=by)


def energy_budgets(m: Formulation, h: Horizon) -> None:
    """least <= sum(weight * energy * hours within the span) <= most;  along ren, the maximum holds too

    A minimum gives way before a self-schedule or the power balance does, so it never forces a surplus.
    """
    if h.allowance is None:
        return
    budgets, settings = h.allowance.budgets, h.settings
    weights, hours = budgets.weights, budgets.hours(h.grid)
    m.depends_on(hours)
    applies = ((weights != 0) @ h.in_market[h.fleet.area] & hours.any(axis=1))[:, None]
    least_mwh, most_mwh = h.allowance.least_mwh[:, None], h.allowance.most_mwh[:, None]
    in_ruc = h.fixed_energy_mw is not None
    if h.fixed_energy_mw is not None:
        # What the IFM relaxed is listed already, and RUC cannot undo it.
        most_mwh = np.maximum(most_mwh, budgets.spent_mwh(h.fixed_energy_mw, h.grid)[:, None])
    capped, owing = applies & np.isfinite(most_mwh), applies & (least_mwh > 0) & (not in_ruc)
    listed_as = Relaxation("energy_budget", budgets.keys["name"].to_list())
    m.soften("over_budget", capped, listed_as, settings.resource_limit_penalty / h.grid.hours, 0, by=_BY_BUDGET)
    m.soften("under_budget", owing, listed_as, settings.self_schedule_penalty / 2 / h.grid.hours, 0, by=_BY_BUDGET)

    def excess(v: Any, path: str, side: int) -> Terms:
        spent = _over_time(times(side * hours, total(weights, _delivered(v, h, path))))
        return add(spent, times(-1, v.over_budget if side > 0 else v.under_budget))

    for (path, side), name in BUDGET_ROWS.items():
        where = (capped if side > 0 else owing) & ("rcu" in m.variables if path == "ren" else not in_ruc)
        limit_mwh = most_mwh if side > 0 else -least_mwh
        m.constraint(name, where, partial(excess, path=path, side=side), upper=limit_mwh, by=_BY_BUDGET)


def _delivered(v: Any, h: Horizon, path: str) -> Terms:
    if path == "energy":
        return add(v.energy, v.charge)
    return add(v.energy, times(h.fleet.sign[:, None], v.rcu + v.rcu_offline - v.rcd), v.ren_charge)


def _over_time(terms: Terms) -> Terms:
    """The sum over intervals, as a column."""
    if isinstance(terms, int):
        return 0
    ones: Floats = np.ones((1, terms.shape[1]))
    return total(ones, terms.T).T
