"""What a plant's owner has stated that bears on its award: dated data, group limits and energy budgets."""

import numpy as np
import polars as pl

from dame_models.market_data.updates import in_force
from dame_models.verify.cleared import Cleared
from dame_models.verify.ledger.owners_minimums import called_for_mw
from dame_models.verify.markets.budgets import budgets_of
from dame_models.verify.markets.groups import group_sides, passes
from schemas.inputs.plants import UPDATED_COLUMNS
from tasks.wording import dollars, figure, listed, mw


def owners_terms(run: Cleared, index: int, interval: int) -> list[str]:
    cell = (index, interval)
    return [*_updates(run, index), *_groups(run, *cell), *_budgets(run, *cell), *_minimum(run, *cell)]


def no_room_in_group(run: Cleared, index: int, interval: int, needed_mw: float) -> str | None:
    """A clause naming a group limit that leaves a resource less than it needs, beside the other members' energy."""
    others_mw = run.award("energy")[:, interval].copy()
    others_mw[index] = 0
    for each in group_sides(run):
        for group in np.flatnonzero(each.weights[:, index] > 0):
            limit_mw = each.limit_mw[group, interval]
            room_mw = max((limit_mw - each.weights[group] @ others_mw) / each.weights[group, index], 0)
            if room_mw < needed_mw - 0.01:
                limit = f"the limit of {mw(each.side * limit_mw)} on its group {each.names[group]}"
                return f"{limit} leaves it {mw(room_mw)}"
    return None


def held_level(run: Cleared, index: int, interval: int) -> list[str]:
    """Why RTD did not choose the level of a resource that follows the 15-minute market."""
    if not run.follows_fmm[index, 0]:
        return []
    level_mw = run.of("fmm").award("energy")[index, interval // 3]
    said = f"Its dispatch_minutes is 15, so the 5-minute market holds it at its 15-minute level of {mw(level_mw)}"
    if abs(run.award("energy")[index, interval] - level_mw) > 0.01:
        said += ", as far as its own limits now allow"
    return [f"{said}. It sets no price here, and takes no flexible ramp."]


def _minimum(run: Cleared, index: int, interval: int) -> list[str]:
    """A minimum that keeps a unit online has no shadow price, since prices are found with the commitment fixed."""
    if not (needed_mw := called_for_mw(run)[index, interval]):
        return []
    return [
        f"The minimum of its group or its energy budget needs {mw(needed_mw)} of it. "
        "Bid cost recovery treats that output as self-scheduled."
    ]


def _updates(run: Cleared, index: int) -> list[str]:
    rows = in_force(run.day.case, run.day.trade_date).filter(resource=run.fleet.names[index])
    changes = rows.group_by("configuration", maintain_order=True).agg(pl.col(UPDATED_COLUMNS).drop_nulls().last())
    cells = [
        f"{column} to {figure(row[column])}" + (f" in {row['configuration']}" if row["configuration"] else "")
        for row in changes.iter_rows(named=True)
        for column in UPDATED_COLUMNS
        if row[column] is not None
    ]
    return [f"For this trade day, resource_updates sets its {listed(cells)}."] if cells else []


def _groups(run: Cleared, index: int, interval: int) -> list[str]:
    said = []
    for each in group_sides(run):
        for name in passes(run):
            price = each.published(run, name)[:, interval]
            said += [
                f"Its group {each.names[group]} is at its {'maximum' if each.side > 0 else 'minimum'} of "
                f"{mw(each.side * each.limit_mw[group, interval])}{' in RUC' * (name == 'ruc')}, reserve included. "
                f"That limit has a shadow price of {dollars(price[group])}. It is the owner's own, and is in no "
                "nodal price."
                for group in np.flatnonzero((price > 0) & (each.weights[:, index] != 0))
            ]
    return said


def _budgets(run: Cleared, index: int, interval: int) -> list[str]:
    said, started = [], run.grid.at(0 if run.day_ahead else interval)
    for budget in budgets_of(run):
        if not (budget.weights[index] and budget.hours(run.grid)[interval]):
            continue
        subject = "Its energy budget" if budget.name in run.fleet.names else f"The energy budget of {budget.name}"
        for row in budget.own(run.rows("binding_budgets")).filter(interval_start=started).iter_rows(named=True):
            verb, effect = ("allows", "adds to") if row["binding_side"] > 0 else ("asks of", "takes off")
            along = " along the reliability schedule" * (row["scenario"] == "ren")
            said.append(
                f"{subject} {verb} this run's horizon {figure(row['limit_mwh'])} MWh{along}, and that limit binds. "
                f"Its shadow price of {dollars(row['shadow_price'])} a MWh {effect} the cost of its energy."
            )
        for row in budget.own(run.of("dam").rows("budget_balances")).iter_rows(named=True):
            rest = [
                f"{figure(row[f'{side}_mwh'])} MWh {side}"
                for side in ("left", "owed")
                if row[f"{side}_mwh"] is not None
            ]
            if rest:
                said.append(
                    f"{subject} has {figure(row['today_mwh'])} MWh scheduled for this day, to which real time keeps. "
                    f"The day-ahead market ends the day with {listed(rest)}."
                )
    return said
