"""Groups, their limits, energy budgets and storage targets."""

from collections import defaultdict
from datetime import timedelta
from math import inf
from zoneinfo import ZoneInfo

import polars as pl

from schemas.inputs import INPUTS
from schemas.vocabulary import PHYSICAL_KINDS
from tasks.case.checks.review import Review, sound
from tasks.case.faults import FILE, ROW, Row, show, suggestion

_c = pl.col
Members = dict[str, dict[str, float]]
"""The weights of each group's members."""


def check_plants(review: Review) -> None:
    for name, unit in (("group_limits", "mw"), ("energy_budgets", "mwh")):
        least, most, subject = f"min_{unit}", f"max_{unit}", INPUTS[name].key[0]
        message = f"{{{subject}}}'s {least} of {{{least}}} is above its {most} of {{{most}}}"
        review.faults.add_rows(review[name].filter(_c(least) > _c(most)), least, message)
    if not review.knows("resources", "resource", "kind") or not review.knows("groups", "group_name", "resource"):
        return
    if review["groups"].height:
        _check_areas(review)
    if review["group_limits"].height:
        _report_unknown(review, "group_limits", "group_name", review.names("groups", "group_name"), "a group")
    if review["energy_budgets"].height:
        _check_budgets(review)
    if review["storage_targets"].height:
        targets = review["storage_targets"].join(_greatest(review), on="resource", maintain_order="left")
        message = "{resource} cannot hold {min_mwh} MWh, since its energy_mwh is {energy_mwh}"
        review.faults.add_rows(targets.filter(_c("min_mwh") > _c("energy_mwh")), "min_mwh", message)


def _report_unknown(review: Review, table: str, column: str, valid: list[str], what: str) -> None:
    def message(row: Row) -> str:
        return f"'{show(row[column])}' is not {what}{suggestion(row[column], valid) or ', and the case has none'}"

    review.faults.add_rows(review[table].filter(~_c(column).is_in(valid)), column, message)


def _check_areas(review: Review) -> None:
    """An `eim` area plans its day alone, so it cannot share a limit with resources that are scheduled elsewhere."""
    areas, _ = review.eim_places()
    nodes = review["nodes"].filter(_c("area").is_in(areas))
    eim_area = dict(nodes.select("node", "area").rows()) | dict(nodes.drop_nulls("lap").select("lap", "area").rows())
    members = review.with_resource("groups", "node").drop_nulls("node")
    members = members.with_columns(area=_c("node").replace_strict(eim_area, default=None, return_dtype=pl.String))
    apart = members.filter(_c("area").is_not_null(), _c("area").n_unique().over("group_name") > 1)
    message = "{resource} is in the eim area {area}, and others of {group_name} are not; such a group lies in one area"
    review.faults.add_rows(apart, "resource", message)


def _check_budgets(review: Review) -> None:
    kinds = dict(review["resources"].select("resource", "kind").rows())
    groups: Members = defaultdict(dict)
    for group, resource, weight in review["groups"].select("group_name", "resource", "weight").iter_rows():
        groups[group][resource] = weight or 0.0
    _report_unknown(review, "energy_budgets", "name", [*kinds, *groups], "a resource or a group")
    greatest = {row["resource"]: row for row in _greatest(review).iter_rows(named=True)}

    def fault(row: Row) -> tuple[str, str] | None:
        name = row["name"]
        members = groups.get(name, {name: 1.0})
        if not members.keys() <= kinds.keys():
            return None
        if name in groups and name in kinds:
            return "name", f"'{show(name)}' is both a resource and a group; rename one"
        if name in kinds and kinds[name] not in PHYSICAL_KINDS:
            return "name", f"{show(name)} is a {kinds[name]} resource, and a budget is for {', '.join(PHYSICAL_KINDS)}"
        if min(members.values()) < 0:
            return "name", f"{show(name)} has a member with a negative weight, which a budget cannot count"
        if not row["min_mwh"]:
            return None
        if any(kinds[member] == "storage" for member in members):
            return "min_mwh", f"{show(name)} counts storage, which could meet a minimum by cycling; use storage_targets"
        zone = ZoneInfo(review.settings.timezone)
        most_mwh = sum(weight * _most_mwh(greatest[each], row, zone) for each, weight in members.items() if weight)
        if row["min_mwh"] > most_mwh + 1e-6:
            can = f"it can deliver at most {show(most_mwh)} MWh in that span"
            return "min_mwh", f"{show(name)}'s minimum of {show(row['min_mwh'])} MWh cannot be met: {can}"
        return None

    whole = sound(INPUTS["energy_budgets"], "name", "start", "end") & (_c("end") > _c("start"))
    budgets = review["energy_budgets"].filter(whole).drop_nulls("name")
    for row in budgets.iter_rows(named=True):
        if found := fault(row):
            review.faults.add(review.faults.files[row[FILE] or 0], found[1], row[ROW], found[0])
    _check_nested(review, budgets.unique(["name", "start", "end"], keep="last", maintain_order=True))


def _check_nested(review: Review, budgets: pl.DataFrame) -> None:
    pairs = budgets.drop_nulls("min_mwh").join(budgets.drop_nulls("max_mwh"), on="name", suffix="_before")
    inside = (_c("start") >= _c("start_before")) & (_c("end") <= _c("end_before"))
    same = (_c("start") == _c("start_before")) & (_c("end") == _c("end_before"))

    def message(row: Row) -> str:
        around = f"{review.faults.other(row)} allows {show(row['max_mwh_before'])} MWh over a span that contains it"
        return f"{show(row['name'])}'s minimum of {show(row['min_mwh'])} MWh cannot be met: {around}"

    review.faults.add_rows(pairs.filter(inside, ~same, _c("min_mwh") > _c("max_mwh_before")), "min_mwh", message)


def _most_mwh(resource: Row, budget: Row, zone: ZoneInfo) -> float:
    """A resource with no output may enter service on a day whose updates were not read."""
    start, end = budget["start"], budget["end"]
    by_output = (resource["pmax_mw"] or inf) * ((end - start) / timedelta(hours=1))
    last_date = (end - timedelta(microseconds=1)).astimezone(zone).date()
    days = (last_date - start.astimezone(zone).date()).days + 1
    return min(by_output, inf if resource["daily_limit_mwh"] is None else resource["daily_limit_mwh"] * days)


def _greatest(review: Review) -> pl.DataFrame:
    """Each resource's limits at their highest, in `resources` or in any update. An empty one is no limit."""
    columns = ("pmax_mw", "daily_limit_mwh", "energy_mwh")
    updates = review["resource_updates"].group_by("resource").agg(_c(columns).max())
    plants = review["configurations"].group_by("resource").agg(configured_mw=pl.max("pmax_mw"))
    both = review["resources"].join(plants, on="resource", how="left").join(updates, on="resource", how="left")
    both = both.with_columns(pmax_mw=pl.min_horizontal("pmax_mw", "configured_mw"))
    highest = (pl.when(_c(name).is_not_null()).then(pl.max_horizontal(name, f"{name}_right")) for name in columns)
    return both.select("resource", *highest)
