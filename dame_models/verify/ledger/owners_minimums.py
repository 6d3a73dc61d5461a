"""The output that a group's or a budget's minimum calls for, worked out again from the case."""

from collections.abc import Iterator

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.budgets import Budget, budgets_of
from dame_models.verify.markets.groups import group_sides


def called_for_mw(run: Cleared) -> Floats:
    """[resource, interval]: what it could not give up without breaking a minimum, and at least its `pmin_mw` if any."""
    mw = run.award("energy").clip(0)
    called = np.zeros(mw.shape)
    for weights, spare_mw in _margins(run, mw):
        members = weights > 0
        called[members] = np.maximum(called[members], mw[members] - spare_mw.clip(0) / weights[members, None])
    return np.where(called > 1e-3, np.maximum(called, run.fleet.pmin_mw[:, None]), 0)


def _margins(run: Cleared, mw: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Each minimum's weights [resource], and the weighted MW by which it is exceeded [interval]."""
    for each in (each for each in group_sides(run) if each.side < 0):
        for weights, min_mw in zip(-each.weights, -each.limit_mw, strict=True):
            yield weights, weights.clip(0) @ mw - min_mw
    for budget in budgets_of(run) if run.day.case["energy_budgets"].height else ():
        priced = budget.own(run.rows("binding_budgets")).filter(binding_side=-1)
        spare_mw = np.full(run.grid.count, _spare_mwh(run, budget) if run.day_ahead else np.inf)
        spare_mw[run.grid.index(priced["interval_start"])] = 0
        if run.day_ahead and priced.height:
            spare_mw[:] = 0
        yield budget.weights, np.where(budget.hours(run.grid) > 0, spare_mw, np.inf)


def _spare_mwh(dam: Cleared, budget: Budget) -> float:
    balance = budget.own(dam.rows("budget_balances"))
    if balance.is_empty() or (dam.settings.lookahead_hours and budget.end > dam.grid.end):
        return np.inf
    today_mwh, used_mwh = balance.select("today_mwh", "used_mwh").row(0)
    begins = max(budget.start, dam.grid.start)
    share = (min(budget.end, dam.grid.end) - begins) / (budget.end - begins)
    due_mwh = (budget.min_mwh - used_mwh + today_mwh) * share
    return float(today_mwh - due_mwh) if due_mwh > 0 else np.inf
