"""A resource: its bids, awards, dispatch, meter, state of charge and money."""

from decimal import Decimal
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.arrays import Floats, to_array
from dame_models.day_results.published import schedule_mw
from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import AWARDED
from tasks.showing.console.cells import cell, facts, frame_table
from tasks.showing.console.commitment import commitment_table, statuses_of
from tasks.showing.console.coordinator import ledger_lines
from tasks.showing.console.day import require_name
from tasks.showing.console.library import OpenDay, reached
from tasks.showing.console.page import Page
from tasks.showing.pages import Cell, FrameRows, chart, fold, grid, heading, link, note, sections, table, tile, tiles
from tasks.showing.pages.figures import BLUE, INK, PALETTE
from tasks.showing.report.links import address
from tasks.showing.report.money import charges_table
from tasks.showing.report.owners_limits import owners_limits
from tasks.showing.report.prices import market_line, price_chart
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES, dollars, figure, mw

_MOST_UNFOLDED_BIDS = 8
_MOST_STEPS = 12


def resource_page(opened: OpenDay, name: str) -> Page:
    require_name(opened, "resources", name)
    view, day = opened.view, opened.day
    at = day.fleet.names.index(name)
    row = day.fleet.frame.row(at, named=True)
    about = Markup('<p class="note">{} at node {}, scheduled by {}. Times are market time.</p>').format(
        row["kind"].capitalize() + (f" ({row['technology']})" if row["technology"] else ""),
        view.links.node(day.footprint.locations[day.fleet.location[at]]),
        view.links.coordinator(row["sc"]),
    )
    runs = [run for run in view.markets.values() if run.takes_part[at, 0]]
    ledger = day.result("ledger").filter(resource=name)
    groups = day.case["groups"].filter(resource=name)["group_name"].to_list()
    bodies = {}
    if view.markets:
        bodies["Dispatch"] = [*_dispatch(view, runs, at), *_state_of_charge(view, runs, at), _price(view, at)]
        bodies["Dispatch"] += owners_limits(view, [name, *groups])
    if runs and day.fleet.committed[at]:
        bodies["Commitment"] = [commitment_table(view, runs, name)]
    if runs:
        csv = address("/api/awards", date=day.trade_date, run=view.links.run_id, resource=name, format="csv")
        listings = [_awards(view, run, at) for run in runs]
        bodies["Awards"] = [*_reserves(view, runs, at), *listings, link("These awards as CSV", csv)]
    bodies["Bids"] = _bids(view, name)
    if "settlement" in opened.run.stages:
        bodies["Money"] = _money(view, name, ledger)
    bodies["Inputs"] = [*_inputs(view, row), *_inputs_of_groups(view, groups)]
    shown = [
        tile(f"{MARKET_NAMES[run.market].capitalize()} energy", _mwh(run.award("energy")[at], run.grid.hours))
        for run in runs
        if run.market != "fmm"
    ]
    if not np.isnan(metered := _meter(view, name)).all():
        shown.append(tile(_meter_name(view, name).capitalize(), _mwh(metered, day.grid("rtd").hours)))
    if "Money" in bodies:
        net = Decimal(ledger["amount"].sum())
        shown.append(tile("Owes" if net > 0 else "Is paid", dollars(abs(net)), "net of its own charges"))
    return Page(f"Resource {name}", [about, tiles(shown), *sections(bodies)], opened)


def _mwh(series: Floats, hours: float) -> str:
    return f"{figure(np.nansum(series) * hours, 1)} MWh"


def _meter(view: DayView, name: str) -> Floats:
    rows = view.day.result("settled_meters").filter(resource=name)
    return to_array(rows, "resource", [name], view.day.grid("rtd"), "metered_mw", np.nan)[0]


def _meter_name(view: DayView, name: str) -> str:
    estimated = view.day.result("settled_meters").filter(resource=name)["estimated"]
    return "estimated meter" if estimated.all() else "meter, partly estimated" if estimated.any() else "meter"


def _dispatch(view: DayView, runs: list[Cleared], at: int) -> list[Markup]:
    day, name = view.day, view.day.fleet.names[at]
    traces = [
        market_line(
            view,
            run.market,
            reached(run, run.award("energy")[at]),
            **view.links.on_click("award", resource=name, market=run.market),
        )
        for run in runs
    ]
    if day.fleet.eim[at]:
        traces.insert(0, view.line("base schedule", schedule_mw(day)[at], day.grid("fmm"), BLUE, 2.4))
    if not np.isnan(metered := _meter(view, name)).all():
        traces.append(view.line(_meter_name(view, name), metered, day.grid("rtd"), INK, 1.2, dash="dot"))
    return [chart("Energy", view.figure(traces, "MW", rangemode="tozero"))]


def _state_of_charge(view: DayView, runs: list[Cleared], at: int) -> list[Markup]:
    levels = {run.market: run.by_resource("storage_levels", "soc_mwh", np.nan)[at] for run in runs}
    traces = [market_line(view, market, level) for market, level in levels.items() if not np.isnan(level).all()]
    title = "State of charge at the end of each interval"
    return [chart(title, view.figure(traces, "MWh", 240, rangemode="tozero"))] if traces else []


def _price(view: DayView, at: int) -> Markup:
    location = view.day.footprint.locations[view.day.fleet.location[at]]
    series = {market: reached(run, run.own_price("energy")[at]) for market, run in view.markets.items()}
    traces = [
        market_line(view, market, price, **view.links.on_click("price", market=market, location=location))
        for market, price in series.items()
    ]
    return price_chart(view, f"Energy price at {location}", series, traces)


def _capacity_held(run: Cleared, at: int) -> list[str]:
    return [product for product in AWARDED if product != "energy" and run.award(product)[at].any()]


