"""Dated data: the resources of one trade day, with the rows of `resource_updates` that hold for it applied."""

from datetime import date

import polars as pl

from dame_models.market_data.knowledge import day_ahead_cut_off
from dame_models.market_data.spans import FOREVER_US
from schemas.case import Case
from schemas.inputs.plants import UPDATED_COLUMNS
from schemas.trade_calendar import day_start

_c = pl.col


def updated(case: Case, trade_date: date) -> Case:
    """The case with that day's resources, configurations and start costs. Applying it twice changes nothing more.

    A day has one fleet in all its markets, so only the rows known at its day-ahead close count.
    """
    if case["resource_updates"].is_empty():
        return case
    rows = in_force(case, trade_date)
    if rows.is_empty():
        return case
    changes = rows.group_by("resource", "configuration").agg(_c(UPDATED_COLUMNS).drop_nulls().last())
    own = changes.filter(_c("configuration").is_null()).drop("configuration")
    tables = {
        "resources": _changed(case["resources"], _with_downward_ramp(own, case["resources"]), "resource"),
        "configurations": _changed(case["configurations"], changes, "resource", "configuration"),
        "startup_costs": _scaled_tiers(case["startup_costs"], case["resources"], own),
    }
    return Case(case.settings, {**case.tables, **tables})


def in_force(case: Case, trade_date: date) -> pl.DataFrame:
    """The rows that hold for a trade day, the weakest first: known earlier, and then the longer span."""
    midnight = day_start(trade_date, case.settings.timezone)
    rows = case["resource_updates"].filter(
        (_c("start") <= midnight).fill_null(True),
        (_c("end") > midnight).fill_null(True),
        (_c("known_at") <= day_ahead_cut_off(case.settings, trade_date)).fill_null(True),
    )
    shortness = _c("start").dt.epoch("us").fill_null(-FOREVER_US) - _c("end").dt.epoch("us").fill_null(FOREVER_US)
    return rows.sort("known_at", shortness, maintain_order=True)


def _changed(table: pl.DataFrame, changes: pl.DataFrame, *key: str) -> pl.DataFrame:
    columns = [name for name in UPDATED_COLUMNS if name in table.columns]
    return table.update(changes.select(*key, *columns), on=key)


def _with_downward_ramp(changes: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    """A resource that ramps alike both ways goes on doing so, unless a downward rate is given too."""
    alike = resources.filter(_c("ramp_mw_per_min").eq_missing(_c("ramp_down_mw_per_min")))["resource"]
    upward = pl.when(_c("resource").is_in(alike.implode())).then("ramp_mw_per_min")
    return changes.with_columns(_c("ramp_down_mw_per_min").fill_null(upward))


def _scaled_tiers(tiers: pl.DataFrame, resources: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """A new `startup_cost` is a hot start's. Colder starts keep their ratio to it, or their lead if it was free."""
    rows = tiers.join(
        resources.select("resource", old="startup_cost"), on="resource", how="left", maintain_order="left"
    )
    rows = rows.join(changes.select("resource", new="startup_cost"), on="resource", how="left", maintain_order="left")
    first_is_hot = _c("old").is_null() | (_c("off_min").first().over("resource") == 0)
    hot = pl.when(first_is_hot).then(_c("cost").first().over("resource")).otherwise("old")
    scaled = pl.when(hot > 0).then(_c("new") * (_c("cost") / hot)).otherwise(_c("new") + _c("cost"))
    return rows.with_columns(cost=pl.when(_c("new") != hot).then(scaled).otherwise("cost")).select(tiers.columns)
