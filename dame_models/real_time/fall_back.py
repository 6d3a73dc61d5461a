"""What binds when a run gives no result: the last good run's advice, and once that runs out the day-ahead market."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from dame_models.arrays import Floats, Names, regrid
from dame_models.clearing.outcome import Outcome
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.real_time.binding import Advice, MarketMemory, limiter_arrays
from dame_models.real_time.known import KnownDay
from dame_models.real_time.pins import within_charge
from schemas.prices import PRICE_PARTS
from schemas.trade_calendar import FMM_MINUTES
from schemas.vocabulary import FMM_PRODUCTS, REGIONAL_PRODUCTS


def fall_back(known: KnownDay, market: str, index: int, memory: MarketMemory, start: State, reason: str) -> Outcome:
    """The outcome of a market's interval `index`."""
    timeline, advice = known.inputs(market).timeline.between(index, 1), memory.advice
    if advice and index - advice.first < advice.outcome.arrays["award", "energy"].shape[-1]:
        outcome, source = _from_advice(advice, index, timeline.grid.start), "the last good run's advisory dispatch"
    else:
        outcome, source = _from_day_ahead(known, timeline, index), "the day-ahead schedule"
    _keep_within_charge(outcome, timeline, start)
    nothing = np.zeros(len(memory.import_mw))
    limiter = replace(
        memory.limiter, conformance_mw=timeline.conformance_mw[:, 0], infeasibility_mw=nothing, capability_mw=nothing
    )
    outcome.arrays |= limiter_arrays(limiter, nothing > 0)
    outcome.rows["solves"].append(fall_back_row(market, timeline.grid.start, source, reason))
    return outcome


def fall_back_row(market: str, start: datetime, source: str, reason: str) -> dict[str, Any]:
    """The row of `solves` that stands for the missing run."""
    unsolved = dict.fromkeys(("objective", "bound", "gap", "seconds", "supply_cost"), 0.0)
    notes = f"fall-back to {source}" + (f": {reason}" if reason else "")
    return {
        "market": market,
        "pass_name": market,
        "interval_start": start,
        "status": "fall_back",
        "notes": notes,
    } | unsolved


def _from_advice(advice: Advice, index: int, start: datetime) -> Outcome:
    at = slice(index - advice.first, index - advice.first + 1)
    outcome = Outcome({key: array[..., at].copy() for key, array in advice.outcome.arrays.items()})
    for table, rows in advice.outcome.rows.items():
        outcome.rows[table] = [row for row in rows if row["interval_start"] == start]
    return outcome


def _from_day_ahead(known: KnownDay, timeline: Timeline, index: int) -> Outcome:
    """An `eim` area follows its base schedules. FMM keeps the day-ahead ancillary awards, at their prices."""
    day, plan, fleet, network = known.day, known.plan, timeline.fleet, timeline.network
    quarter = [index * timeline.grid.minutes // FMM_MINUTES]

    def cleared(table: str, key: str, names: Names, column: str, **equal: Any) -> Floats:
        return regrid(known.day_ahead_result(table, key, names, column, **equal), day.grid("dam"), timeline.grid)

    def nodal_price(product: str) -> Floats:
        parts = [cleared("prices", "location", day.footprint.nodes, part, product=product) for part in PRICE_PARTS]
        return np.nan_to_num(np.array(parts))

    mw = plan.schedule_mw[:, quarter] * fleet.physical[:, None]
    flow_mw = cleared("flows", "branch", network.monitored, "flow_mw", scenario="energy", contingency=None)
    dc_lines = [network.branches.names[line] for line in network.branches.dc]
    arrays: dict[tuple[str, str], Any] = {
        ("resource", "online"): np.where(fleet.committed[:, None], plan.scheduled[:, quarter], timeline.energy.offered),
        ("resource", "configuration"): plan.transitions.scheduled[:, quarter],
        ("resource", "self_committed"): np.zeros(mw.shape, dtype=bool),
        ("resource", "movement"): np.zeros(mw.shape),
        ("load", "movement_mw"): np.zeros(timeline.load_mw.shape),
        ("area", "import_limit"): timeline.import_limit_mw,
        ("area", "export_limit"): timeline.export_limit_mw,
        ("branch", "limit"): timeline.branch_limits.normal_mw,
        ("award", "energy"): mw,
        ("nodal", "energy"): nodal_price("energy"),
        ("dc", "energy"): np.nan_to_num(cleared("dc_setpoints", "branch", dc_lines, "flow_mw", scenario="energy")),
        ("element", "flow"): np.vstack([np.nan_to_num(flow_mw), known.scheduled_transfer_mw[:, quarter]]),
    }
    if timeline.ghg:
        arrays["award", "ghg"] = np.nan_to_num(cleared("awards", "resource", fleet.names, "mw", product="ghg"))
    for product in FMM_PRODUCTS if timeline.market == "fmm" else ():
        award_mw = plan.day_ahead_mw[product][:, quarter]
        if not award_mw.any() and product not in timeline.requirements:
            continue
        arrays["award", product] = award_mw
        if product in REGIONAL_PRODUCTS:
            price = cleared("prices", "location", day.footprint.regions, "price", product=product)
            arrays["regional", product] = np.nan_to_num(np.where(np.isnan(price), price[:1], price))
        else:
            arrays["nodal", product] = nodal_price(product)
    return Outcome(arrays)


def _keep_within_charge(outcome: Outcome, timeline: Timeline, start: State) -> None:
    """Storage follows the fall-back only as far as it has the energy, or the room."""
    mw = within_charge(timeline, outcome.arrays["award", "energy"], start.soc_mwh)
    drawn_mwh = timeline.fleet.drawn_mw(mw) * timeline.grid.hours
    kept_mwh = start.soc_mwh[:, None] * timeline.fleet.retained(timeline.grid.hours)
    outcome.arrays["award", "energy"] = mw
    if ("award", "ghg") in outcome.arrays:
        outcome.arrays["award", "ghg"] = np.minimum(outcome.arrays["award", "ghg"], mw.clip(0))
    outcome.arrays["resource", "soc"] = np.nan_to_num(kept_mwh - drawn_mwh).clip(0)
