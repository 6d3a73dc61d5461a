"""What a priced run leaves behind for the intervals that bind, in a form that successive runs can be joined in."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dame_models.arrays import Flags, led
from dame_models.clearing.plant_limits import binding_budgets, binding_groups, broken_today_mwh
from dame_models.clearing.prices import as_awarded, dc_shadow_prices, nodal_prices, regional_prices
from dame_models.clearing.pricing_record import opportunity_costs, pricing_changes
from dame_models.clearing.run import MarketRun
from dame_models.lazy_rows.line_limits import CONTINGENCY, ELEMENT, SCENARIO, SIDE
from dame_models.lazy_rows.screening import NO_CONTINGENCY
from dame_models.solver.pricing import RELAXED_MW
from schemas.vocabulary import BID_PRODUCTS, FLEXIBLE_RAMP

_PRICED = 1e-7


@dataclass
class Outcome:
    """`arrays` are keyed by kind and name, with the interval last. `rows` are rows of sparse result tables."""

    arrays: dict[tuple[str, str], NDArray[Any]] = field(default_factory=dict)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))

    def of_kind(self, kind: str) -> dict[str, NDArray[Any]]:
        return {name: array for (each, name), array in self.arrays.items() if each == kind}

    @staticmethod
    def joined(outcomes: Sequence["Outcome"]) -> "Outcome":
        arrays = {key: np.concatenate([each.arrays[key] for each in outcomes], axis=-1) for key in outcomes[0].arrays}
        whole = Outcome(arrays)
        for each in outcomes:
            for table, rows in each.rows.items():
                whole.rows[table] += rows
        return whole


def read_outcome(run: MarketRun, count: int, relaxed: Flags | None = None) -> Outcome:
    """The first `count` intervals of a run."""
    h, blocks, outcome = run.horizon, run.formulation.variables, Outcome()
    arrays: dict[tuple[str, str], NDArray[Any]] = {
        ("resource", "online"): run.value("online") > 0.5,
        ("resource", "configuration"): run.configuration(),
        ("resource", "self_committed"): h.status.self_committed,
        ("resource", "soc"): run.value("soc"),
        ("area", "import_limit"): h.import_limit_mw,
        ("area", "export_limit"): h.export_limit_mw,
        ("branch", "limit"): h.branch_limits.normal_mw,
    }
    if "ren_soc" in blocks:
        arrays["resource", "ren_soc"] = run.value("ren_soc")
    arrays |= {("award", product): run.award_mw(product) for product in BID_PRODUCTS if product in blocks}
    arrays |= {("award", product): led(run.value(product), 0) for product in FLEXIBLE_RAMP if product in blocks}
    arrays |= {("nodal", product): price for product, price in nodal_prices(run, relaxed).items()}
    arrays |= {("regional", product): price for product, price in regional_prices(run).items()}
    in_area = h.cells.area == np.arange(len(h.in_market))[:, None]
    arrays |= {("loss", name): in_area @ run.value(f"{name}_loss") for name in run.losses}
    for index, scenario in enumerate(run.formulation.scenarios):
        if scenario.after is None:
            arrays["dc", scenario.name] = as_awarded(scenario.name, run.value(f"{scenario.name}_dc"))
        if scenario.name == "energy":
            arrays["element", "flow"] = run.limits.flows(index, run.x)
    if any(scenario.name in FLEXIBLE_RAMP for scenario in run.formulation.scenarios):
        lost_mw = arrays.get(("loss", "energy"), 0.0)
        arrays["next", "unserved_mw"] = led(run.infeasibility_mw() - lost_mw, 0)
        arrays["next", "import_limit_mw"] = led(h.import_limit_mw, np.inf)
        arrays["next", "export_limit_mw"] = led(h.export_limit_mw, np.inf)
    arrays |= pricing_changes(run)
    if h.market != "dam":
        arrays |= opportunity_costs(run)
    outcome.arrays = {key: array[..., :count].copy() for key, array in arrays.items()}
    _read_limits(run, count, outcome)
    _read_dc_limits(run, count, outcome)
    _read_relaxations(run, count, outcome)
    _read_redispatch(run, count, outcome)
    outcome.rows["binding_groups"] = binding_groups(run, count)
    outcome.rows["binding_budgets"] = binding_budgets(run)
    return outcome


def _read_limits(run: MarketRun, count: int, outcome: Outcome) -> None:
    """Rows for the limits that have a price or were relaxed."""
    h, limits = run.horizon, run.limits
    shadow_price, overload_mw = -run.duals[limits.rows], limits.overload_mw(run.x)
    interval = limits.published_interval(limits.keys)
    rows = np.flatnonzero(((shadow_price > _PRICED) | (overload_mw > RELAXED_MW)) & (interval < count))
    names = [*h.network.monitored, *h.footprint.areas]
    for row, flow_mw, limit_mw in zip(rows, limits.row_flows(rows, run.x), limits.limit_mw(rows), strict=True):
        key = limits.keys[row]
        element, side = int(key[ELEMENT]), int(key[SIDE])
        is_transfer = element >= len(h.network.monitored)
        common = {
            "interval_start": h.grid.at(int(interval[row])),
            "scenario": run.formulation.scenarios[key[SCENARIO]].name,
            "contingency": None if key[CONTINGENCY] == NO_CONTINGENCY else h.network.contingencies[key[CONTINGENCY]],
        }
        priced = {"shadow_price": max(shadow_price[row], 0), "binding_side": side * int(shadow_price[row] > _PRICED)}
        if is_transfer:
            outcome.rows["binding_transfers"].append(common | priced | {"area": names[element], "import_mw": flow_mw})
        else:
            limit_mw *= 1 if element < len(h.network.branches) else side
            flow = {"branch": names[element], "flow_mw": flow_mw, "limit_mw": limit_mw}
            outcome.rows["flows"].append(common | priced | flow)
        if overload_mw[row] > RELAXED_MW:
            name = "transfer_limit" if is_transfer else "line_limit"
            shortfall = {"constraint_name": name, "location": names[element], "mw": overload_mw[row]}
            outcome.rows["shortfalls"].append(common | shortfall)


def _read_dc_limits(run: MarketRun, count: int, outcome: Outcome) -> None:
    h, branches = run.horizon, run.horizon.network.branches
    for scenario, price in dc_shadow_prices(run).items():
        outcome.rows["flows"] += [
            {
                "interval_start": h.grid.at(int(interval)),
                "scenario": scenario,
                "branch": branches.names[branches.dc[line]],
                "flow_mw": outcome.arrays["dc", scenario][line, interval],
                "limit_mw": as_awarded(scenario, h.branch_limits.normal_mw)[branches.dc[line], interval],
                "shadow_price": abs(price[line, interval]),
                "binding_side": int(np.sign(price[line, interval])),
            }
            for line, interval in np.argwhere(np.abs(price[:, :count]) > _PRICED)
        ]


def _read_relaxations(run: MarketRun, count: int, outcome: Outcome) -> None:
    h = run.horizon
    if not (run.x[run.model.slack_columns] > RELAXED_MW).any():
        return
    for block, listed_as in run.formulation.relaxations.items():
        mw = run.value(block)
        mw = mw.sum(axis=0) if mw.ndim == 3 else mw
        if block.removesuffix("_short").removesuffix("_undelivered") in FLEXIBLE_RAMP:
            mw = led(mw, 0)
        elif block == "over_daily_limit":
            mw = mw[:, :1]
            if h.energy_left_mwh is not None:
                # Overspending a run's budget breaks no limit. Only binding energy beyond the day's limit does.
                mw = run.value("energy")[:, :1] * h.grid.hours - h.energy_left_mwh[:, None]
        elif block in ("over_budget", "under_budget") and h.market != "dam":
            mw = broken_today_mwh(run)[:, None] * (block == "over_budget")
        elif block.endswith("_missed"):
            # A horizon's target is listed with the last interval that the run publishes.
            mw = np.pad(mw[:, -1:], ((0, 0), (count - 1, 0)))
        names = np.broadcast_to(listed_as.constraint_name, (len(mw), h.grid.count))
        outcome.rows["shortfalls"] += [
            {
                "interval_start": h.grid.at(int(interval)),
                "constraint_name": str(names[place, interval]),
                "location": listed_as.locations[place],
                "mw": mw[place, interval],
            }
            for place, interval in np.argwhere(mw[:, :count] > RELAXED_MW)
        ]


def _read_redispatch(run: MarketRun, count: int, outcome: Outcome) -> None:
    h = run.horizon
    if "raised" in run.formulation.variables:
        mw = (run.value("raised") - run.value("lowered"))[..., :count]
        outcome.rows["redispatch"] += [
            {
                "interval_start": h.grid.at(int(interval)),
                "contingency": h.network.contingencies[h.network.corrective[part]],
                "resource": h.fleet.names[resource],
                "mw": mw[part, resource, interval],
            }
            for part, resource, interval in np.argwhere(np.abs(mw) > RELAXED_MW)
        ]
