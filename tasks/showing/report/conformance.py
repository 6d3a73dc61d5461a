"""Operators' conformance, the power balance, and what the limiter made of them."""

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.analysis.prices import area_price
from tasks.showing.pages import Cell, chart, fold, grid, note, table
from tasks.showing.pages.figures import BLUE, INK, RED
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, count, dollars

_MOST_CHARTS = 8


def conformance(view: DayView) -> list[Markup]:
    tests = view.day.result("limiter")
    infeasible = tests.filter(pl.col("infeasibility_mw") != 0).sort("interval_start", "market", "area")
    active = tests.filter((pl.col("conformance_mw") != 0) | (pl.col("infeasibility_mw") != 0))
    busiest = active.group_by("market", "area").agg(pl.sum("triggered"), pl.len())
    busiest = busiest.sort("triggered", "len", "area", "market", descending=[True, True, False, False])
    said = (
        f"The limiter rule is {view.day.settings.limiter}. Power was short or in surplus in "
        f"{count(infeasible.height, 'interval')}, counting each area and market, and the limiter triggered in "
        f"{tests['triggered'].sum():,}. Where it triggers, the last economic bid takes the place of the "
        "power-balance penalty. A penalty for flexible ramp that is short can still add to the price."
    )
    shown = sorted(busiest.select("area", "market").head(_MOST_CHARTS).rows())
    parts = [note(said), grid(_chart(view, market, area) for area, market in shown)]
    if infeasible.height:
        parts.append(_limiter_table(view, infeasible))
    entries = _entries(view)
    headings = ["Market", "Area", "When", "MW", "Reason"]
    return [
        *parts,
        fold("Conformance entered", table(headings, entries)) if entries else note("No conformance was entered."),
    ]


def _chart(view: DayView, market: str, area: str) -> Markup:
    run, at = view.markets[market], view.day.footprint.areas.index(area)
    entered, short, triggered = (
        run.by_area("limiter", name)[at] for name in ("conformance_mw", "infeasibility_mw", "triggered")
    )
    traces = [
        view.line("conformance", entered, run.grid, BLUE),
        view.line("short (+) or surplus (-)", short, run.grid, RED, 1.2, fill="tozeroy"),
    ]
    if triggered.any():
        traces.append(view.marks("limiter triggered", np.where(triggered > 0, short, np.nan), run.grid, INK, "diamond"))
    return chart(f"Area {area}, {MARKET_NAMES[market]} market", view.figure(traces, "MW", 230, 4))


def _limiter_table(view: DayView, infeasible: pl.DataFrame) -> Markup:
    areas = view.day.footprint.areas
    prices = {name: area_price(run) for name, run in view.markets.items()}
    rows: list[list[Cell]] = []
    for row in infeasible.iter_rows(named=True):
        market, start = row["market"], row["interval_start"]
        price = prices[market][areas.index(row["area"]), view.markets[market].grid.index(pl.Series([start]))[0]]
        amounts = (f"{row[name]:z,.1f}" for name in ("conformance_mw", "infeasibility_mw", "capability_mw"))
        verdict = "triggered" if row["triggered"] else "not triggered"
        node = view.day.footprint.nodes[view.day.footprint.area_nodes[areas.index(row["area"])].argmax()]
        why = view.links.why(dollars(price), "price", market=market, location=node, at=view.clock(start))
        rows.append([view.clock(start), MARKET_NAMES[market], row["area"], *amounts, verdict, why])
    headings = ["Time", "Market", "Area", "Conformance, MW", "Short, MW", "Test value, MW", "Limiter", "Price, $/MWh"]
    listing = table(headings, rows)
    return listing if len(rows) <= 12 else fold("Every interval that was short or in surplus", listing)


def _entries(view: DayView) -> list[list[Cell]]:
    """Each stretch of intervals with one value and reason. Day-ahead, it is the RUC net short."""
    same = ("market", "area", "conformance_mw", "conformance_reason")
    stretches = (
        view.day.result("area_loads")
        .sort("market", "area", "interval_start")
        .group_by(*same, pl.struct(same).rle_id().alias("stretch"), maintain_order=True)
        .agg(pl.min("interval_start"), pl.len())
        .filter(pl.col("conformance_mw") != 0)
    )
    return [
        [MARKET_NAMES[market], area, view.period(start, n * view.day.grid(market).minutes), f"{mw:,.1f}", reason]
        for market, area, mw, reason, _, start, n in stretches.iter_rows()
    ]
