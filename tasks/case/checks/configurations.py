"""Multi-stage generators: their configurations, the transitions between them, and the rows that name one."""

from collections.abc import Iterable

import polars as pl

from schemas.inputs import INPUTS
from tasks.case.checks.review import Review, sound
from tasks.case.faults import Row, show, suggestion

_c = pl.col
_MENTIONS = (
    ("resources", "initial_configuration"),
    ("transitions", "from_configuration"),
    ("transitions", "to_configuration"),
    ("bids", "configuration"),
    ("default_bids", "configuration"),
)
_KEY = ["resource", "configuration"]


def check_configurations(review: Review) -> None:
    if not review.knows("configurations", *_KEY) or not review.knows("resources", "resource"):
        return
    named_rightly = [_check_mentions(review, table, column) for table, column in _MENTIONS]
    if review["transitions"].height:
        _check_transitions(review)
    if review["configurations"].is_empty():
        return
    _check_ranges(review)
    _check_plants(review)
    if all(named_rightly[1:3]) and review.knows("transitions", *INPUTS["transitions"].key):
        _check_reach(review)


def _check_mentions(review: Review, table: str, column: str) -> bool:
    """Whether every row names a configuration that its resource has. An unknown resource is reported elsewhere."""
    if not review[table][column].count():
        return True
    declared = review["configurations"].select(_KEY)
    rows = review[table].drop_nulls(column).filter(_c("resource").is_in(review.names("resources", "resource")))
    unknown = rows.join(declared, left_on=["resource", column], right_on=_KEY, how="anti", maintain_order="left")

    def message(row: Row) -> str:
        own = declared.filter(resource=row["resource"])["configuration"].to_list()
        hint = suggestion(row[column], own) if own else "; the configurations table gives it none"
        off = ". For off, leave the cell empty" if row[column].lower() == "off" else ""
        return f"'{show(row[column])}' is not a configuration of {show(row['resource'])}{hint}{off}"

    review.faults.add_rows(unknown, column, message)
    if unknown.height:
        review.unfit.add(table)
    return unknown.is_empty()


def _check_transitions(review: Review) -> None:
    rows = review["transitions"].filter(sound(INPUTS["transitions"], *INPUTS["transitions"].key))
    idle = rows.filter(_c("from_configuration").eq_missing(_c("to_configuration")))
    message = "{resource} has a transition that ends where it begins; an empty configuration is off"
    review.faults.add_rows(idle, "to_configuration", message)
    if idle.height:
        review.unfit.add("transitions")

    rows = rows.join(_limits(review), on="resource", how="left", maintain_order="left")
    for off, column, level, verb in (
        ("from", "to", "startup_mw", "start into"),
        ("to", "from", "shutdown_mw", "stop from"),
    ):
        own = _with_range(review, rows.filter(_c(f"{off}_configuration").is_null()), f"{column}_configuration")
        message = (
            f"{{resource}} could never {verb} {{{column}_configuration}}, whose pmin_mw of {{least_mw}} is above the "
            f"resource's {level} of {{{level}}}"
        )
        review.faults.add_rows(own.filter(_c("least_mw") > _c(level)), f"{column}_configuration", message)


def _check_ranges(review: Review) -> None:
    rows = review["configurations"].join(_limits(review), on="resource", how="left", maintain_order="left")
    for column, broken, problem in (
        ("resource", _c("kind") != "generator", "belongs to a {kind} resource; only a generator has configurations"),
        ("pmin_mw", _c("pmin_mw") > _c("pmax_mw"), "has a pmin_mw of {pmin_mw}, above its pmax_mw of {pmax_mw}"),
        ("pmax_mw", _c("pmax_mw") == 0, "has a pmax_mw of 0; off needs no configuration"),
        (
            "pmin_mw",
            (_c("pmin_mw") > _c("plant_mw")) & (_c("plant_mw") > 0),
            "cannot be reached: its pmin_mw of {pmin_mw} is above the resource's pmax_mw of {plant_mw}",
        ),
    ):
        review.faults.add_rows(rows.filter(broken), column, f"{{resource}}'s configuration {{configuration}} {problem}")


def _check_plants(review: Review) -> None:
    plants = review["resources"].filter(_c("resource").is_in(review.names("configurations", "resource")))
    plants = _with_range(review, plants, "initial_configuration")
    stated, mw = _c("initial_configuration").is_not_null(), _c("initial_mw")
    for column, broken, problem in (
        ("hourly_block", _c("hourly_block"), "is a multi-stage generator, which cannot be an hourly block"),
        (
            "initial_configuration",
            stated & (_c("initial_status_min") < 0),
            "starts in {initial_configuration}, but its initial_status_min of {initial_status_min} says it is offline",
        ),
        (
            "initial_mw",
            (mw < _c("least_mw")) | (mw > _c("most_mw")),
            "starts at {initial_mw} MW, outside the {least_mw} to {most_mw} MW of {initial_configuration}",
        ),
    ):
        review.faults.add_rows(plants.filter(broken), column, f"{{resource}} {problem}")


def _check_reach(review: Review) -> None:
    """Each configuration lies on some way from off and back, or an outage or a stop would strand the plant."""
    moves = review["transitions"].select(INPUTS["transitions"].key).rows()
    backward = [(plant, target, source) for plant, source, target in moves]
    rows = review["configurations"].filter(_c("resource").is_in(review.names("resources", "resource")))
    for reached, problem in (
        (_from_off(moves), "cannot be reached: no run of transitions leads to it from off"),
        (_from_off(backward), "cannot be left: no run of transitions leads from it to off"),
    ):
        stranded = rows.filter(pl.Series([key not in reached for key in rows.select(_KEY).rows()], dtype=pl.Boolean))
        review.faults.add_rows(stranded, "configuration", f"{{resource}}'s configuration {{configuration}} {problem}")


def _from_off(moves: Iterable[tuple[str, str | None, str | None]]) -> set[tuple[str, str | None]]:
    onward: dict[tuple[str, str | None], list[tuple[str, str | None]]] = {}
    for plant, source, target in moves:
        onward.setdefault((plant, source), []).append((plant, target))
    waiting = [state for state in onward if state[1] is None]
    reached = set(waiting)
    while waiting:
        new = set(onward.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return reached


def _limits(review: Review) -> pl.DataFrame:
    resources = review["resources"].unique("resource", keep="none")
    return resources.select("resource", "kind", "startup_mw", "shutdown_mw", plant_mw="pmax_mw")


def _with_range(review: Review, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """With `least_mw` and `most_mw`, of the configuration that a column names."""
    ranges = review["configurations"].unique(_KEY, keep="none").select(*_KEY, least_mw="pmin_mw", most_mw="pmax_mw")
    return rows.join(ranges, left_on=["resource", column], right_on=_KEY, how="left", maintain_order="left")


def with_own_minimum(review: Review, steps: pl.DataFrame) -> pl.DataFrame:
    """Bid steps, with a plant's `pmin_mw` that of the configuration named, or else of its lowest."""
    if review["configurations"].is_empty():
        return steps
    lowest = review["configurations"].group_by("resource").agg(lowest_mw=pl.min("pmin_mw"))
    steps = _with_range(review, steps, "configuration").join(lowest, on="resource", how="left", maintain_order="left")
    return steps.with_columns(pmin_mw=pl.coalesce("least_mw", "lowest_mw", "pmin_mw"))
