"""The line, interface and transfer limits that had a price."""

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.arrays import Floats, to_array
from tasks.showing.pages import Cell, fold, note, table
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, dollars, figure

_MOST_STRIPS = 8
_STEPS = np.array([0.005, 10, 100])
_KEY = {"idle": "not binding", "low": "under $10/MWh", "middle": "$10 to $100", "high": "$100 or more"}


def binding_lines(view: DayView) -> list[Markup]:
    priced = _priced(view)
    if priced.is_empty():
        return [note("No line, interface or transfer limit bound in any market.")]
    branches = dict(priced.select("name", "branch").drop_nulls().rows())
    linked = {name: view.links.line(branch, name) for name, branch in branches.items()}
    strips: list[Markup] = []
    rows: list[list[Cell]] = []
    for market, run in view.markets.items():
        own = priced.filter(pl.col("market") == market)
        worth = (pl.col("shadow_price") * pl.col("flow_mw").abs()).sum() * run.grid.hours
        limits = own.group_by("name").agg(pl.len(), pl.col("flow_mw").abs().max(), pl.max("shadow_price"), worth=worth)
        limits = limits.sort("worth", "name", descending=[True, False])
        rows += [
            [
                linked.get(name, name),
                MARKET_NAMES[market],
                figure(n * run.grid.hours),
                f"{mw:,.0f}",
                dollars(price),
                dollars(worth, 0),
            ]
            for name, n, mw, price, worth in limits.iter_rows()
        ]
        names = limits["name"].head(_MOST_STRIPS).to_list()
        if names:
            more = f": the {len(names)} costliest of {limits.height:,}" if limits.height > len(names) else ""
            strips.append(Markup("<h3>{}{}</h3>").format(MARKET_NAMES[market].capitalize(), more))
        for name, price in zip(names, to_array(own, "name", names, run.grid, "shadow_price"), strict=True):
            strips.append(_strip(view, market, linked.get(name, name), price))
    headings = ["Limit", "Market", "Hours binding", "Most flow, MW", "Highest price, $/MWh", "Price x flow"]
    said = "A limit's shadow price is what one more MW of it would have saved."
    return [note(said), view.strips(strips, _KEY), fold("Every binding limit", table(headings, rows))]


def _priced(view: DayView) -> pl.DataFrame:
    scenario = pl.when(pl.col("scenario") != "energy").then(" (" + pl.col("scenario") + " flows)")
    line = pl.concat_str("branch", " after " + pl.col("contingency"), scenario, ignore_nulls=True)
    way = pl.when(pl.col("binding_side") > 0).then(pl.lit("Imports to area ")).otherwise(pl.lit("Exports from area "))
    transfer = pl.concat_str(way, "area", scenario, ignore_nulls=True)
    shared, priced = ("market", "interval_start", "shadow_price"), pl.col("shadow_price") >= _STEPS[0]
    return pl.concat(
        [
            view.day.result("flows").filter(priced).select(*shared, "flow_mw", "branch", name=line),
            view.day.result("binding_transfers").filter(priced).select(*shared, flow_mw="import_mw", name=transfer),
        ],
        how="diagonal",
    )


def _strip(view: DayView, market: str, name: str, price: Floats) -> Markup:
    def says(stretch: slice) -> str:
        return f"up to {dollars(price[stretch].max())}/MWh" if price[stretch].any() else _KEY["idle"]

    states = np.array(list(_KEY))[np.searchsorted(_STEPS, price, side="right")].tolist()
    return view.strip(name, states, view.markets[market].grid, says, f"up to {dollars(price.max())}")
