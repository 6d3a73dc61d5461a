"""The group limits and energy budgets that held plants back. No nodal price shows them."""

from collections.abc import Collection

import polars as pl
from markupsafe import Markup

from tasks.showing.pages import Cell, heading, note, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, dollars

_MOST_NAMED = 5


def owners_limits(view: DayView, names: Collection[str] | None = None) -> list[Markup]:
    """Those of the named resources and groups, or else all. There are no parts if none bound."""
    groups = view.day.result("binding_groups").rename({"group_name": "name"})
    rows: list[list[Cell]] = []
    for unit, limits in {"MW": groups, "MWh": view.day.result("binding_budgets")}.items():
        bound = (
            (limits if names is None else limits.filter(pl.col("name").is_in(list(names))))
            .group_by("name", "binding_side", "market")
            .agg(pl.n_unique("interval_start").alias("times"), pl.min("interval_start"), pl.max("shadow_price"))
            .sort("name", "binding_side", "market")
        )
        for name, side, market, times, first, price in bound.iter_rows():
            limit = f"{name}: {'maximum' if side > 0 else 'minimum'} {unit}"
            members = view.day.case["groups"].filter(group_name=name)["resource"].to_list() or [name]
            linked = [*map(view.links.resource, members[:_MOST_NAMED]), *["..."] * (len(members) > _MOST_NAMED)]
            rows.append(
                [limit, Markup(", ").join(linked), MARKET_NAMES[market], view.clock(first), times, dollars(price)]
            )
    if not rows:
        return []
    said = "A shadow price is what easing the limit by one MWh would have saved. A budget counts once in each run."
    headings = ["Limit", "Resources", "Market", "First at", "Intervals", "Highest shadow price"]
    return [heading("Group limits and energy budgets that bound"), note(said), table(headings, rows)]
