"""Names: each is declared once, and each mention finds one."""

from collections.abc import Sequence

import polars as pl

from schemas.inputs import INPUTS
from tasks.case.checks.review import Review, before, same_as_before, sound
from tasks.case.faults import Row, show, suggestion

# What a name may be: its description, and the table and column that declare it.
_SORTS = {
    "area": ("an area", "areas", "area"),
    "node": ("a node", "nodes", "node"),
    "lap": ("a LAP", "nodes", "lap"),
    "zone": ("a zone", "nodes", "zone"),
    "branch": ("a branch", "branches", "branch"),
    "resource": ("a resource", "resources", "resource"),
    "ver": ("a VER", "resources", "resource"),
}
_MENTIONS = {
    ("nodes", "area"): ("area",),
    ("branches", "from_node"): ("node",),
    ("branches", "to_node"): ("node",),
    ("interfaces", "branch"): ("branch",),
    ("contingencies", "branch"): ("branch",),
    ("resources", "node"): ("node", "lap"),
    ("forecasts", "name"): ("area", "ver"),
    ("ensembles", "name"): ("area", "ver"),
    ("requirements", "region"): ("area", "zone"),
    ("demand_curves", "region"): ("area", "zone"),
    ("outages", "name"): ("resource", "branch"),
    ("crrs", "source"): ("node", "lap"),
    ("crrs", "sink"): ("node", "lap"),
    ("trades", "location"): ("node", "lap"),
    **{(name, "area"): ("area",) for name, table in INPUTS.items() if table.timed and "area" in table.dtypes},
    **{(name, "resource"): ("resource",) for name in INPUTS if name != "resources" and "resource" in INPUTS[name].key},
}


def check_names(review: Review) -> None:
    for name, table in INPUTS.items():
        if not table.timed and review[name].height > 1:
            repeats = review[name].with_columns(before()).filter(same_as_before(*table.key), sound(table, *table.key))
            _report_repeats(review, name, repeats)
    declared = {sort: _declared(review, sort) for sort in _SORTS}
    for (name, column), sorts in _MENTIONS.items():
        known = [declared[sort] for sort in sorts]
        if review[name].height and None not in known:
            _check_mentions(review, name, column, sorts, [each for names in known for each in names or ()])
    _check_clashes(review, {sort: set(names or ()) for sort, names in declared.items()})


def _report_repeats(review: Review, name: str, repeats: pl.DataFrame) -> None:
    key = [column for column in INPUTS[name].key if column != "known_at"]

    def message(row: Row) -> str:
        subject = " with ".join(show(row[column]) for column in key)
        advice = "; a correction needs a later known_at" if "known_at" in row else ""
        return f"{subject} is a duplicate of {review.faults.other(row)}{advice}"

    review.faults.add_rows(repeats, key[-1], message)
    if repeats.height:
        review.unfit.add(name)


def _declared(review: Review, sort: str) -> list[str] | None:
    """None where the table that declares them could not be read."""
    _, table, column = _SORTS[sort]
    if not review.knows(table, column) or (sort == "area" and not review.knows("nodes", "area")):
        return None
    if sort == "ver":
        return review[table].filter((pl.col("kind") == "ver").fill_null(True))[column].to_list()
    return review.names(table, column)


def _check_mentions(review: Review, name: str, column: str, sorts: Sequence[str], valid: list[str]) -> None:
    unknown = set(review[name][column].drop_nulls().unique()) - set(valid)
    if not unknown:
        return
    kinds = dict(review["resources"].select("resource", "kind").iter_rows())
    wanted = " or ".join(_SORTS[sort][0] for sort in sorts)

    def message(row: Row) -> str:
        value = row[column]
        if "ver" in sorts and value in kinds:
            return f"'{show(value)}' is a {kinds[value]} resource, not {wanted}; load is forecast under its area's name"
        return f"'{show(value)}' is not {wanted}{suggestion(value, valid) if valid else ', and the case has none'}"

    review.faults.add_rows(review[name].filter(pl.col(column).is_in(list(unknown))), column, message)
    review.unfit.add(name)


def _check_clashes(review: Review, declared: dict[str, set[str]]) -> None:
    """Where one column may name two sorts of thing, a name must not be both."""
    for name, column, first, second in (
        ("forecasts", "name", "area", "ver"),
        ("outages", "name", "resource", "branch"),
    ):
        if both := declared[first] & declared[second]:
            message = f"'{{{column}}}' is both {_SORTS[first][0]} and {_SORTS[second][0]}; rename one"
            review.faults.add_rows(review[name].filter(pl.col(column).is_in(list(both))), column, message)
    clash = review["interfaces"].filter(pl.col("interface").is_in(list(declared["branch"])))
    review.faults.add_rows(clash, "interface", "'{interface}' is also a branch, and their flows would share a name")


def check_places(review: Review) -> None:
    """Nodes lie in areas, zones in one area, and resources at nodes."""
    nodes, resources, add = review["nodes"], review["resources"], review.faults.add_rows
    area, zone, lap = pl.col("area"), pl.col("zone"), pl.col("lap")
    if review.knows("areas") and review.knows("nodes"):
        homeless = nodes.filter(area.is_null(), sound(INPUTS["nodes"], "area"))
        add(homeless, "area", "{node} has no area; with several areas, the nodes table must give each node one")
        unplaced = resources.drop_nulls("resource").filter(pl.col("node").is_null(), sound(INPUTS["resources"], "node"))
        add(unplaced, "node", "{resource} has no node; only a case with one node may leave it empty")
    placed = nodes.drop_nulls(["zone", "area"]).with_columns(home=area.first().over("zone"))
    message = "zone {zone} is in both {home} and {area}; a zone lies within one area"
    add(placed.filter(area != pl.col("home")), "zone", message)
    whole_area = (zone == area).fill_null(False).all().over("area")
    message = "zone {zone} has the name of an area but not the same nodes; rename it"
    add(nodes.filter(zone.is_in(review.names("areas", "area")), ~whole_area), "zone", message)
    message = "LAP {lap} has the name of a node, and would be taken for that node; rename it"
    add(nodes.filter(lap.is_in(review.names("nodes", "node")), lap != pl.col("node")), "lap", message)
