"""The day's lowest and highest energy prices and its spikes: where, when and why."""

import numpy as np
from markupsafe import Markup

from dame_models.analysis.prices import system_price
from dame_models.analysis.totals import SPIKE_PRICE, spiking
from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from tasks.showing.explain import explain_price
from tasks.showing.pages import Cell, fold, heading, prose, table
from tasks.showing.report.view import DayView, stretches
from tasks.wording import MARKET_NAMES, count, dollars, listed

_HALF_A_CENT = 0.005
_MOST_NAMED = 3
_MOST_EXPLAINED = 6


def nodal_prices(run: Cleared) -> Floats:
    return np.nan_to_num(run.price("energy")[: len(run.footprint.nodes)])


def extremes(view: DayView) -> list[Markup]:
    rows: list[list[Cell]] = []
    for market, run in view.markets.items():
        price = nodal_prices(run)
        lowest, highest = (_described(view, run, _at(price, extreme)) for extreme in (price.min(), price.max()))
        rows.append([MARKET_NAMES[market].capitalize(), dollars(system_price(run).mean()), *lowest, *highest])
    headings = ["Market", "Mean, $/MWh", "Lowest", "Where and when", "Highest", "Where and when"]
    finest = list(view.markets.values())[-1]
    price = nodal_prices(finest)
    return [
        table(headings, rows),
        heading(f"Why the highest {MARKET_NAMES[finest.market]} price was {dollars(price.max())}"),
        _cause(view, finest, _at(price, price.max())),
        *_spikes(view, finest),
    ]


def _spikes(view: DayView, run: Cleared) -> list[Markup]:
    """Each unbroken stretch of spikes, by its peak. A file has no links, so the highest few carry their causes."""
    price, peaks = nodal_prices(run), []
    for stretch in stretches(spiking(run)):
        within = np.full(price.shape, -np.inf)
        within[:, stretch] = price[:, stretch]
        peaks.append((stretch, _at(within, within.max())))
    if not peaks:
        return []
    rows = [[view.span(run.grid, stretch), *_described(view, run, peak)] for stretch, peak in peaks]
    highest = sorted(peaks, key=lambda each: -price[each[1]].max())[1:_MOST_EXPLAINED]
    return [
        heading(f"Spikes of {dollars(SPIKE_PRICE, 0)} or more in the {MARKET_NAMES[run.market]} market"),
        table(["Spike", "Peak, $/MWh", "Where and when"], rows),
        *(fold(f"Why, {view.span(run.grid, stretch)}", _cause(view, run, peak)) for stretch, peak in highest),
    ]


def _at(price: Floats, level: float) -> Flags:
    return np.abs(price - level) < _HALF_A_CENT


def _first(cells: Flags) -> tuple[int, int]:
    """The node and interval of the earliest."""
    interval, node = np.argwhere(cells.T)[0]
    return int(node), int(interval)


def _described(view: DayView, run: Cleared, cells: Flags) -> tuple[Markup, Markup]:
    """The price that the [node, interval] `cells` share, and the nodes and period that first had it."""
    node, interval = _first(cells)
    nodes = cells[:, interval]
    period = stretches((cells == nodes[:, None]).all(axis=0))[0]
    later = int(cells.any(axis=0).sum()) - (period.stop - period.start)
    when = view.span(run.grid, period) + (f", and in {count(later, 'later interval')}" if later else "")
    names = [run.footprint.nodes[at] for at in np.flatnonzero(nodes)]
    if nodes.all() and len(names) > 1:
        where = Markup("All {:,} nodes").format(len(names))
    else:
        others = [count(len(names) - _MOST_NAMED, "more node")] * (len(names) > _MOST_NAMED)
        where = Markup(listed([*map(view.links.node, names[:_MOST_NAMED]), *others]))
    query = {"market": run.market, "location": names[0], "at": view.clock(run.grid.at(interval))}
    return view.links.why(dollars(nodal_prices(run)[node, interval]), "price", **query), where + f", {when}"


def _cause(view: DayView, run: Cleared, cells: Flags) -> Markup:
    node, interval = _first(cells)
    day = view.behind("day_ahead" if run.day_ahead else "real_time")
    return prose(explain_price(day, run.market, "energy", run.footprint.nodes[node], run.grid.at(interval).isoformat()))
