"""Load, wind, solar, requirements and prices as tables of a one-node case."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from dame_models.market_data import spans
from schemas.table import Frames
from schemas.trade_calendar import day_grid, day_start
from schemas.vocabulary import DEFAULT_AREA, MILEAGE
from tasks.importers.oasis.document import TIMEZONE
from tasks.wording import count

# Within a market, a run is used only in the hours that none before it here covers.
_FORECAST_RUNS = {
    "DAM": "dam",
    "2DA": "dam",
    "7DA": "dam",
    "HASP": "stuc",
    "RTPD": "fmm",
    "RTD": "rtd",
    "ACTUAL": "rtd",
    "OUTLOOK": "rtd",
}
_STAND_INS = {
    "2DA": "Forecasts made 2 days ahead stand in for the day-ahead one",
    "7DA": "Forecasts made 7 days ahead stand in for the day-ahead one",
    "ACTUAL": "Actuals stand in for the 5-minute forecast; for wind and solar they are net of curtailment",
    "OUTLOOK": "Today's Outlook demand stands in for the 5-minute forecast",
}
_WHOLE_SYSTEM = ("AS_CAISO_EXP", "AS_CAISO")
_LOAD = "ISO_LOAD"
_DAY = pl.col("start").dt.convert_time_zone(TIMEZONE).dt.date()


def forecasts(series: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """With a `technology` column, which is empty for load."""
    is_load = pl.col("kind") == "load"
    rows = series.filter(is_load | (pl.col("kind") == "renewable")).with_columns(
        name=pl.when(is_load).then(pl.lit(DEFAULT_AREA)).otherwise(pl.concat_str("name", "product", separator="_")),
        technology=pl.when(~is_load).then("product"),
        market=pl.col("run").replace(_FORECAST_RUNS),
        rank=pl.col("run").replace_strict({run: rank for rank, run in enumerate(_FORECAST_RUNS)}, default=0),
        hour=pl.col("start").dt.truncate("1h"),
    )
    rows = rows.filter(pl.col("rank") == pl.col("rank").min().over("name", "market", "hour"))
    for run, words in _STAND_INS.items():
        used = rows.filter(pl.col("run") == run)
        if used.height:
            notes.append(f"{words} ({count(used['hour'].n_unique(), 'hour')}, up to {_most(used['value'])} MW).")
    return rows.select("name", "technology", "market", "start", "end", mw="value")


def participants(forecast: pl.DataFrame, bid_days: Sequence[date], notes: list[str]) -> Frames:
    """A load and a VER per hub and technology. They stay out on days with public bids, which already hold them."""
    unbid = ~_DAY.is_in(list(bid_days))
    load = forecast.filter(pl.col("name") == DEFAULT_AREA, pl.col("market") == "dam", unbid, pl.col("mw") > 0)
    output = forecast.drop_nulls("technology")
    vers = output.group_by("technology", resource="name").agg(pmax_mw=pl.col("mw").max().ceil().clip(lower_bound=1))
    days = output.filter(unbid).group_by(resource="name", day=_DAY).agg(pl.col("start").min(), pl.col("end").max())
    offers = days.join(vers, on="resource").select("resource", "start", "end", mw="pmax_mw", price=0.0)
    schedule = load.select("mw", "start", "end", resource=pl.lit(_LOAD))
    if load.height:
        notes.append(
            f"On days without public bids, {_LOAD} self-schedules the forecast (up to {_most(load['mw'])} MW)."
        )
    if offers.height:
        notes.append(
            f"On days without public bids, each hub's wind and solar offer their forecast at $0 ({vers.height} "
            f"resources, {vers['pmax_mw'].sum():,.0f} MW). No other supply is made up."
        )
    loads = schedule.select("resource", kind=pl.lit("load")).unique() if load.height else schedule.select("resource")
    return {
        "resources": pl.concat([vers.with_columns(kind=pl.lit("ver")), loads], how="diagonal"),
        "bids": pl.concat([offers, schedule], how="diagonal").with_columns(product=pl.lit("energy")),
    }


def load_bids_as_forecast(
    resources: pl.DataFrame, bids: pl.DataFrame, forecast: pl.DataFrame, bid_days: Sequence[date], notes: list[str]
) -> pl.DataFrame:
    """The MW that loads bid for, priced or not, in the hours of bid days that have no day-ahead forecast."""
    loads = resources.filter(pl.col("kind") == "load")["resource"].sort().to_list()
    wanted = bids.filter(pl.col("resource").is_in(loads))
    tops = wanted.group_by("resource", "market", "start", "end").agg(pl.col("mw").max())
    given = forecast.filter(pl.col("name") == DEFAULT_AREA, pl.col("market") == "dam")
    parts = [forecast.clear().select("start", "mw")]
    for day in bid_days if loads else ():
        hours = day_grid(day, TIMEZONE, 60)
        today = tops.filter(
            pl.col("start") >= hours.start, pl.col("start") < day_start(day + timedelta(days=1), TIMEZONE)
        )
        mw = spans.mean(today, "resource", loads, "dam", hours, absent=0).sum(axis=0).round(3)
        if today.height:
            parts.append(pl.DataFrame({"start": hours.starts, "mw": mw}))
    rows = pl.concat(parts).join(given, on="start", how="anti")
    if rows.height:
        notes.append(
            f"Load bids stand in for the load forecast ({count(rows.height, 'hour')}, up to {_most(rows['mw'])} MW)."
        )
    return rows.with_columns(
        name=pl.lit(DEFAULT_AREA), market=pl.lit("dam"), end=pl.col("start") + pl.duration(hours=1)
    )


def requirements(series: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Regions nest, so the system needs the greater of its two outermost minima, never a sum."""
    rows = series.filter(pl.col("kind") == "requirement", pl.col("value") >= 0)
    mileage, system = pl.col("product").is_in(MILEAGE), pl.col("name").is_in(_WHOLE_SYSTEM)
    for left, why in (
        (rows.filter(~system & ~mileage), "requirements of sub-regions, since public bids have no location"),
        (rows.filter(mileage), "mileage requirements, since resources' mileage multipliers are not public"),
    ):
        if left.height:
            notes.append(f"Left out: {why} (up to {_most(left['value'])} MW).")
    market = pl.col("run").replace({"DAM": "dam", "RTPD": "rt"}).alias("market")
    return rows.filter(system, ~mileage).group_by("product", "start", "end", market).agg(mw=pl.col("value").max())


def published_prices(series: pl.DataFrame) -> pl.DataFrame:
    market = pl.col("run").replace({"DAM": "dam", "RTPD": "fmm", "RTD": "rtd"}).alias("market")
    parts = {
        part: pl.col("value").filter(pl.col("kind") == kind).first()
        for part, kind in (("price", "price"), ("energy", "energy_price"))
    }
    rows = series.filter(pl.col("kind").is_in(["price", "energy_price"]))
    return rows.group_by("product", "start", "end", market, location="name").agg(**parts)


def _most(mw: pl.Series) -> str:
    return f"{mw.to_numpy().max():,.0f}"
