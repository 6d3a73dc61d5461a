"""What the shadow prices of group limits and energy budgets add to the cost of a resource's MW."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.budgets import budgets_of
from dame_models.verify.markets.capacity import DOWNWARD, UPWARD
from dame_models.verify.markets.groups import group_sides


def group_cost(run: Cleared, product: str, pass_name: str) -> Floats:
    """$ per hour for one more MW of a product, in the resource's own direction."""
    cost = np.zeros((len(run.fleet), run.grid.count))
    for each in group_sides(run) if run.rows("binding_groups").height else ():
        weights = each.weights
        if product != "energy":
            direction = (product in UPWARD) - (product in DOWNWARD)
            weights = (weights * run.fleet.sign * direction).clip(0)
        cost += weights.T @ each.published(run, pass_name)
    return cost


def budget_cost(run: Cleared, scenario: str, pass_name: str) -> Floats:
    """$ per hour for one more MW that is delivered along `energy` or `ren`."""
    cost = np.zeros((len(run.fleet), run.grid.count))
    rows = run.rows("binding_budgets").filter(pass_name=pass_name, scenario=scenario)
    for budget in budgets_of(run) if rows.height else ():
        own, price = budget.own(rows), np.zeros(run.grid.count)
        np.add.at(price, run.grid.index(own["interval_start"]), (own["binding_side"] * own["shadow_price"]).to_numpy())
        # The day-ahead market is one run, and each real-time interval is a run of its own.
        price = price.sum() if run.day_ahead else price
        cost += np.outer(budget.weights, price * budget.hours(run.grid) / run.grid.hours)
    return cost


def is_budgeted(run: Cleared) -> np.ndarray:
    """[resource]: whether any budget counts its energy."""
    budgets = budgets_of(run) if run.day.case["energy_budgets"].height else []
    return sum((budget.weights for budget in budgets), np.zeros(len(run.fleet))) > 0
