"""Dispatch by technology against load."""

from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats
from dame_models.day_results.published import schedule_mw
from dame_models.verify.cleared import Cleared
from tasks.showing.pages import chart, fold, note, table
from tasks.showing.pages.figures import INK, PALETTE, Trace
from tasks.showing.report.owners_limits import owners_limits
from tasks.showing.report.view import DayView
from tasks.wording import MARKET_NAMES

_MOST_GROUPS = 14
# From the bottom of the stack up. A label that starts with one of these takes its place, and its next shade.
_KNOWN = {
    "nuclear": ["#8d76b8"],
    "coal": ["#6b6461"],
    "hydro": ["#3f88c5"],
    "gas": ["#dd8452", "#f0b68f", "#b5602f"],
    "oil": ["#9c3d3d", "#c97b7b"],
    "generator": ["#a9bccf"],
    "wind": ["#5cb593"],
    "solar": ["#f4d35e"],
    "csp": ["#c9a227"],
    "battery": ["#d873b0"],
    "storage": ["#d873b0"],
}


def dispatch(view: DayView) -> list[Markup]:
    groups = _groups(view)
    colours = technology_colours(list(groups))
    runs = [run for name, run in reversed(view.markets.items()) if name != "fmm"]
    charts = []
    for run in runs:
        traces = [
            trace for name, members in groups.items() for trace in _stack(view, run, name, members, colours[name])
        ]
        title = "Day-ahead schedules by technology" if run.day_ahead else "5-minute dispatch by technology"
        charts.append(chart(f"{title}, against load", view.figure([*traces, *_loads(view, run)], "MW", 360)))
    said = "Charging, exports and virtual demand lie below zero."
    if view.day.footprint.eim.any():
        said += " Areas that trade in real time only are not in the day-ahead chart."
    return [*charts, note(said), fold("Net energy by technology", _energy(view, groups)), *owners_limits(view)]


def _energy(view: DayView, groups: dict[str, Flags]) -> Markup:
    """An `eim` area has base schedules in place of day-ahead awards, so they get a column beside those."""
    fleet = view.day.fleet
    mwh = {name: run.injection.sum(axis=1) * run.grid.hours for name, run in view.markets.items()}
    columns = {MARKET_NAMES[name].capitalize(): each for name, each in mwh.items()}
    if fleet.eim.any():
        base_mwh = fleet.sign * fleet.eim * schedule_mw(view.day).sum(axis=1) * view.day.grid("fmm").hours
        own = {"Day-ahead without eim areas": columns.pop("Day-ahead"), "Base schedules of eim areas": base_mwh}
        columns = own | columns
    rows = [[name, *(f"{each[members].sum():z,.0f}" for each in columns.values())] for name, members in groups.items()]
    return table(["Technology", *(f"{name}, MWh" for name in columns)], rows)


def technologies(view: DayView) -> NDArray[Any]:
    """[resource]: its technology, or else its kind."""
    return view.day.fleet.frame.select(pl.coalesce("technology", "kind")).to_series().to_numpy()


def _groups(view: DayView) -> dict[str, Flags]:
    """Everything but load, by technology or else kind. The smallest of a long list are gathered as one."""
    fleet = view.day.fleet
    size = sum(np.abs(run.injection).mean(axis=1) for run in view.markets.values()) * ~fleet.of_kind("load")
    names, group = np.unique(technologies(view), return_inverse=True)
    total = np.bincount(group, size)
    largest = [index for index in np.argsort(-total, kind="stable") if total[index] > 0]
    kept = sorted(largest[:_MOST_GROUPS], key=lambda index: place_in_stack(names[index]))
    groups = {names[index]: (group == index) & (size > 0) for index in kept}
    if rest := largest[_MOST_GROUPS:]:
        groups[f"{len(rest)} more"] = np.isin(group, rest) & (size > 0)
    return groups


def place_in_stack(name: str) -> float:
    """Unknown technologies go between the fuels and the weather."""
    return next(
        (at for at, known in enumerate(_KNOWN) if name.lower().startswith(known)), list(_KNOWN).index("oil") + 0.5
    )


def technology_colours(names: list[str]) -> dict[str, str]:
    shades, spare = {known: iter(colours) for known, colours in _KNOWN.items()}, cycle(PALETTE)
    own = {name: next((next(s, None) for k, s in shades.items() if name.lower().startswith(k)), None) for name in names}
    return {name: colour or next(spare) for name, colour in own.items()}


def _stack(view: DayView, run: Cleared, name: str, members: Flags, colour: str) -> list[Trace]:
    mw = run.injection[members]
    sides: dict[str, Floats] = {"above": mw.clip(0).sum(axis=0), "below": mw.clip(max=0).sum(axis=0)}
    used = {side: series for side, series in sides.items() if np.abs(series).max() >= 0.005}
    return [
        view.line(name, series, run.grid, colour, 0, stackgroup=side, fillcolor=colour, legendgroup=colour + name)
        | {"showlegend": not at}
        for at, (side, series) in enumerate(used.items())
    ]


def _loads(view: DayView, run: Cleared) -> list[Trace]:
    forecast = (run.by_area("area_loads", "forecast_mw") * run.area_takes_part).sum(axis=0)
    if run.day_ahead:
        name, served = "cleared load", run.award("energy")[run.fleet.of_kind("load")].sum(axis=0)
    else:
        name, served = "load with conformance", run.forecast_mw.sum(axis=0)
    if np.abs(served - forecast).max() < 0.005:
        return [view.line("load", served, run.grid, INK, 2)]
    return [view.line(name, served, run.grid, INK, 2), view.line("forecast", forecast, run.grid, INK, 1.2, dash="dot")]
