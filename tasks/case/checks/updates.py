"""Rows of `resource_updates`: each must leave its resource, on every day, as `resources` itself would have to be."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dame_models.market_data import deadlines, spans
from schemas.inputs import INPUTS
from schemas.inputs.plants import UPDATED_COLUMNS
from schemas.trade_calendar import day_start
from tasks.case.checks.resources import RESOURCE_RULES
from tasks.case.checks.review import Review, sound
from tasks.case.faults import FILE, ROW, Row, show, suggestion

_c = pl.col
_UPDATES = INPUTS["resource_updates"]
# A pmax of zero takes a unit out of service, whatever its minimum.
_IN_SERVICE = _c("pmax_mw").ne_missing(0)
_CONFIGURATION_RULES = (("pmin_mw", _c("pmin_mw") > _c("pmax_mw"), "is above its pmax_mw of {pmax_mw}"),)


def check_updates(review: Review) -> None:
    rows = review["resource_updates"].filter(sound(_UPDATES, *_UPDATES.key)).drop_nulls("resource")
    if rows.is_empty() or review.unfit & {"resources", "configurations"}:
        return
    by_configuration = rows.drop_nulls("configuration")
    if by_configuration.height and review.knows("configurations", "resource", "configuration"):
        _check_configurations(review, by_configuration)
    for table, own, rules in (
        ("resources", rows.filter(_c("configuration").is_null()), RESOURCE_RULES),
        ("configurations", by_configuration, _CONFIGURATION_RULES),
    ):
        days = _as_updated(review, table, own) if own.height and review[table].height else None
        for column, broken, problem in rules if days is not None else ():
            assert days is not None
            _report(review, own, days, column, broken, problem)


def warn_of_late_plant_rows(review: Review) -> None:
    """Updates and budgets count from the first day-ahead market that knows them."""
    for name in ("resource_updates", "energy_budgets") if not review.faults else ():
        if review[name]["known_at"].count():
            late = review[name].filter(~deadlines.in_time(deadlines.day_ahead_deadline(review.settings)))
            message = f"{{{INPUTS[name].key[0]}}}: known after its last day's day-ahead close; this row is ignored"
            review.faults.add_rows(late, "known_at", message, warning=True)


def warn_of_idle_plant_updates(review: Review) -> None:
    """A plant's own cell only stands in for a configuration's empty one, so an update to it may change nothing."""
    if review.faults or review["configurations"].is_empty() or review["resource_updates"].is_empty():
        return
    rows = review["resource_updates"].filter(_c("configuration").is_null())
    for column in ("pmin_mw", "ramp_mw_per_min", "min_load_cost_per_h"):
        plants = review["configurations"].group_by("resource").agg(_c(column).is_not_null().all()).filter(column)
        idle = rows.drop_nulls(column).join(plants, on="resource", how="semi")
        message = f"each configuration of {{resource}} has its own {column}, so this changes nothing; name one of them"
        review.faults.add_rows(idle, column, message, warning=True)


def _check_configurations(review: Review, rows: pl.DataFrame) -> None:
    listed = review["configurations"]

    def message(row: Row) -> str:
        valid = listed.filter(resource=row["resource"])["configuration"].to_list()
        advice = suggestion(row["configuration"], valid) or ", which has none"
        return f"'{show(row['configuration'])}' is not a configuration of {show(row['resource'])}{advice}"

    review.faults.add_rows(rows.join(listed, on=["resource", "configuration"], how="anti"), "configuration", message)
    for column in (name for name in UPDATED_COLUMNS if name not in listed.columns and rows[name].count()):
        text = f"{{resource}}: a configuration has no {column}; give it in a row with no configuration"
        review.faults.add_rows(rows.drop_nulls(column), column, text)


def _as_updated(review: Review, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Each distinct form that the table's rows take on some day. `from_COLUMN` is the update behind a cell, if any."""
    key = pl.concat_str(INPUTS[table].key, separator="\0").alias("subject")
    rows = rows.with_columns(key).with_row_index("update")
    base = review[table].with_columns(key).filter(_c("subject").is_in(rows["subject"].implode()))
    names, times_us = base["subject"].to_list(), _midnights_us(review, rows)
    columns = [name for name in UPDATED_COLUMNS if name in base.columns and rows[name].count()]
    sources = {"base": np.repeat(np.arange(len(names)), len(times_us))}
    for column in columns:
        given = rows.drop_nulls(column)
        winner = spans.winners(given, "subject", names, None, times_us).ravel()
        sources[f"from_{column}"] = np.append(given["update"].to_numpy().astype(np.int64), -1)[winner]
    forms = pl.DataFrame(sources).unique(maintain_order=True)
    forms = forms.with_columns(pl.when(_c(name) >= 0).then(name) for name in sources)
    days = pl.concat([base[forms["base"]], forms], how="horizontal")
    return days.with_columns(rows[column].gather(forms[f"from_{column}"]).fill_null(days[column]) for column in columns)


def _midnights_us(review: Review, rows: pl.DataFrame) -> np.ndarray:
    """The start of each trade day on which some row begins or ceases to hold, and a time before them all."""
    zone = review.settings.timezone
    edges = pl.concat([rows["start"], rows["end"]]).drop_nulls().unique()
    dates = {(edge - timedelta(microseconds=1)).astimezone(ZoneInfo(zone)).date() for edge in edges}
    midnights = (day_start(each + timedelta(days=1), zone) for each in dates)
    return np.array([-spans.FOREVER_US, *sorted(int(each.timestamp()) * 10**6 for each in midnights)])


def _report(review: Review, rows: pl.DataFrame, days: pl.DataFrame, column: str, broken: pl.Expr, problem: str) -> None:
    """The fault is laid on the update behind one of the cells that the rule reads. Initial values are not updated."""
    read = list(dict.fromkeys([column, *broken.meta.root_names()]))
    if any(name.startswith("initial_") for name in read):
        return
    wrong = days.filter(broken, _IN_SERVICE | ("pmax_mw" not in read))
    for name in (name for name in read if f"from_{name}" in days.columns):
        blamed = wrong.drop_nulls(f"from_{name}").unique(f"from_{name}", maintain_order=True)
        blamed = blamed.with_columns(rows.select(FILE, ROW)[blamed[f"from_{name}"]])
        review.faults.add_rows(blamed, name, f"with this row, {{resource}}'s {column} of {{{column}}} {problem}")
        wrong = wrong.filter(_c(f"from_{name}").is_null())
