"""A day's page, which is its report, and the lists of what the day has."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.day import MarketDay
from schemas.errors import InputError
from tasks.showing.console.library import OpenDay, reached
from tasks.showing.console.now import LIVE_REFRESH_S, now_section, refreshed
from tasks.showing.console.page import Page
from tasks.showing.explain.subject import known
from tasks.showing.pages import Cell, FrameRows, note, section, table
from tasks.showing.report.page import report_parts
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, dollars, figure


def day_page(opened: OpenDay) -> Page:
    run = opened.run
    parts = report_parts(opened.db, run, opened.load, opened.links)
    if opened.steps:
        return Page(f"Trade day {run.trade_date}", [refreshed(now_section(opened)), *parts], opened, LIVE_REFRESH_S)
    return Page(f"Trade day {run.trade_date}", parts, opened)


def names_of(day: MarketDay) -> dict[str, list[str]]:
    """Everything that has a page, by the word in its address."""
    case = day.case
    parties = [case["resources"]["sc"], case["crrs"]["sc"], case["trades"]["seller"], case["trades"]["buyer"]]
    return {
        "nodes": day.footprint.locations,
        "resources": day.fleet.names,
        "lines": [*case["branches"]["branch"], *case["interfaces"]["interface"].unique().sort()],
        "coordinators": pl.concat([*parties, day.result("ledger")["sc"]]).drop_nulls().unique().sort().to_list(),
    }


def require_name(opened: OpenDay, kind: str, name: str) -> None:
    known(name, names_of(opened.day)[kind], kind.removesuffix("s"), opened.run.trade_date)


def list_page(opened: OpenDay, kind: str) -> Page:
    if kind not in _LISTS:
        raise InputError(f"A day has no page called {kind!r}. It has {', '.join(_LISTS)} and history.")
    listing = _LISTS[kind](opened.view, names_of(opened.day)[kind])
    return Page(f"{kind.capitalize()} on {opened.run.trade_date}", [section(f"All {kind}", listing)], opened)


def _nodes(view: DayView, names: list[str]) -> Markup:
    areas = dict(view.day.case["nodes"].select("node", "area").rows())
    prices = [reached(run, run.price("energy")) for run in view.markets.values()]
    columns = [np.nanmean(price, axis=1) for price in prices] + [np.nanmax(price, axis=1) for price in prices[-1:]]
    rows = [
        [view.links.node(name), areas.get(name, "(a LAP)"), *(dollars(column[at]) for column in columns)]
        for at, name in enumerate(names)
    ]
    headings = [f"Mean {MARKET_NAMES[market]}, $/MWh" for market in view.markets]
    headings += [f"Highest {MARKET_NAMES[market]}" for market in list(view.markets)[-1:]]
    return table(["Node", "Area", *headings], rows)


def resources_table(view: DayView, names: list[str]) -> Markup:
    """Each with its energy in the day's markets and, once the day is settled, its money."""
    fleet, links = view.day.fleet, view.links
    runs = [run for market, run in view.markets.items() if market != "fmm"]
    mwh = [np.where(run.takes_part[:, 0], run.award("energy").sum(axis=1) * run.grid.hours, np.nan) for run in runs]
    net = _net_amounts(view.day, "resource")

    def cells(row: dict[str, Any]) -> list[Cell]:
        return [
            links.resource(row["resource"]),
            row["technology"] or row["kind"],
            links.node(view.day.footprint.locations[fleet.location[row["at"]]]),
            links.coordinator(row["sc"]),
            *(None if np.isnan(each[row["at"]]) else f"{each[row['at']]:z,.1f}" for each in mwh),
            *([dollars(net.get(row["resource"], 0))] if net else []),
        ]

    rows = fleet.frame.with_row_index("at").filter(pl.col("resource").is_in(names))
    energy = [f"{MARKET_NAMES[run.market].capitalize()}, MWh" for run in runs]
    headings = ["Resource", "Kind", "Node", "Coordinator", *energy, *(["Net owed"] if net else [])]
    return table(headings, FrameRows(rows, cells)) if rows.height else note("There are none.")


def lines_table(view: DayView, names: list[str]) -> Markup:
    """Each with its flow and the hours in which it bound, in the finest market that the day has."""
    branches = {row["branch"]: row for row in view.day.case["branches"].iter_rows(named=True)}
    market = list(view.markets)[-1] if view.markets else "dam"
    binding = pl.col("interval_start").filter(pl.col("shadow_price") >= 0.005).n_unique()
    most = pl.col("flow_mw").filter(pl.col("scenario") == "energy", pl.col("contingency").is_null()).abs().max()
    summed = view.day.result("flows", market).group_by("branch").agg(most, binding * view.day.grid(market).hours)
    flows = {name: [figure(mw or 0, 1), figure(hours)] for name, mw, hours in summed.iter_rows()}
    rows: list[list[Cell]] = []
    for name in names:
        row = branches.get(name)
        ends = [view.links.node(row["from_node"]), view.links.node(row["to_node"])] if row else ["(an interface)", None]
        limit = figure(row["limit_mw"]) if row and row["limit_mw"] is not None else None
        rows.append([view.links.line(name), *ends, limit, *flows.get(name, [None, None])])
    headings = ["Line", "From", "To", "Limit, MW", f"Most {MARKET_NAMES[market]} flow, MW", "Hours binding"]
    return table(headings, rows) if rows else note("There are none.")


def _coordinators(view: DayView, names: list[str]) -> Markup:
    owned, net = dict(view.day.fleet.frame.group_by("sc").len().rows()), _net_amounts(view.day, "sc")
    rows = [[view.links.coordinator(sc), owned.get(sc, 0), dollars(net.get(sc, 0)) if net else None] for sc in names]
    return table(["Coordinator", "Resources", "Net owed"], rows)


def _net_amounts(day: MarketDay, by: str) -> dict[str, Any]:
    return dict(day.result("ledger").group_by(by).agg(pl.sum("amount")).rows())


_LISTS: dict[str, Callable[[DayView, list[str]], Markup]] = {
    "nodes": _nodes,
    "resources": resources_table,
    "lines": lines_table,
    "coordinators": _coordinators,
}
