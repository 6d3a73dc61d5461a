"""A node or LAP: its prices and their parts in each market."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import NODAL
from schemas.prices import LOCATIONAL_PARTS, PRICE_PARTS
from tasks.showing.console.day import lines_table, require_name, resources_table
from tasks.showing.console.library import OpenDay
from tasks.showing.console.page import Page
from tasks.showing.explain.subject import known
from tasks.showing.pages import Cell, FrameRows, chart, fold, grid, link, nav, note, sections, table, tile, tiles
from tasks.showing.pages.figures import PALETTE
from tasks.showing.report.links import address
from tasks.showing.report.prices import market_line, price_chart
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES, count, dollars, listed


def node_page(opened: OpenDay, name: str, product: str = "energy") -> Page:
    require_name(opened, "nodes", name)
    view, case = opened.view, opened.day.case
    here = view.day.result("prices").filter(pl.col("product").is_in(NODAL), location=name)
    products = [each for each in NODAL if each in here["product"]]
    known(product, products or ["energy"], "nodal price of")
    priced = here.filter(product=product)
    runs = [run for market, run in view.markets.items() if market in priced["market"]]
    parts, bodies = [_about(view, name)], {}
    if runs:
        choices = [link(PRODUCT_NAMES[each], view.links.address("nodes", name, product=each)) for each in products]
        parts.append(tiles(_tile(view, run, priced.filter(market=run.market)) for run in runs))
        bodies["Prices"] = [
            nav(choices, "Products"),
            _chart(view, runs, name, product),
            *_listings(opened, runs, priced),
        ]
        bodies["Parts of the price"] = _parts(view, runs, name, product)
    footprint, fleet = view.day.footprint, view.day.fleet
    resources = [each for each, at in zip(fleet.names, fleet.location, strict=True) if footprint.locations[at] == name]
    lines = case["branches"].filter((pl.col("from_node") == name) | (pl.col("to_node") == name))["branch"].to_list()
    bodies |= {"Resources here": [resources_table(view, resources)], "Lines": [lines_table(view, lines)]}
    title = f"Node {name}" if product == "energy" else f"Node {name}: {PRODUCT_NAMES[product]}"
    return Page(title, [*parts, *sections(bodies)], opened)


def _about(view: DayView, name: str) -> Markup:
    nodes = view.day.case["nodes"]
    for row in nodes.filter(node=name).iter_rows(named=True):
        kinds = {"area": "area", "zone": "zone", "lap": "the load aggregation point"}
        within = listed([f"{words} {row[column]}" for column, words in kinds.items() if row[column]])
        return note(f"In {within}. Times are market time.")
    return note(f"A load aggregation point of {count(nodes.filter(lap=name).height, 'node')}. Times are market time.")


def _tile(view: DayView, run: Cleared, rows: pl.DataFrame) -> Markup:
    top = rows.sort(-pl.col("price").round(4), "interval_start").row(0, named=True)
    detail = Markup("highest {}, at {}").format(_why(view, top), view.clock(top["interval_start"]))
    return tile(f"Mean {MARKET_NAMES[run.market]} price", dollars(rows.select(pl.mean("price")).item()), detail)


def _why(view: DayView, row: dict[str, Any]) -> Markup:
    query = {name: row[name] for name in ("market", "product", "location")}
    return view.links.why(dollars(row["price"]), "price", **query, at=view.clock(row["interval_start"]))


def _chart(view: DayView, runs: list[Cleared], name: str, product: str) -> Markup:
    at = view.day.footprint.locations.index(name)
    series = {run.market: run.price(product)[at] for run in runs}
    traces = [
        market_line(view, market, price, **view.links.on_click("price", market=market, product=product, location=name))
        for market, price in series.items()
    ]
    return price_chart(view, f"Price of {PRODUCT_NAMES[product]} at {name}", series, traces, _unit(product))


def _unit(product: str) -> str:
    return "$/MWh" if product in ("energy", "ren") else "$/MW per h"


def _shown(view: DayView, parts: Iterable[str]) -> list[str]:
    """Only a case with a `ghg` area has that part."""
    return [part for part in parts if part != "ghg" or view.day.footprint.ghg.any()]


def _heading(part: str) -> str:
    return "Greenhouse gas" if part == "ghg" else part.capitalize()


def _parts(view: DayView, runs: list[Cleared], name: str, product: str) -> list[Markup]:
    at, charts = view.day.footprint.locations.index(name), []
    for run in runs:
        series = {part: run.price(product, part)[at] for part in _shown(view, LOCATIONAL_PARTS)}
        if np.nanmax(np.abs(list(series.values()))) >= 0.005:
            traces = [view.line(part, series[part], run.grid, PALETTE[i]) for i, part in enumerate(series)]
            charts.append(chart(MARKET_NAMES[run.market].capitalize(), view.figure(traces, _unit(product), 220, 6)))
    if not charts:
        return [note("All day, the price here is the price at the reference: it has no congestion or losses.")]
    return [note("What this location adds to the price at the reference."), grid(charts, "thirds")]


def _listings(opened: OpenDay, runs: list[Cleared], priced: pl.DataFrame) -> list[Markup]:
    view, corrected = opened.view, priced["original_price"].count()
    shown = _shown(view, PRICE_PARTS)

    def cells(row: dict[str, Any]) -> list[Cell]:
        original = None if row["original_price"] is None else dollars(row["original_price"])
        parts = (dollars(row[part] or 0) for part in shown)
        return [view.clock(row["interval_start"]), _why(view, row), *parts, *([original] if corrected else [])]

    headings = ["Time", "Price", *map(_heading, shown), *(["Corrected from"] if corrected else [])]
    listings = [
        fold(
            f"Every {MARKET_NAMES[run.market]} price and its parts",
            table(headings, FrameRows(priced.filter(market=run.market).sort("interval_start"), cells)),
        )
        for run in runs
    ]
    query = {name: priced[name][0] for name in ("location", "product")}
    csv = address("/api/prices", date=opened.run.trade_date, run=view.links.run_id, **query, format="csv")
    warning = [note(f"{count(corrected, 'price')} here had a correction.", "warning")] if corrected else []
    return [*warning, *listings, link("These prices as CSV", csv)]
