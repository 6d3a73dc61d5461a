"""The shadow prices of group limits and energy budgets, and what is listed when a budget is broken."""

from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.clearing.run import MarketRun
from dame_models.formulation.energy_limits import BUDGET_ROWS
from dame_models.formulation.group_limits import GROUP_ROWS, reserve_weights
from dame_models.formulation.horizon import Horizon

Rows = list[dict[str, Any]]

_PRICED = 1e-6


def binding_groups(run: MarketRun, count: int) -> Rows:
    h, rows = run.horizon, []
    for side, name in GROUP_ROWS.items() if h.groups.names else ():
        price = -run.model.dual(name, run.duals)[:, :count]
        limit_mw = h.groups.max_mw if side > 0 else h.groups.min_mw
        rows += [
            {
                "interval_start": h.grid.at(int(interval)),
                "group_name": h.groups.names[group],
                "pass_name": _pass_name(h),
                "binding_side": side,
                "limit_mw": limit_mw[group, interval],
                "shadow_price": price[group, interval],
            }
            for group, interval in np.argwhere(price > _PRICED)
        ]
    return rows


def binding_budgets(run: MarketRun) -> Rows:
    """Call it before the model is solved again, since it reads the pricing run's own dispatch."""
    h, rows = run.horizon, []
    if h.allowance is None:
        return []
    budgets = h.allowance.budgets
    for (path, side), name in BUDGET_ROWS.items():
        price = -run.model.dual(name, run.duals)[:, 0] * h.grid.hours
        limit_mwh = h.allowance.most_mwh if side > 0 else h.allowance.least_mwh
        rows += [
            budgets.keys.row(int(budget), named=True)
            | {
                "interval_start": h.grid.start,
                "pass_name": _pass_name(h),
                "scenario": path,
                "binding_side": side,
                "limit_mwh": limit_mwh[budget],
                "planned_mwh": budgets.spent_mwh(_delivered_mw(run, path), h.grid)[budget],
                "shadow_price": price[budget],
            }
            for budget in np.flatnonzero(price > _PRICED)
        ]
    return rows


def broken_today_mwh(run: MarketRun) -> Floats:
    """[budget]: by how much a real-time run's binding interval breaks the day's total.

    Straying from one run's part of that total breaks nothing. A minimum is missed only when the day's time runs out.
    """
    h, allowance = run.horizon, run.horizon.allowance
    assert allowance and allowance.left_today_mwh is not None and allowance.owed_today_mwh is not None
    budgets = allowance.budgets
    hours = budgets.hours(h.grid)[:, 0]
    spent_mwh = budgets.weights @ np.maximum(run.value("energy")[:, 0], 0) * hours
    is_last = (hours > 0) & (budgets.end_us <= h.grid.edges_us[1])
    missed_mwh = np.where(is_last, allowance.owed_today_mwh - spent_mwh, 0)
    return np.maximum(spent_mwh - allowance.left_today_mwh, missed_mwh)


def limited_by_group(run: MarketRun, product: str) -> Flags:
    """[resource]: whether a group's limit has a price in the first advisory interval that bears on fru, or on frd."""
    h, limited = run.horizon, np.zeros(len(run.horizon.fleet), dtype=bool)
    for side, name in GROUP_ROWS.items() if h.groups.names and h.grid.count > 1 else ():
        on_upward, on_downward = reserve_weights(side * h.groups.weights, h.fleet.sign)
        priced = -run.model.dual(name, run.duals)[:, 1] > _PRICED
        limited |= priced @ (on_upward if product == "fru" else on_downward) > 0
    return limited


def _pass_name(h: Horizon) -> str:
    if h.market != "dam":
        return h.market
    return "ifm" if h.fixed_energy_mw is None else "ruc"


def _delivered_mw(run: MarketRun, path: str) -> Floats:
    model = run.model

    def priced(block: str) -> Floats | float:
        return model.value(block, model.program.x) if block in model.columns else 0.0

    energy_mw = model.value("energy", model.program.x)
    if path == "energy":
        return energy_mw + priced("charge")
    reliability_mw = priced("rcu") + priced("rcu_offline") - priced("rcd")
    return energy_mw + run.horizon.fleet.sign[:, None] * reliability_mw + priced("ren_charge")
