"""A day's rows for programs: a view's own, with those of the day under way."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.settlement import CHARGES
from schemas.errors import InputError
from schemas.results import RESULTS
from schemas.table import DATE, INTEGER
from schemas.vocabulary import MARKETS
from tasks.showing.console.day import names_of
from tasks.showing.console.library import OpenDay
from tasks.showing.explain.subject import known
from tasks.store.connection import reading
from tasks.store.export import spreadsheet_safe
from tasks.wording import PRODUCT_NAMES

_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.f%:z"


def view_rows(opened: OpenDay, view: str, equal: Mapping[str, str | None], since: str | None = None) -> pl.DataFrame:
    """The rows whose columns have the values in `equal`, in order of time. A live row's `run_id` is null.

    In a view that has resources but no coordinators, `sc` asks for that coordinator's resources.
    """
    run, table = opened.run, RESULTS[view]
    equal = {column: value for column, value in equal.items() if value}
    owner = {"sc": equal.pop("sc")} if "sc" in equal and "sc" not in table.dtypes else {}
    where = "".join(f" AND {column} = ${column}" for column in equal)
    with reading(opened.db) as connection:
        sql = f"FROM history.{view} WHERE trade_date = $date AND run_id = $run{where}"
        rows = connection.sql(sql, params={"date": run.trade_date, "run": run.run_id, **equal}).pl()
    if view in opened.steps:
        dated = {"trade_date": pl.lit(run.trade_date, DATE), "run_id": pl.lit(None, INTEGER)}
        live = table.conform(opened.steps[view]).filter(True, **equal).with_columns(**dated)
        rows = pl.concat([rows, live.select(rows.columns)], how="vertical_relaxed")
    if owner:
        rows = rows.join(opened.day.case["resources"].filter(**owner), on="resource", how="semi")
    if rows.is_empty():
        _refuse_unknown(opened, equal | owner)
    if since:
        rows = rows.filter(pl.col("interval_start") >= _moment(since, run.settings.get("timezone", "UTC")))
    return rows.sort(list(dict.fromkeys(["interval_start", *table.key, *rows.columns])))


def latest_dispatch(opened: OpenDay, resource: str | None, sc: str | None) -> pl.DataFrame:
    """Every physical resource in the day's latest RTD interval. Unlike in `awards`, one at zero has a row."""
    given = {column: value for column, value in {"resource": resource, "sc": sc}.items() if value}
    _refuse_unknown(opened, given)
    day = opened.day
    prices = day.as_corrected().result("prices", "rtd").filter(product="energy")
    prices = prices.filter(pl.col("interval_start") == pl.max("interval_start"))
    awards = day.result("awards", "rtd").filter(product="energy")
    locations = pl.Series(day.footprint.locations).gather(day.fleet.location)
    return (
        day.fleet.frame.select("resource", "sc", location=locations)
        .filter(day.fleet.physical, **given)
        .join(prices, on="location")
        .join(awards, on=["interval_start", "resource"], how="left")
        .select(
            pl.lit(day.trade_date).alias("trade_date"),
            "interval_start",
            "resource",
            "sc",
            pl.col("mw").fill_null(0),
            "location",
            "price",
        )
        .sort("resource")
    )


def as_json(rows: pl.DataFrame) -> str:
    """Money is text, so that no cent is lost."""
    return rows.with_columns(pl.col(pl.Datetime).dt.to_string(_TIME_FORMAT)).write_json()


def as_csv(rows: pl.DataFrame) -> str:
    return spreadsheet_safe(rows).write_csv(datetime_format=_TIME_FORMAT)


def _refuse_unknown(opened: OpenDay, equal: Mapping[str, str | None]) -> None:
    """A misspelt name must not pass for a resource with no awards."""
    if not equal:
        return
    day, names = opened.day, names_of(opened.day)
    valid: dict[str, Iterable[str]] = {
        "market": MARKETS,
        "product": PRODUCT_NAMES,
        "location": [*names["nodes"], *filter(None, day.footprint.regions)],
        "resource": names["resources"],
        "sc": names["coordinators"],
        "branch": names["lines"],
        "charge": [charge.name for charge in CHARGES],
    }
    for column, value in equal.items():
        known(value or "", valid[column], "coordinator" if column == "sc" else column, day.trade_date)


def _moment(text: str, timezone: str) -> datetime:
    try:
        given = datetime.fromisoformat(text)
        return (given if given.tzinfo else given.replace(tzinfo=ZoneInfo(timezone))).astimezone(ZoneInfo("UTC"))
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time such as 2020-07-06T18:30. In an address, write + as %2B.") from None
