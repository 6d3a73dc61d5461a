"""Every constraint that was relaxed."""

import polars as pl
from markupsafe import Markup

from tasks.showing.pages import Cell, note, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES

_OF_AN_AREA = ("power_balance", "reliability", "transfer_limit")


def shortfalls(view: DayView) -> list[Markup]:
    found = (
        view.day.result("shortfalls")
        .group_by("market", "constraint_name", "location")
        .agg(pl.n_unique("interval_start").alias("intervals"), pl.max("mw"), pl.min("interval_start"))
        .sort("market", "constraint_name", "location")
    )
    rows: list[list[Cell]] = [
        [MARKET_NAMES[market], name, _where(name, location), intervals, f"{mw:,.1f}", view.clock(first)]
        for market, name, location, intervals, mw, first in found.iter_rows()
    ]
    headings = ["Market", "Constraint relaxed", "Where", "Intervals", "Most, MW (MWh for energy limits)", "First at"]
    return [table(headings, rows) if rows else note("No constraint was relaxed.")]


def _where(constraint: str, location: str | None) -> str:
    return f"area {location}" if constraint.startswith(_OF_AN_AREA) else location or "footprint"
