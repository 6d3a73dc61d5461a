"""The day under way: its latest dispatch, prices and alarms."""

import hashlib

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.analysis.prices import system_price
from dame_models.verify.cleared import Cleared
from schemas.trade_calendar import RTD_MINUTES
from tasks.showing.console.library import OpenDay, reached
from tasks.showing.pages import Cell, fold, grid, heading, note, section, table, tile, tiles
from tasks.showing.report.dispatch import technologies
from tasks.showing.report.extremes import nodal_prices
from tasks.showing.report.prices import market_line, price_chart
from tasks.showing.report.view import DayView
from tasks.store import live
from tasks.wording import MARKET_NAMES, count, dollars, mw

LIVE_REFRESH_S = 5
_OF_ENERGY = ("daily_energy_limit", "energy_budget", "state_of_charge", "storage_minimum", "storage_target")


def refreshed(*parts: Markup) -> Markup:
    """Parts that the page's script replaces whenever they differ."""
    html = Markup("\n").join(parts)
    return Markup('<div data-refresh="{}">{}</div>').format(hashlib.sha256(html.encode()).hexdigest()[:16], html)


def now_section(opened: OpenDay) -> Markup:
    """Of a day that has live steps."""
    view = opened.view
    rtd = view.markets["rtd"]
    series = {market: reached(run, system_price(run)) for market, run in view.markets.items()}
    latest, alarms = _latest(view), live_alarms(view)
    stopped = note("Live real time is not running. This is the last interval that it dispatched.", "warning")
    traces = [
        market_line(view, market, price, **view.links.on_click("price", market=market))
        for market, price in series.items()
    ]
    return section(
        "The market now",
        Markup() if live.is_running(opened.db) else stopped,
        _tiles(view, rtd, latest, len(alarms)),
        *([heading("Alarms"), table(["Alarm", "Where", "What"], alarms)] if alarms else []),
        price_chart(view, "Energy price so far, weighted by load across nodes", series, traces),
        *_dispatch(view, rtd, latest),
    )


def _tiles(view: DayView, rtd: Cleared, latest: int, alarms: int) -> Markup:
    start, at_nodes = rtd.grid.at(latest), nodal_prices(rtd)[:, latest]
    price = view.links.why(f"{dollars(system_price(rtd)[latest])}/MWh", "price", market="rtd", at=view.clock(start))
    conformance_mw = rtd.by_area("area_loads", "conformance_mw")[:, latest].sum()
    return tiles(
        [
            tile("Latest interval", view.period(start, RTD_MINUTES), f"on {view.day.trade_date}, market time"),
            tile("5-minute price", price, f"nodes from {dollars(at_nodes.min())} to {dollars(at_nodes.max())}"),
            tile("Load", f"{rtd.forecast_mw[:, latest].sum():,.0f} MW", f"with {mw(conformance_mw)} of conformance"),
            tile("Alarms", str(alarms or "None"), "in the latest runs", alert=alarms > 0),
        ]
    )


def _latest(view: DayView) -> int:
    rtd = view.markets["rtd"]
    return int(rtd.grid.index(rtd.rows("prices")["interval_start"]).max())


def live_alarms(view: DayView) -> list[list[Cell]]:
    """What the latest FMM and RTD runs show, and the failed tests of this quarter-hour and those to come."""
    alarms: list[list[Cell]] = []
    for market in ("rtd", "fmm"):
        run, name = view.markets[market], MARKET_NAMES[market]
        start = run.rows("solves")["interval_start"].sort()[-1]
        now = pl.col("interval_start") == start
        query = {"market": market, "at": view.clock(start)}
        for row in run.rows("solves").filter(now, status="fall_back").iter_rows(named=True):
            alarms.append([view.links.why("Fall-back", "price", **query), f"{name} market", row["notes"]])
        for row in run.rows("shortfalls").filter(now).iter_rows(named=True):
            amount = mw(row["mw"]) + "h" * (row["constraint_name"] in _OF_ENERGY)
            what = f"{row['constraint_name']} by {amount} in the {name} market"
            alarms.append([view.links.why("Shortfall", "price", **query), row["location"] or "footprint", what])
        for row in run.rows("limiter").filter(now, "triggered").iter_rows(named=True):
            what = f"{mw(row['conformance_mw'])} of conformance in the {name} market"
            alarms.append([view.links.why("Limiter", "price", **query), row["area"], what])
    since = view.day.grid("fmm").at(_latest(view) // 3)
    failed = view.day.result("sufficiency").filter(
        ~pl.col("passed"), pl.col("test").is_in(["balancing", "capacity", "ramping"]), pl.col("interval_start") >= since
    )
    tests = failed.group_by("area", "test", "direction").agg(pl.min("interval_start"), pl.len()).sort(pl.all())
    for area, test, direction, first, length in tests.iter_rows():
        what = f"{test} {direction}, in {count(length, 'quarter-hour')} from {view.clock(first)}"
        alarms.append([view.links.why("Failed test", "test", test=test, area=area, at=view.clock(first)), area, what])
    return alarms


def _dispatch(view: DayView, rtd: Cleared, latest: int) -> list[Markup]:
    fleet, at = view.day.fleet, view.clock(rtd.grid.at(latest))
    now_mw, labels = rtd.injection[:, latest], technologies(view)
    totals = {name: now_mw[fleet.physical & (labels == name)].sum() for name in np.unique(labels[fleet.physical])}
    by_technology = [[name, f"{total:z,.1f}"] for name, total in sorted(totals.items(), key=lambda each: -each[1])]
    imports_mw, load_mw = rtd.by_area("transfers", "import_mw")[:, latest], rtd.forecast_mw[:, latest]
    by_area = [
        [area, f"{load_mw[i]:z,.1f}", f"{imports_mw[i]:z,.1f}"] for i, area in enumerate(view.day.footprint.areas)
    ]
    price = rtd.own_price("energy")[:, latest]
    each = [
        [
            view.links.resource(fleet.names[i]),
            view.links.why(f"{now_mw[i]:z,.1f}", "award", resource=fleet.names[i], market="rtd", at=at),
            dollars(price[i]),
        ]
        for i in np.argsort(-np.abs(now_mw), kind="stable")
        if fleet.physical[i]
    ]
    return [
        heading("Dispatch"),
        grid([table(["Technology", "MW"], by_technology), table(["Area", "Load, MW", "Net import, MW"], by_area)]),
        fold("Every resource's dispatch", table(["Resource", "MW", "Price, $/MWh"], each)),
    ]
