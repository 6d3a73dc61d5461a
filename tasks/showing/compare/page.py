"""A comparison as one HTML file."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import cycle
from pathlib import Path

import polars as pl
from markupsafe import Markup

from tasks.showing.compare.findings import cautions
from tasks.showing.compare.gains_section import gains_parts, gains_table
from tasks.showing.compare.side_by_side import Row, SideBySide, cells_of
from tasks.showing.pages import Cell, chart, fold, grid, note, section, table, write_page
from tasks.showing.pages.figures import PALETTE, axis, bars, figure, label, values
from tasks.showing.report.links import DayLinks
from tasks.wording import MARKET_NAMES, dollars

_MOST_DAYS_TABLED = 62


def comparison_path(folder: Path, dates: Sequence[date], first_run_id: int) -> Path:
    """A later comparison of the same days is named for its first run, so that it leaves the earlier page alone."""
    name = f"compare-{dates[0]}{f'-to-{dates[-1]}' * (len(dates) > 1)}"
    plain = folder / f"{name}.html"
    return folder / f"{name}-run-{first_run_id}.html" if plain.exists() else plain


def write_comparison(comparison: SideBySide, file: Path, about: str) -> None:
    write_page(file, f"Comparison of {comparison.period}", comparison_parts(comparison, about))


def comparison_parts(comparison: SideBySide, about: str, linked: bool = False) -> list[Markup]:
    """If `linked`, each run leads to its page in the console."""
    names = list(comparison.outcomes)
    colours = dict(zip(names, cycle(PALETTE)))
    spike = dollars(comparison.spike_price).removesuffix(".00")
    notes = note(
        "Prices are weighted by load across nodes, then averaged over time. A spike is a 5-minute interval in which an "
        f"area's price is {spike} or more. Reserve cost is the sum of the four rows below it."
    )
    charts = [_bars(colours, row) for row in comparison.measures() if row[0].charted]
    prices = [_prices(comparison, market, colours) for market in ("dam", "rtd")]
    caution = " ".join(cautions(comparison))
    return [
        note(about),
        section("Who gains", *gains_parts(comparison, colours), *([note(caution, "warning")] if caution else [])),
        section("Side by side", _table(comparison), notes),
        section("Charts", grid(filter(None, prices)), grid(filter(None, charts))),
        section("Runs", *_runs(comparison, linked)),
    ]


def _table(comparison: SideBySide, only: date | None = None) -> Markup:
    rows: list[Sequence[Cell]] = []
    for title, group in comparison.groups(only).items():
        rows += [[title], *map(cells_of, group)]
    return table(["", *comparison.headings], rows)


def _bars(colours: Mapping[str, str], row: Row) -> Markup:
    measure, found = row
    series = {measure.name: (found, list(colours.values()))}
    drawn = bars(list(colours), series, measure.unit or "Intervals")
    drawn["data"][0] |= {"text": [measure.shown(value) for value in found], "textposition": "auto", "textangle": 0}
    return chart(measure.name, drawn) if any(found) else Markup()


def _prices(comparison: SideBySide, market: str, colours: Mapping[str, str]) -> Markup:
    traces = []
    for name, outcome in comparison.outcomes.items():
        hourly = pl.concat(outcome.prices).filter(market=market).group_by("hour").agg(pl.mean("price")).sort("hour")
        if hourly.is_empty():
            return Markup()
        points = {"x": hourly["hour"].to_list(), "y": values(hourly["price"].to_numpy())}
        traces.append(
            {"type": "scatter", "mode": "lines", "name": label(name), **points, "line": {"color": colours[name]}}
        )
    across = axis("Hour beginning, market time", dtick=3, zeroline=False)
    drawn = figure(traces, across, axis("$/MWh", rangemode="tozero", ticksuffix=" "), 320, hovermode="x unified")
    return chart(f"{MARKET_NAMES[market].capitalize()} energy price, mean by hour", drawn)


def _runs(comparison: SideBySide, linked: bool) -> list[Markup]:
    names, outcomes = list(comparison.outcomes), comparison.outcomes.values()
    rows: list[list[Cell]] = [["Day-ahead interval, minutes", *(outcome.interval_minutes for outcome in outcomes)]]
    stored = all(outcome.run_ids for outcome in outcomes)
    for day in comparison.dates if stored else ():
        links = DayLinks(day if linked else None)
        rows.append([f"Run of {day}", *(links.run(outcome.run_ids[day]) for outcome in outcomes)])
    said = "These runs are stored, but none is current."
    said += "" if linked else " To open one, give its number to dame report --run."
    days = comparison.dates if 1 < len(comparison.dates) <= _MOST_DAYS_TABLED else []
    each = [fold(f"{day} alone", gains_table(comparison, day), _table(comparison, day)) for day in days]
    return [note(said if stored else "These runs were not stored."), table(["", *names], rows), *each]
