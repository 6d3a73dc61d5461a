"""An instance of pglib-uc, the IEEE PES unit commitment benchmark, as a case with the same optimum."""

from collections import Counter
from datetime import timedelta
from pathlib import Path

from schemas.vocabulary import DEFAULT_AREA
from tasks.importers.case_files import Imported
from tasks.importers.hard_limits import cost_steps, hard_settings, rows_frame
from tasks.importers.instances import DAY_HOURS, START, TRADE_DATE, Rows, free_name, loose_window_min, runs
from tasks.importers.pglib_instance import Instance, Renewable, Thermal, read_instance
from tasks.wording import count


def read_pglib_uc(path: Path) -> Imported:
    instance = read_instance(path)
    hours, thermal = instance.time_periods, instance.thermal_generators
    tables: dict[str, Rows] = {
        name: [] for name in ("resources", "startup_costs", "bids", "forecasts", "requirements", "outages")
    }
    changed: Counter[str] = Counter()
    for name, unit in thermal.items():
        _add_thermal(tables, name, unit, any(instance.reserves), changed)
    for name, renewable in instance.renewable_generators.items():
        _add_renewable(tables, name, renewable)
    if hours < DAY_HOURS:
        # An outage overrides every limit, so the rest of the day adds no cost and no constraint.
        tables["outages"] = [
            {"name": row["resource"], "start": START + timedelta(hours=hours)} for row in tables["resources"]
        ]
    _add_demand(tables, instance)

    frames = {name: rows_frame(rows) for name, rows in tables.items()}
    settings = hard_settings(
        frames["bids"]["price"],
        max(map(_all_in_cost_per_mwh, thermal.values()), default=0),
        lookahead_hours=max(hours - DAY_HOURS, 0),
        ancillary_window_min=max(
            (loose_window_min(u.ramp_up_limit, u.ramp_down_limit) for u in thermal.values()), default=60
        ),
    )
    notes = [
        f"pglib-uc {path.name}: {len(thermal):,} thermal and {len(instance.renewable_generators):,} renewable units "
        f"over {count(hours, 'hour')} from {TRADE_DATE} 00:00 UTC.",
        f"Not carried over: hard constraints. Here they are soft, at ${settings.spin_penalty:,.0f}/MWh or more, so "
        "check that `shortfalls` is empty.",
    ]
    if hours > DAY_HOURS:
        notes.append(f"Hours 25 to {hours} are look-ahead: they count in `solves.objective` but have no awards.")
    if hours < DAY_HOURS:
        notes.append(f"Made up: from hour {hours + 1} every unit is out and demand is zero, to fill the trade day.")
    notes += [f"Not carried over: {what} ({count(n, 'unit')})." for what, n in changed.items() if n]
    if unknown := instance.unknown_keys():
        notes.append(f"Not carried over: the keys {', '.join(unknown)[:200]}, which are not pglib-uc's.")
    return Imported(settings, frames, notes)


def _add_thermal(tables: dict[str, Rows], name: str, unit: Thermal, reserve: bool, changed: Counter[str]) -> None:
    pmin, pmax = unit.power_output_minimum, unit.power_output_maximum
    points = {min(max(point.mw, pmin), pmax): point.cost for point in unit.piecewise_production}
    steps, convex = cost_steps([*list(points)[:-1], pmax], list(points.values()))
    # pglib-uc's ramp rows count output above the minimum, and hold through a start and a stop as well.
    startup_mw = max(min(unit.ramp_startup_limit, pmin + unit.ramp_up_limit, pmax), pmin)
    shutdown_mw = max(min(unit.ramp_shutdown_limit, pmin + unit.ramp_down_limit, pmax), pmin)
    initial_mw = min(max(unit.power_output_t0, pmin), pmax) if unit.unit_on_t0 else 0.0
    changed["a cost curve that is not convex; its convex hull is used"] += not convex
    changed["a start-up or shut-down limit below the minimum; it is raised"] += (
        min(unit.ramp_startup_limit, unit.ramp_shutdown_limit) < pmin - 1e-9
    )
    changed["an initial output outside the unit's range; it is moved inside"] += (
        abs(initial_mw - unit.power_output_t0) > 1e-9
    )
    changed["reserve above one hour's ramp from the minimum in the hour before a stop"] += (
        reserve and min(unit.ramp_shutdown_limit, pmax) > shutdown_mw + 1e-6
    )
    tables["resources"].append(
        {
            "resource": name,
            "kind": "generator",
            "pmin_mw": pmin,
            "pmax_mw": pmax,
            "ramp_mw_per_min": unit.ramp_up_limit / 60,
            "ramp_down_mw_per_min": unit.ramp_down_limit / 60,
            "min_up_min": 60 * max(unit.time_up_minimum, 1),
            "min_down_min": 60 * max(unit.time_down_minimum, 1),
            "min_load_cost_per_h": unit.piecewise_production[0].cost,
            "startup_mw": startup_mw,
            "shutdown_mw": shutdown_mw,
            "must_run": unit.must_run,
            "initial_mw": initial_mw,
            # Zero minutes would not say whether the unit is on or off.
            "initial_status_min": max(60 * unit.time_up_t0, 1.0)
            if unit.unit_on_t0
            else -max(60 * unit.time_down_t0, 1.0),
        }
    )
    tables["startup_costs"] += [
        {"resource": name, "off_min": 60 * tier.lag, "cost": tier.cost} for tier in unit.startup
    ]
    tables["bids"] += [{"resource": name, "product": "energy", "mw": mw, "price": price} for mw, price in steps]
    if reserve and pmax > pmin:
        tables["bids"].append({"resource": name, "product": "spin", "mw": pmax - pmin, "price": 0.0})


def _add_renewable(tables: dict[str, Rows], name: str, unit: Renewable) -> None:
    pmax = max(unit.power_output_maximum)
    tables["resources"].append({"resource": name, "kind": "ver", "pmax_mw": pmax})
    tables["forecasts"] += [{"name": name, "mw": mw, **span} for mw, span in runs(unit.power_output_maximum)]
    bid = {"resource": name, "product": "energy"}
    if unit.power_output_minimum == unit.power_output_maximum:
        tables["bids"].append({**bid, "mw": pmax, "price": None})
        return
    for least, span in runs(unit.power_output_minimum):
        tables["bids"] += [{**bid, "mw": least, "price": None, **span}] * (least > 0)
        tables["bids"] += [{**bid, "mw": pmax, "price": 0.0, **span}] * (least < pmax)


def _add_demand(tables: dict[str, Rows], instance: Instance) -> None:
    load = free_name("LOAD", {*instance.thermal_generators, *instance.renewable_generators})
    tables["resources"].append({"resource": load, "kind": "load"})
    for mw, span in runs(instance.demand + [0.0] * (DAY_HOURS - instance.time_periods)):
        tables["forecasts"].append({"name": DEFAULT_AREA, "mw": mw, **span})
        tables["bids"] += [{"resource": load, "product": "energy", "mw": mw, "price": None, **span}] * (mw > 0)
    tables["requirements"] += [{"product": "spin", "mw": mw, **span} for mw, span in runs(instance.reserves) if mw]


def _all_in_cost_per_mwh(unit: Thermal) -> float:
    start = max((tier.cost for tier in unit.startup), default=0)
    return (start + unit.piecewise_production[-1].cost) / max(unit.power_output_maximum, 1)
