"""The day's resources, against the rows of `resources` with those of `resource_updates` laid over them one by one."""

import math
from typing import Any

from dame_models.market_data.knowledge import day_ahead_cut_off
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Finding, Findings
from schemas.inputs.plants import UPDATED_COLUMNS

_Changes = dict[tuple[str, str | None], dict[str, float]]


def updates_match_rows(run: Cleared) -> Findings:
    if run.day.case["resource_updates"].is_empty():
        return
    changes = _changes(run)
    for table in ("resources", "configurations"):
        for given, read in zip(run.day.case[table].to_dicts(), run.case[table].to_dicts(), strict=True):
            own = changes.get((given["resource"], given.get("configuration")), {})
            right = given | {column: value for column, value in own.items() if column in given}
            if table == "resources" and given["ramp_mw_per_min"] == given["ramp_down_mw_per_min"]:
                right["ramp_down_mw_per_min"] = own.get("ramp_down_mw_per_min", right["ramp_mw_per_min"])
            yield from (_misread(right, read, column) for column in right if read[column] != right[column])
    yield from _start_costs(run, changes)


def _changes(run: Cleared) -> _Changes:
    midnight, close = run.day.grid("dam").start, day_ahead_cut_off(run.settings, run.day.trade_date)

    def strength(row: dict[str, Any]) -> tuple[float, float]:
        start, end = (row[edge].timestamp() if row[edge] else far for edge, far in (("start", -1e12), ("end", 1e12)))
        return row["known_at"].timestamp() if row["known_at"] else -math.inf, start - end

    changes: _Changes = {}
    for row in sorted(run.day.case["resource_updates"].iter_rows(named=True), key=strength):
        has_ended = row["end"] is not None and row["end"] <= midnight
        if (row["start"] or midnight) <= midnight and not has_ended and (row["known_at"] or close) <= close:
            cells = {column: row[column] for column in UPDATED_COLUMNS if row[column] is not None}
            changes.setdefault((row["resource"], row["configuration"]), {}).update(cells)
    return changes


def _start_costs(run: Cleared, changes: _Changes) -> Findings:
    """Colder starts keep their ratio to a hot one, or their lead if that was free."""
    flat = dict(run.day.case["resources"].select("resource", "startup_cost").iter_rows())
    hot: dict[str, float] = {}
    for given, read in zip(run.day.case["startup_costs"].to_dicts(), run.case["startup_costs"].to_dicts(), strict=True):
        name = given["resource"]
        old = hot.setdefault(name, given["cost"] if flat[name] is None or given["off_min"] == 0 else flat[name])
        new = changes.get((name, None), {}).get("startup_cost", old)
        right = given | {"cost": given["cost"] * new / old if old else given["cost"] + new}
        if not math.isclose(read["cost"], right["cost"], abs_tol=1e-9):
            yield _misread(right, read, "cost")


def _misread(right: dict[str, Any], read: dict[str, Any], column: str) -> Finding:
    detail = f"{column} was read as {read[column]}, but with its updates the case gives {right[column]}"
    return Finding("reading", detail, subject=right["resource"])
