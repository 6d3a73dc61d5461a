"""Energy budgets, read again from the case: each day keeps to its part, and hands on what it used."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_array
from dame_models.market_data.knowledge import day_ahead_cut_off
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Finding, Findings, flag_rows
from dame_models.verify.markets.groups import members, passes
from schemas.trade_calendar import Grid

_HOUR = timedelta(hours=1)
_KEY = ("name", "start", "end")
_REACHED_MWH = 1e-3


@dataclass(frozen=True)
class Budget:
    name: str
    start: datetime
    end: datetime
    min_mwh: float
    max_mwh: float
    weights: Floats  # [resource]

    def hours(self, grid: Grid) -> Floats:
        """[interval]: the time within the span."""
        start_us, end_us = (1e6 * moment.timestamp() for moment in (self.start, self.end))
        return (np.minimum(grid.edges_us[1:], end_us) - np.maximum(grid.edges_us[:-1], start_us)).clip(0) / 3.6e9

    def by_interval_mwh(self, mw: Floats, grid: Grid) -> Floats:
        return self.weights @ mw.clip(0) * self.hours(grid)

    def own(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(name=self.name, start=self.start, end=self.end)


def budgets_of(run: Cleared) -> list[Budget]:
    """Those that touch the run's trade day or its day-ahead look-ahead, each as last known at the day-ahead close."""
    close, end = day_ahead_cut_off(run.settings, run.day.trade_date), _horizon_end(run.of("dam"))
    latest: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in run.day.case["energy_budgets"].sort("known_at").iter_rows(named=True):
        if (row["known_at"] or close) <= close and row["start"] < end and row["end"] > run.grid.start:
            latest[tuple(row[column] for column in _KEY)] = row
    weights = members(run, [row["name"] for row in latest.values()])
    return [
        Budget(
            row["name"], row["start"], row["end"], _given(row["min_mwh"], -np.inf), _given(row["max_mwh"], np.inf), own
        )
        for row, own in zip(latest.values(), weights, strict=True)
    ]


def energy_budgets(run: Cleared) -> Findings:
    budgets = budgets_of(run) if run.day.case["energy_budgets"].height else []
    keys = {(each.name, each.start, each.end) for each in budgets}
    for table in ("binding_budgets", "budget_balances"):
        stray = [key not in keys for key in run.rows(table).select(_KEY).iter_rows()]
        rows = run.rows(table).filter(pl.Series(stray, dtype=pl.Boolean))
        yield from flag_rows("energy_budget", rows, "name", f"has a row of {table} for no budget of the case")
    for budget in budgets:
        faults = [*_prices(run, budget)]
        if run.market != "fmm" and budget.start < run.grid.end:
            faults += [*_balance(run, budget), *(_day_ahead if run.day_ahead else _real_time)(run, budget)]
        yield from (Finding("energy_budget", fault, run.market, budget.name) for fault in faults)
    if run.market != "fmm":
        yield from _listed_no_more_than_broken(run, budgets)


def _listed_no_more_than_broken(run: Cleared, budgets: list[Budget]) -> Findings:
    """A resource's or a group's budgets are listed together, under its name."""
    rows = run.rows("shortfalls").filter(constraint_name="energy_budget")
    for name, listed_mwh in rows.group_by("location", maintain_order=True).agg(pl.sum("mw")).iter_rows():
        broken_mwh = sum(_broken_at_most_mwh(run, each) for each in budgets if each.name == name)
        if listed_mwh > broken_mwh + MW:
            detail = f"{listed_mwh:.3f} MWh are listed, but the awards break it by {broken_mwh:.3f}"
            yield Finding("energy_budget", detail, run.market, name)


def _broken_at_most_mwh(run: Cleared, budget: Budget) -> float:
    """Infinite where the day-ahead awards do not show all that was counted."""
    if run.day_ahead:
        hidden = run.fleet.storage | ~run.takes_part[:, 0]
        if min(budget.end, _horizon_end(run)) > run.grid.end or budget.weights[hidden].any():
            return np.inf
        least_mwh, most_mwh = _share_mwh(run, budget)
        used = [budget.by_interval_mwh(mw, run.grid).sum() for mw in _schedules_mw(run).values()]
    elif budget.start < run.grid.end:
        least_mwh, most_mwh = day_total_mwh(run, budget)
        used = [_today_mwh(run, budget)]
    else:
        return 0.0
    return float(max(max(used) - most_mwh, 0) + max(least_mwh - used[0], 0))


def used_before_mwh(run: Cleared, budget: Budget) -> float:
    """As the same market left it yesterday. Failing that, real time takes the day-ahead figure, and that its share."""
    market = "dam" if run.day_ahead else "rtd"
    if (row := budget.own(run.day.earlier_result("budget_balances").filter(market=market))).height:
        return float(row["used_mwh"][0])
    if not run.day_ahead and (row := budget.own(run.of("dam").rows("budget_balances"))).height:
        return float(row["used_mwh"][0] - row["today_mwh"][0])
    sides = [mwh for mwh in (budget.min_mwh, budget.max_mwh) if np.isfinite(mwh)] or [0.0]
    return sum(sides) / len(sides) * max((run.grid.start - budget.start) / (budget.end - budget.start), 0)


