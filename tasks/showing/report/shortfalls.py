"""Every constraint that was relaxed."""

from datetime import datetime

import polars as pl
from markupsafe import Markup

from tasks.showing.pages import Cell, note, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES

_OF_AN_AREA = ("power_balance", "reliability", "transfer_limit", "fru_undelivered", "frd_undelivered")


def shortfalls(view: DayView) -> list[Markup]:
    found = (
        view.day.result("shortfalls")
        .group_by("market", "constraint_name", "location")
        .agg(pl.n_unique("interval_start").alias("intervals"), pl.max("mw"), pl.min("interval_start"))
        .sort("market", "constraint_name", "location")
    )
    rows: list[list[Cell]] = [
        [MARKET_NAMES[market], name, _where(view, name, location), intervals, f"{mw:,.1f}", _when(view, market, first)]
        for market, name, location, intervals, mw, first in found.iter_rows()
    ]
    headings = ["Market", "Constraint relaxed", "Where", "Intervals", "Most, MW (MWh for energy limits)", "First at"]
    return [table(headings, rows) if rows else note("No constraint was relaxed.")]


def _where(view: DayView, constraint: str, location: str | None) -> str:
    if constraint.startswith(_OF_AN_AREA):
        return f"area {location}"
    if location and constraint == "line_limit":
        return view.links.line(location)
    if location and constraint not in PRODUCT_NAMES and location in view.day.fleet.names:
        return view.links.resource(location)
    return location or "footprint"


def _when(view: DayView, market: str, start: datetime) -> str:
    """The explanation of the interval's energy price lists its shortfalls, with their penalties."""
    return view.links.why(view.clock(start), "price", market=market, at=view.clock(start))
