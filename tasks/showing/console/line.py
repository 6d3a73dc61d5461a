"""A line or interface: its flows against its limit, and when it bound."""

from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.arrays import Floats, to_array
from tasks.showing.console.cells import facts, frame_table
from tasks.showing.console.day import require_name
from tasks.showing.console.library import OpenDay
from tasks.showing.console.page import Page
from tasks.showing.pages import Cell, FrameRows, chart, fold, note, sections, table
from tasks.showing.pages.figures import INK
from tasks.showing.report.prices import market_line
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, dollars, figure


def line_page(opened: OpenDay, name: str) -> Page:
    require_name(opened, "lines", name)
    view, case = opened.view, opened.day.case
    branch = next(case["branches"].filter(branch=name).iter_rows(named=True), None)
    if branch:
        about = Markup("From {} to {}. Flow in that direction is positive.").format(
            view.links.node(branch["from_node"]), view.links.node(branch["to_node"])
        )
        inputs = [facts(branch, view.timezone)]
    else:
        members = case["interfaces"].filter(interface=name)
        about = Markup("An interface over {}.").format(Markup(", ").join(map(view.links.line, members["branch"])))
        inputs = [frame_table(members.drop("interface"), view.timezone)]
    if (outages := case["outages"].filter(name=name)).height:
        inputs.append(fold("outages", frame_table(outages.drop("name"), view.timezone)))
    flows, bodies = view.day.result("flows").filter(branch=name), {}
    if flows.height:
        bodies = {"Flow": _flow(view, name, flows, branch), "When it bound": _binding(view, flows, branch)}
    return Page(f"Line {name}", [note(about), *sections(bodies | {"Inputs": inputs})], opened)


def _flow(view: DayView, name: str, flows: pl.DataFrame, branch: dict[str, Any] | None) -> list[Markup]:
    intact = flows.filter(pl.col("contingency").is_null(), scenario="energy")

    def series(market: str, column: str) -> Floats:
        return to_array(intact.filter(market=market), "branch", [name], view.day.grid(market), column, np.nan)[0]

    traces = [market_line(view, market, series(market, "flow_mw")) for market in view.markets]
    finest = list(view.markets)[-1]
    if not np.isnan(limit_mw := series(finest, "limit_mw")).all():
        # A branch has the same limit each way. It is drawn on the sides that the flow takes.
        sides = [side for side in (1, -1) if (side * intact["flow_mw"] > 0).any()] if branch else [1]
        for side in sides or [1]:
            title = "limit" if side > 0 else "reverse limit"
            traces.append(view.line(title, side * limit_mw, view.day.grid(finest), INK, 1.2, dash="dash"))
    listings = [
        fold(f"Every {MARKET_NAMES[market]} flow", _listing(view, intact.filter(market=market), branch))
        for market in view.markets
    ]
    return [chart("Flow against the limit", view.figure(traces, "MW", rangemode="tozero")), *listings]


def _binding(view: DayView, flows: pl.DataFrame, branch: dict[str, Any] | None) -> list[Markup]:
    priced = flows.filter(pl.col("shadow_price") >= 0.005)
    if priced.is_empty():
        return [note("Its limit had no price in any market.")]
    said = "A shadow price is what one more MW of limit would have saved. It opens the price at the receiving end."
    return [note(said), _listing(view, priced, branch)]


def _listing(view: DayView, flows: pl.DataFrame, branch: dict[str, Any] | None) -> Markup:
    def cells(row: dict[str, Any]) -> list[Cell]:
        at = view.clock(row["interval_start"])
        end = branch and branch["from_node" if row["flow_mw"] < 0 else "to_node"]
        return [
            at,
            MARKET_NAMES[row["market"]],
            row["scenario"] + (f", after {row['contingency']}" if row["contingency"] else ""),
            f"{row['flow_mw']:z,.1f}",
            None if row["limit_mw"] is None else figure(row["limit_mw"], 1),
            view.links.why(dollars(row["shadow_price"]), "price", market=row["market"], location=end, at=at),
        ]

    headings = ["Time", "Market", "Flows of", "Flow, MW", "Limit, MW", "Shadow price"]
    return table(headings, FrameRows(flows.sort("market", "interval_start", "scenario", "contingency"), cells))
