"""Thermal units, profiled units, storage and price-sensitive loads."""

from datetime import timedelta
from itertools import accumulate
from statistics import fmean
from typing import Any

from tasks.importers.hard_limits import cost_steps
from tasks.importers.instances import START
from tasks.importers.ucjl.draft import CaseDraft
from tasks.importers.ucjl.instance import Generator, PriceSensitiveLoad, Storage

_LEAST_SELF_SCHEDULE_MW = 1e-3
"""A self-schedule commits a unit only if it is above zero."""
_MOST_SELF_DISCHARGE = 0.999999


def add_thermal(draft: CaseDraft, name: str, unit: Generator) -> str:
    pmin, pmax = min(unit.curve_mw[0]), max(unit.curve_mw[-1])
    status = draft.instance.each_step(unit.status)
    must_run = draft.instance.each_step(unit.must_run)
    held_on = [bool(must or fixed) for must, fixed in zip(must_run, status, strict=True)]
    name = draft.add_resource(
        name,
        "generator",
        unit.bus,
        pmin_mw=pmin,
        pmax_mw=pmax,
        min_up_min=60 * unit.min_up_h,
        min_down_min=60 * unit.min_down_h,
        shutdown_cost=unit.shutdown_cost,
        must_run=all(held_on),
        **_ramps(draft, unit, pmin, pmax),
        **_initial_state(draft, unit, pmin, pmax),
    )
    min_load_cost = _add_energy_bids(draft, name, unit, pmin, [False] if all(held_on) else held_on)
    draft.tables["resources"][-1]["min_load_cost_per_h"] = min_load_cost

    costs = list(accumulate(unit.startup_costs, max))
    draft.lose("start costs that fall with time off; they are levelled", "unit", costs != unit.startup_costs)
    draft.tables["startup_costs"] += [
        {"resource": name, "off_min": 60 * delay_h, "cost": cost}
        for delay_h, cost in zip(unit.startup_delays_h, costs, strict=True)
    ]
    held_off = [span for (share,), span in draft.runs([fixed is False for fixed in status]) if share > 0]
    draft.tables["outages"] += [{"name": name, "reason": "Commitment status", **span} for span in held_off]
    draft.lose("ramp and minimum up time before a fixed off status, which is an outage here", "unit", held_off)
    return name


def _ramps(draft: CaseDraft, unit: Generator, pmin: float, pmax: float) -> dict[str, float | None]:
    levels = {"startup_mw": unit.startup_mw, "shutdown_mw": unit.shutdown_mw}
    too_low = any(mw is not None and mw < pmin - 1e-9 for mw in levels.values())
    draft.lose("a start-up or shut-down limit below the minimum; it is raised", "unit", too_low)
    columns = {column: None if mw is None else min(max(mw, pmin), pmax) for column, mw in levels.items()}
    if unit.ramp_up_mw is not None:
        columns["ramp_mw_per_min"] = unit.ramp_up_mw / draft.step_min
        # An empty downward rate would mean the upward one.
        columns["ramp_down_mw_per_min"] = pmax
    if unit.ramp_down_mw is not None:
        columns["ramp_down_mw_per_min"] = unit.ramp_down_mw / draft.step_min
    return columns


def _initial_state(draft: CaseDraft, unit: Generator, pmin: float, pmax: float) -> dict[str, Any]:
    hours, given_mw = unit.initial_status_h, unit.initial_mw
    online = hours > 0 if hours is not None else bool(given_mw)
    mw = None if given_mw is None else min(max(given_mw, pmin), pmax) * online
    draft.lose(
        "an initial output outside the unit's range; it is moved inside",
        "unit",
        abs((mw or 0) - (given_mw or 0)) > 1e-3,
    )
    draft.lose("a free initial state; the unit begins long offline", "unit", hours is None and given_mw is None)
    return {"initial_mw": mw, "initial_status_min": None if hours is None else 60 * hours}


def _add_energy_bids(draft: CaseDraft, name: str, unit: Generator, pmin: float, held_on: list[bool]) -> float:
    """Returns the cost of an hour at `pmin`, which a case holds once for all intervals."""
    points = len(unit.curve_mw)
    curves = draft.runs(held_on, *unit.curve_mw, *unit.curve_cost)
    convex, base_costs, minutes = True, [], []
    for (on, *curve), span in curves:
        # Of two points at one output, the first gives the cost.
        cost_at = dict(sorted(dict(zip(curve[:points][::-1], curve[points:][::-1], strict=True)).items()))
        costs = [draft.steps_per_h * cost for cost in cost_at.values()]
        steps, was_convex = cost_steps(list(cost_at), costs)
        convex &= was_convex
        base_costs.append(costs[0] - steps[0][1] * (curve[0] - pmin))
        minutes.append((span["end"] - span["start"]).total_seconds() / 60)
        own_mw = min(max(curve[0], _LEAST_SELF_SCHEDULE_MW), steps[-1][0])
        bid = [(own_mw, None), *(step for step in steps if step[0] > own_mw)] if on else steps
        draft.bid(name, bid, span if len(curves) > 1 else {})
    draft.lose("a cost curve that is not convex; its convex hull is used", "unit", not convex)
    draft.lose("a minimum output that varies; the least is used", "unit", max(unit.curve_mw[0]) > pmin)
    varies = max(base_costs) - min(base_costs) > 1e-6
    draft.lose("a cost at minimum output that varies; the mean is used", "unit", varies)
    return fmean(base_costs, minutes) if varies else base_costs[0]