def _reserves(view: DayView, runs: list[Cleared], at: int) -> list[Markup]:
    colours, charts = dict(zip(AWARDED, cycle(PALETTE))), []
    for run in runs:
        traces = [
            view.line(product, reached(run, run.award(product)[at]), run.grid, colours[product])
            for product in _capacity_held(run, at)
        ]
        if traces:
            title = f"Awards other than energy, {MARKET_NAMES[run.market]}"
            charts.append(chart(title, view.figure(traces, "MW", 220, 6, rangemode="tozero")))
    return [grid(charts, "thirds")] if charts else [note("It has no award but energy.")]


def _awards(view: DayView, run: Cleared, at: int) -> Markup:
    name, location = run.fleet.names[at], run.footprint.locations[run.fleet.location[at]]
    others = {f"{product}, MW": run.award(product)[at] for product in _capacity_held(run, at)}
    others["In store, MWh"] = run.by_resource("storage_levels", "soc_mwh", np.nan)[at]
    if run.market == "rtd":
        others[f"{_meter_name(view, name).capitalize()}, MW"] = _meter(view, name)
    others = {title: series for title, series in others.items() if not np.isnan(series).all()}
    statuses = statuses_of(run, name)
    energy, price = reached(run, run.award("energy")[at]), run.own_price("energy")[at]
    rows: list[list[Cell]] = []
    for interval in map(int, np.flatnonzero(~np.isnan(energy))):
        start = run.grid.at(interval)
        when = {"market": run.market, "at": view.clock(start)}
        rows.append(
            [
                when["at"],
                view.links.why(f"{energy[interval]:z,.2f}", "award", resource=name, **when),
                view.links.why(dollars(price[interval]), "price", location=location, **when),
                *(f"{series[interval]:z,.2f}" for series in others.values()),
                *([statuses.get(start)] if statuses else []),
            ]
        )
    headings = ["Time", "Energy, MW", "Price, $/MWh", *others, *(["Status"] if statuses else [])]
    return fold(f"Every {MARKET_NAMES[run.market]} award", table(headings, rows))


def _bids(view: DayView, name: str) -> list[Markup]:
    """Each curve that touches the day, as it was submitted."""
    whole = view.day.grid("rtd")
    today = (pl.col("start") < whole.end).fill_null(True) & (pl.col("end") > whole.start).fill_null(True)
    own = view.day.case["bids"].filter(today, resource=name).sort("mw")
    same = ["product", "market", "start", "end", "known_at", "configuration"]
    curves = own.group_by(same).agg("mw", "price").sort(pl.col("product") != "energy", *same)

    def cells(row: dict[str, Any]) -> list[Cell]:
        start, end = max(row["start"] or whole.start, whole.start), min(row["end"] or whole.end, whole.end)
        steps = [
            f"{mw(level)} {'self-scheduled' if price is None else f'at {dollars(price)}'}"
            for level, price in zip(row["mw"], row["price"], strict=True)
        ]
        if len(steps) > _MOST_STEPS:
            steps[_MOST_STEPS - 1 : -1] = [f"{len(steps) - _MOST_STEPS:,} more"]
        return [
            PRODUCT_NAMES.get(row["product"], row["product"])
            + f" in {row['configuration']}" * bool(row["configuration"]),
            row["market"] or "all",
            f"{view.clock(start)} to {view.clock(end)}",
            cell(row["known_at"], view.timezone) or "always",
            "; ".join(steps),
        ]

    if curves.is_empty():
        return [note("It submitted no bid for this day.")]
    listing = table(["Product", "Market", "When", "Known", "Steps, each up to"], FrameRows(curves, cells))
    parts = [listing if curves.height <= _MOST_UNFOLDED_BIDS else fold(f"Its {curves.height:,} bid curves", listing)]
    if (lowered := view.day.result("mitigations").filter(resource=name)).height:
        parts.append(fold("Steps that mitigation lowered", frame_table(lowered.drop("resource"), view.timezone)))
    return parts


def _money(view: DayView, name: str, ledger: pl.DataFrame) -> list[Markup]:
    if ledger.is_empty():
        return [note("The ledger has no line for it.")]
    parts = [
        note("A positive amount is owed by its coordinator, and a negative one is paid out."),
        charges_table(ledger, view.links, resource=name),
    ]
    if (terms := view.day.result("cost_recovery").filter(resource=name)).height:
        amounts = terms.select("item", "commitment_cost", "bid_cost", "revenue").iter_rows()
        rows = [["Day-ahead" if item == "dam" else "Real time", *map(dollars, each)] for item, *each in amounts]
        headings = ["Market", "Commitment cost", "Bid cost", "Revenue"]
        parts += [heading("What counts towards bid cost recovery"), table(headings, rows)]
    return [*parts, ledger_lines(view, ledger)]


def _inputs(view: DayView, row: dict[str, Any]) -> list[Markup]:
    """Its own row, and those of the other tables that name it."""
    parts = [fold("resources", facts(row, view.timezone))]
    for name, rows in view.day.case.tables.items():
        key = next((column for column in ("resource", "name") if column in rows.columns), None)
        if key and name not in ("resources", "bids") and (own := rows.filter(pl.col(key) == row["resource"])).height:
            parts.append(fold(name, frame_table(own.drop(key), view.timezone)))
    return parts


def _inputs_of_groups(view: DayView, groups: list[str]) -> list[Markup]:
    return [
        fold(f"{name} of its groups", frame_table(rows, view.timezone))
        for name, key in {"group_limits": "group_name", "energy_budgets": "name"}.items()
        if groups and (rows := view.day.case[name].filter(pl.col(key).is_in(groups))).height
    ]