def _balance(run: Cleared, budget: Budget) -> Iterator[str]:
    row = budget.own(run.rows("budget_balances"))
    if row.is_empty():
        yield "budget_balances has no row"
        return
    today_mwh = _today_mwh(run, budget)
    used_mwh = used_before_mwh(run, budget) + today_mwh
    expected = {
        "today_mwh": today_mwh,
        "used_mwh": used_mwh,
        "left_mwh": budget.max_mwh - used_mwh,
        "owed_mwh": max(budget.min_mwh - used_mwh, 0) if np.isfinite(budget.min_mwh) else np.inf,
    }
    for column, mwh in expected.items():
        if not np.isclose(stated := _given(row[column][0], np.inf), mwh, rtol=1e-9, atol=MW):
            yield f"{column} is {stated:.3f}, not {mwh:.3f}"


def _day_ahead(run: Cleared, budget: Budget) -> Iterator[str]:
    """The look-ahead is not published, so a minimum is judged only where none of its span lies there."""
    if not (budget.weights * run.takes_part[:, 0]).any():
        return
    least_mwh, most_mwh = _share_mwh(run, budget)
    listed_mwh = run.short("energy_budget", [budget.name]).sum()
    used = {name: budget.by_interval_mwh(mw, run.grid).sum() for name, mw in _schedules_mw(run).items()}
    for name, mwh in used.items():
        if mwh > most_mwh + listed_mwh + MW:
            yield f"the day's {name} is {mwh:.3f} MWh, above the {most_mwh:.3f} that fall to it"
    if min(budget.end, _horizon_end(run)) <= run.grid.end and used["energy"] < least_mwh - listed_mwh - MW:
        yield f"the day's energy is {used['energy']:.3f} MWh, below the {least_mwh:.3f} that fall to it"


def _real_time(run: Cleared, budget: Budget) -> Iterator[str]:
    """An interval that fell back lists nothing, so it counts toward a minimum and not against a maximum."""
    least_mwh, most_mwh = day_total_mwh(run, budget)
    listed_mwh = run.short("energy_budget", [budget.name]).sum()
    by_interval = budget.by_interval_mwh(run.award("energy"), run.grid)
    if (mwh := by_interval[~run.fell_back].sum()) > most_mwh + listed_mwh + MW:
        yield f"the day's energy is {mwh:.3f} MWh, above its total of {most_mwh:.3f}"
    last = np.flatnonzero(budget.hours(run.grid))[-1]
    if not run.fell_back[last] and (mwh := by_interval.sum()) < least_mwh - listed_mwh - MW:
        yield f"the day's energy is {mwh:.3f} MWh, below its total of {least_mwh:.3f}"


def day_total_mwh(run: Cleared, budget: Budget) -> tuple[float, float]:
    """The least and the most for real time: the day-ahead total, less what real time overspent on earlier days."""
    dam, used_mwh = run.of("dam"), used_before_mwh(run, budget)
    row = budget.own(dam.rows("budget_balances"))
    today_mwh = row["today_mwh"][0] if row.height else _today_mwh(dam, budget)
    ahead_mwh = used_mwh - (row["used_mwh"][0] - today_mwh if row.height else used_before_mwh(dam, budget))
    least_mwh = budget.min_mwh - used_mwh
    if budget.end > run.grid.end:
        least_mwh = min(least_mwh, today_mwh - ahead_mwh)
    if np.isinf(budget.max_mwh):
        return least_mwh, np.inf
    energy_mwh, ren_mwh = (budget.by_interval_mwh(mw, dam.grid).sum() for mw in _schedules_mw(dam).values())
    most_mwh = max(today_mwh + max(ren_mwh - energy_mwh, 0) - max(ahead_mwh, 0), least_mwh)
    return least_mwh, max(min(most_mwh, budget.max_mwh - used_mwh), 0)


