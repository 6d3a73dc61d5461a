"""Reserves against their requirements."""

import numpy as np
from markupsafe import Markup

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from schemas.vocabulary import RELIABILITY_CAPACITY, REQUIREMENT_PRODUCTS
from tasks.showing.pages import Cell, chart, fold, grid, note, table
from tasks.showing.pages.figures import BLUE, INK, ORANGE, RED, SKY
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES, dollars

_MOST_CHARTS = 15


def reserves(view: DayView) -> list[Markup]:
    """A requirement is tabled in every market, and drawn in the last where it was short, or else the first."""
    shown: dict[tuple[str, int], Cleared] = {}
    rows: list[list[Cell]] = []
    for product in REQUIREMENT_PRODUCTS:
        for run in view.markets.values():
            for region in map(int, np.flatnonzero(run.required[product].any(axis=1))):
                rows.append(_row(view, run, product, region))
                if (product, region) not in shown or run.short(product, [run.footprint.regions[region]]).any():
                    shown[product, region] = run
    drawn = [_against_requirement(view, run, *need) for need, run in list(shown.items())[:_MOST_CHARTS]]
    if view.dam.award(*RELIABILITY_CAPACITY).any():
        drawn.append(_reliability_capacity(view))
        rows += [_row(view, view.dam, product, 0) for product in RELIABILITY_CAPACITY]
    if not drawn:
        return [note("No reserve was required or bought.")]
    said = "Where spinning or non-spinning reserve is shown as filled, a better service met the need."
    if view.day.settings.traits.has_two_rows:
        said += " In this design imbalance reserve also spans the gap between scheduled energy and the forecast."
    headings = [
        "Product",
        "Market",
        "Region",
        "Mean required, MW",
        "Mean awarded, MW",
        "Short, MWh",
        "Price, $/MW per h",
    ]
    return [grid(drawn, "thirds"), note(said), fold("Reserves and their prices in every market", table(headings, rows))]


def _held_mw(run: Cleared, product: str, region: int) -> Floats:
    return run.award(product) * run.fleet.in_region[region][:, None]


def _against_requirement(view: DayView, run: Cleared, product: str, region: int) -> Markup:
    name = run.footprint.regions[region]
    held, short = _held_mw(run, product, region).sum(axis=0), run.short(product, [name])[0]
    better = (run.required[product][region] - held - short).clip(0) * (product in ("spin", "non_spin"))
    traces = [
        view.line("awarded", held, run.grid, SKY, 0, stackgroup="held", fillcolor=SKY + "99"),
        *(
            view.line(part, mw, run.grid, colour, 0, stackgroup="held", fillcolor=colour)
            for part, mw, colour in (("filled", better, BLUE), ("short", short, RED))
            if mw.max() >= 0.005
        ),
        view.line("required", run.required[product][region], run.grid, INK, 1.4),
    ]
    title = f"{PRODUCT_NAMES[product].capitalize()}{f', region {name}' if name else ''}, {MARKET_NAMES[run.market]}"
    return chart(title, view.figure(traces, "MW", 220, 6, rangemode="tozero"))


def _reliability_capacity(view: DayView) -> Markup:
    run = view.dam
    traces = [
        view.line(name, side * run.award(product).sum(axis=0), run.grid, colour, 1, fill="tozeroy")
        for name, product, side, colour in (("up", "rcu", 1, ORANGE), ("down", "rcd", -1, BLUE))
    ]
    return chart("Reliability capacity, day-ahead", view.figure(traces, "MW", 220, 6))


def _row(view: DayView, run: Cleared, product: str, region: int) -> list[Cell]:
    name, held = run.footprint.regions[region], _held_mw(run, product, region)
    required = run.required.get(product)
    constraint = {"rcu": "reliability_short", "rcd": "reliability_surplus"}.get(product, product)
    short = run.short(constraint, [name] if required is not None else run.footprint.areas)
    price = dollars((held * run.own_price(product)).sum() / held.sum()) if held.any() else None
    return [
        PRODUCT_NAMES[product].capitalize(),
        MARKET_NAMES[run.market],
        name or "footprint",
        None if required is None else f"{required[region].mean():,.1f}",
        f"{held.sum(axis=0).mean():,.1f}",
        f"{short.sum() * run.grid.hours:,.1f}",
        price and view.links.why(price, "price", market=run.market, product=product),
    ]