def add_profiled(draft: CaseDraft, name: str, unit: Generator) -> None:
    name = draft.add_resource(name, "ver", unit.bus, pmax_mw=max(unit.max_mw))
    draft.tables["forecasts"] += [{"name": name, "mw": mw, **span} for (mw,), span in draft.runs(unit.max_mw)]
    unpriced = False
    for (least_mw, cost), span in draft.runs(unit.min_mw, unit.cost):
        draft.bid(name, [(least_mw, None)] * (least_mw > 0), span)
        if least_mw < max(unit.max_mw) or not least_mw:
            draft.bid(name, [(max(unit.max_mw), draft.steps_per_h * cost)], span)
        unpriced |= bool(least_mw * cost)
    draft.lose("the fixed cost of a profiled unit's minimum, which is a self-schedule", "unit", unpriced)


def add_storage(draft: CaseDraft, name: str, unit: Storage) -> None:
    capacity_mwh = max(unit.max_mwh)
    initial_mwh = min(unit.initial_mwh, capacity_mwh)
    floor_mwh = min(*unit.min_mwh, initial_mwh)
    kept_per_day = (1 - fmean(unit.loss_factor)) ** (24 * draft.steps_per_h)
    name = draft.add_resource(
        name,
        "storage",
        unit.bus,
        pmin_mw=-max(unit.max_charge_mw),
        pmax_mw=max(unit.max_discharge_mw),
        energy_mwh=capacity_mwh,
        initial_mwh=initial_mwh,
        min_mwh=floor_mwh,
        charge_efficiency=fmean(unit.charge_efficiency),
        discharge_efficiency=fmean(unit.discharge_efficiency),
        self_discharge_per_day=min(1 - kept_per_day, _MOST_SELF_DISCHARGE),
    )
    for (top_mw, charge, discharge), span in draft.runs(unit.max_discharge_mw, unit.charge_cost, unit.discharge_cost):
        charging = [(0.0, draft.steps_per_h * min(-charge, discharge))] * (max(unit.max_charge_mw) > 0 or not top_mw)
        draft.bid(name, charging + [(top_mw, draft.steps_per_h * discharge)] * (top_mw > 0), span)

    # The last target is always given, since it replaces the market's rule that storage ends no lower than it began.
    least_mwh = draft.by_interval(unit.min_mwh)
    least_mwh[-1] = max(least_mwh[-1], unit.last_min_mwh or 0)
    draft.tables["storage_targets"] += [
        {
            "resource": name,
            "due_at": START + timedelta(minutes=draft.interval_min * count),
            "min_mwh": min(mwh, capacity_mwh),
        }
        for count, mwh in enumerate(least_mwh, 1)
        if mwh > floor_mwh or count == draft.intervals
    ]
    costs = zip(draft.by_interval(unit.charge_cost), draft.by_interval(unit.discharge_cost), strict=True)
    for what, happened in {
        "a maximum level or charge rate that varies; the greatest is used": _vary(unit.max_mwh, unit.max_charge_mw),
        "an efficiency or loss factor that varies; the mean is used": _vary(
            unit.charge_efficiency, unit.discharge_efficiency, unit.loss_factor
        ),
        "a level above the maximum; it is lowered": max(unit.initial_mwh, *least_mwh) > capacity_mwh,
        "a minimum rate of charge or discharge": any(unit.min_charge_mw + unit.min_discharge_mw),
        "a maximum level in the last period": unit.last_max_mwh is not None and unit.last_max_mwh < capacity_mwh,
        "charging and discharging at once": any(unit.simultaneous),
        "a reward for charging above the cost of discharging; it is lowered": any(-a > b for a, b in costs),
    }.items():
        draft.lose(what, "storage unit", happened)


def _vary(*series: list[float]) -> bool:
    return any(min(values) < max(values) for values in series)


def add_price_sensitive_load(draft: CaseDraft, name: str, load: PriceSensitiveLoad) -> None:
    name = draft.add_resource(name, "load", load.bus)
    for (mw, revenue), span in draft.runs(load.demand_mw, load.revenue):
        draft.bid(name, [(mw, draft.steps_per_h * revenue)] * (mw > 0), span)