def _prices(run: Cleared, budget: Budget) -> Iterator[str]:
    """A price needs a limit that is the rule's, and a plan that reaches it and that the published awards bear out."""
    rows = budget.own(run.rows("binding_budgets"))
    if rows.is_empty():
        return
    horizons = _day_ahead_horizon(run, budget) if run.day_ahead else _real_time_horizons(run, budget)
    schedules = _schedules_mw(run, priced=True)
    for row in rows.iter_rows(named=True):
        at, side = int((row["interval_start"] - run.grid.start) / _HOUR / run.grid.hours + 0.5), row["binding_side"]
        said = f"has the shadow price {row['shadow_price']:.3f} at {row['interval_start']:%H:%M} UTC"
        if row["pass_name"] not in passes(run) or abs(side) != 1 or row["shadow_price"] <= 0 or at >= len(horizons):
            yield f"{said}, in a row that it cannot have"
            continue
        shown, unseen_hours, limits = horizons[at]
        # RUC holds the IFM's schedule, and not the IFM's pricing run.
        mw = schedules["ruc" if row["pass_name"] == "ruc" else row["scenario"]]
        shown_mwh = budget.by_interval_mwh(mw, run.grid)[shown].sum()
        could_add_mwh = budget.weights @ np.where(budget.weights > 0, run.fleet.pmax_mw, 0) * unseen_hours
        if not np.isclose(row["limit_mwh"], limits[side], rtol=1e-9, atol=MW):
            yield f"{said} on a limit of {row['limit_mwh']:.3f} MWh, not {limits[side]:.3f}"
        elif side * (row["limit_mwh"] - row["planned_mwh"]) > _REACHED_MWH:
            yield f"{said} with {abs(row['limit_mwh'] - row['planned_mwh']):.3f} MWh to spare"
        elif row["planned_mwh"] < shown_mwh - MW or _overstated(run, budget, row, shown_mwh + could_add_mwh):
            yield f"{said} for a plan of {row['planned_mwh']:.3f} MWh, of which the awards show {shown_mwh:.3f}"


def _overstated(run: Cleared, budget: Budget, row: dict[str, Any], most_mwh: float) -> bool:
    """Storage that a pricing run both charges and discharges counts for more than its net award shows."""
    return row["planned_mwh"] > most_mwh + MW and not budget.weights[run.fleet.storage].any()


_Horizon = tuple[slice, float, dict[int, float]]
"""A run's published intervals, its further hours within the span, and its limit on each side."""


def _day_ahead_horizon(run: Cleared, budget: Budget) -> list[_Horizon]:
    least_mwh, most_mwh = _share_mwh(run, budget)
    unseen_hours = max((min(budget.end, _horizon_end(run)) - run.grid.end) / _HOUR, 0)
    return [(slice(None), unseen_hours, {1: most_mwh, -1: least_mwh})]


def _real_time_horizons(run: Cleared, budget: Budget) -> list[_Horizon]:
    """Each run leaves the schedule what it needs after the horizon, or its share if too little is left for that."""
    rtd, dam, quarters = run.of("rtd"), run.of("dam"), run.of("fmm").grid
    least_mwh, most_mwh = day_total_mwh(rtd, budget)
    base_mw = to_array(run.day.result("eim_schedules"), "resource", run.fleet.names, quarters)
    schedule_mw = np.repeat(dam.award("energy"), dam.grid.minutes // 5, axis=1) + np.repeat(base_mw, 3, axis=1)
    scheduled, spent = (budget.by_interval_mwh(mw, rtd.grid) for mw in (schedule_mw, rtd.award("energy")))
    step, count = run.grid.minutes // 5, getattr(run.settings, f"{run.market}_intervals")
    horizons = []
    for at in range(run.grid.count):
        now, end = at * step, (at + count) * step
        left, from_now, after = max(most_mwh - spent[:now].sum(), 0), scheduled[now:].sum(), scheduled[end:].sum()
        most = max(left - after, left * (1 - after / max(from_now, 1e-9))) if np.isfinite(left) else left
        limits = {1: most, -1: min(least_mwh - spent[:now].sum() - after, most)}
        horizons.append((slice(at, at + 1), (count - 1) * run.grid.hours, limits))
    return horizons


def _share_mwh(run: Cleared, budget: Budget) -> tuple[float, float]:
    """The day-ahead horizon's least and most: what is left, times its share of the span's remaining hours."""
    begins, used_mwh = max(budget.start, run.grid.start), used_before_mwh(run, budget)
    share = (min(budget.end, _horizon_end(run)) - begins) / (budget.end - begins)
    return (budget.min_mwh - used_mwh) * share, max(budget.max_mwh - used_mwh, 0) * share


def _today_mwh(run: Cleared, budget: Budget) -> float:
    """Day-ahead, an `eim` area's resources count by their base schedules."""
    mwh = budget.by_interval_mwh(run.award("energy"), run.grid).sum()
    if run.day_ahead:
        quarters = run.day.grid("fmm")
        base_mw = to_array(run.day.result("eim_schedules"), "resource", run.fleet.names, quarters)
        mwh += budget.by_interval_mwh(base_mw, quarters).sum()
    return float(mwh)


def _schedules_mw(run: Cleared, priced: bool = False) -> dict[str, Floats]:
    """Energy and ren in each resource's own direction: as scheduled, or as the pricing runs had them."""
    energy_mw, ren_mw = run.award("energy"), run.sign * run.ren
    if not priced:
        return {"energy": energy_mw, "ren": ren_mw}
    change = run.pricing.change
    ruc_mw = ren_mw + run.sign * (change("rcu") - change("rcd"))
    return {"energy": energy_mw + change("energy"), "ren": ruc_mw + change("energy"), "ruc": ruc_mw}


def _horizon_end(dam: Cleared) -> datetime:
    return dam.grid.end + dam.settings.lookahead_hours * _HOUR


def _given(value: float | None, empty: float) -> float:
    return empty if value is None else value
