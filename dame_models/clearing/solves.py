"""Rows of `solves` and `search_steps`: what each pass cost, how near that is to the least, and how it was found."""

import time
from collections.abc import Iterable
from typing import Any

from dame_models.clearing.run import MarketRun

_BETWEEN_NOTES = "; "


def solve_row(run: MarketRun, pass_name: str) -> dict[str, Any]:
    h = run.horizon
    objective = run.model.rate(run.x, "supply", "demand", "penalty") * h.grid.hours
    return {
        "market": h.market,
        "pass_name": pass_name,
        "interval_start": h.grid.start,
        "objective": objective,
        "bound": objective - run.found.gap_rate * h.grid.hours,
        "gap": run.found.gap,
        "seconds": time.monotonic() - run.started_at,
        "status": run.found.status,
        "supply_cost": run.model.rate(run.x, "supply") * h.grid.hours,
        "notes": _joined(run.fallbacks),
    }


def step_rows(run: MarketRun, solve: dict[str, Any]) -> list[dict[str, Any]]:
    """`solve` is the run's row of `solves`. Costs are measured from its objective, so that the trace ends there."""

    def dollars(rate: float) -> float:
        return solve["objective"] + (rate - run.found.cost) * run.horizon.grid.hours

    return [
        {name: solve[name] for name in ("market", "pass_name", "interval_start")}
        | {
            "position": position,
            "step": taken.step,
            "seconds": taken.seconds,
            "cost": dollars(taken.cost),
            "bound": dollars(min(taken.bound, taken.cost)),
        }
        for position, taken in enumerate(run.found.trace, 1)
    ]


def as_one_pass(rows: list[dict[str, Any]], mip_gap: float) -> list[dict[str, Any]]:
    """A pass has at most one row, so runs that share it are added up."""
    if len(rows) < 2:
        return rows
    total = {name: sum(row[name] for row in rows) for name in ("objective", "bound", "seconds", "supply_cost")}
    gap = (total["objective"] - total["bound"]) / max(abs(total["supply_cost"]), 1)
    timed_out = any(row["status"] == "time_limit" for row in rows)
    status = "time_limit" if timed_out else "node_limit" if gap > mip_gap + 1e-6 else "optimal"
    notes = _joined(note for row in rows if row["notes"] for note in row["notes"].split(_BETWEEN_NOTES))
    return [rows[0] | total | {"gap": gap, "status": status, "notes": notes}]


def _joined(notes: Iterable[str]) -> str | None:
    return _BETWEEN_NOTES.join(sorted(set(notes))) or None
