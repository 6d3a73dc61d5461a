"""Energy prices in the three markets, and how far they differ from place to place."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from dame_models.analysis.prices import system_price
from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.ghg import attribution_price, has_border
from tasks.showing.pages import chart, fold, grid, note
from tasks.showing.pages.figures import BLUE, GREY, Trace
from tasks.showing.report.extremes import extremes, nodal_prices
from tasks.showing.report.view import MARKET_COLOURS, DayView
from tasks.wording import MARKET_NAMES, dollars

# A day whose nodes differ by this many $/MWh on average shows their spread without being asked.
_CONGESTED = 0.5
_WIDTHS = {"dam": 2.4, "fmm": 3.4, "rtd": 1.2}


def prices(view: DayView) -> list[Markup]:
    series = {name: system_price(run) for name, run in view.markets.items()}
    traces = [
        market_line(view, name, price, **view.links.on_click("price", market=name)) for name, price in series.items()
    ]
    if view.day.settings.traits.pays_ren and np.abs(ren := system_price(view.dam, "ren")).max() >= 0.005:
        both = series["dam"] + ren
        traces.append(view.line("day-ahead with reliability energy", both, view.dam.grid, BLUE, 1.2, dash="dot"))
    parts = [price_chart(view, "Energy price, weighted by load across nodes", series, traces), *extremes(view)]
    if any(map(has_border, view.markets.values())):
        parts.append(_ghg_part(view))
    spread = [_across_nodes(view, run) for name, run in view.markets.items() if name != "fmm" and _differs(run)]
    if any(np.ptp(nodal_prices(run), axis=0).mean() >= _CONGESTED for run in view.markets.values()):
        return [*parts, grid(spread)]
    return [*parts, fold("From the lowest node to the highest", grid(spread))] if spread else parts


def market_line(view: DayView, market: str, series: Floats, **more: Any) -> Trace:
    """A market's series, in the colour and width that it has on every chart."""
    on = view.day.grid(market)
    return view.line(MARKET_NAMES[market], series, on, MARKET_COLOURS[market], _WIDTHS[market], **more)


def price_chart(
    view: DayView, title: str, series: Mapping[str, Floats], traces: Sequence[Trace], unit: str = "$/MWh"
) -> Markup:
    """The traces on a scale that suits each market's series. A star marks a price beyond it, until the reader zooms."""
    limits, off_scale = _scale(*series.values())
    stars = []
    for market, price in series.items():
        edge = np.where((price < limits[0]) | (price > limits[1]), price.clip(limits[0], limits[1]), np.nan)
        if not np.isnan(edge).all():
            style = {"cliponaxis": False, "hoverinfo": "skip", "showlegend": False, "meta": {"offScale": True}}
            stars.append(
                view.marks("off the scale", edge, view.day.grid(market), MARKET_COLOURS[market], "star", **style)
            )
    return chart(title, view.figure([*traces, *stars], unit, range=limits)) + off_scale


def _scale(*series: Floats) -> tuple[list[float], Markup]:
    """An axis that a few spikes do not flatten, and a note of what it leaves out."""
    every = np.concatenate(series)
    every = every[~np.isnan(every)]
    low, high = np.percentile(every, [3, 97])
    reach = max(high - low, abs(high), 10)
    bottom, top = every[every >= low - reach].min(), every[every <= high + reach].max()
    beyond = [f"as high as {dollars(every.max())}"] * bool(top < every.max())
    beyond += [f"as low as {dollars(every.min())}"] * bool(bottom > every.min())
    bottom, margin = min(bottom, 0), 0.15 * max(top - min(bottom, 0), 1)
    limits = [float(bottom - margin * (bottom < 0 or bottom > every.min())), float(max(top, 0) + margin)]
    # Values are drawn to the cent, and a star that rounds to beyond the axis would be hidden.
    limits = [round(limit, 2) for limit in limits]
    said = f"Prices {' and '.join(beyond)} run off the scale. "
    said += "Hover or use the arrow keys to read them, or double-click to fit them."
    return limits, note(said) if beyond else Markup()


def _ghg_part(view: DayView) -> Markup:
    series = {name: -attribution_price(run) for name, run in view.markets.items()}
    traces = [market_line(view, name, part) for name, part in series.items()]
    return price_chart(view, "Greenhouse-gas part of the energy price outside the ghg areas", series, traces)


def _differs(run: Cleared) -> bool:
    return bool(np.ptp(nodal_prices(run), axis=0).max() >= 0.005)


def _across_nodes(view: DayView, run: Cleared) -> Markup:
    price, colour = nodal_prices(run), MARKET_COLOURS[run.market]
    low, high, mean = price.min(axis=0), price.max(axis=0), system_price(run)
    traces = [
        view.line("lowest node", low, run.grid, GREY, 0.8),
        view.line("highest node", high, run.grid, colour, 0.8, fill="tonexty", fillcolor=colour + "30"),
        view.line("mean", mean, run.grid, colour),
    ]
    limits, off_scale = _scale(low, high)
    title = f"{MARKET_NAMES[run.market].capitalize()} price, from the lowest node to the highest"
    return chart(title, view.figure(traces, "$/MWh", 260, 4, range=limits)) + off_scale
