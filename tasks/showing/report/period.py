"""Several trade days at once: their prices, dispatch and money."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from schemas.errors import InputError
from schemas.vocabulary import MARKETS
from tasks.showing.pages import Cell, chart, fold, link, note, sections, table, tile, tiles, write_page
from tasks.showing.pages.figures import BLUE, INK, Trace, axis, figure, label, values
from tasks.showing.report.digest import Digest, digest_of
from tasks.showing.report.dispatch import place_in_stack, technology_colours
from tasks.showing.report.links import NO_LINKS, DayLinks
from tasks.showing.report.money import ledger_parts
from tasks.showing.report.page import reports_folder
from tasks.showing.report.view import MARKET_COLOURS
from tasks.store import Run, current_runs
from tasks.wording import MARKET_NAMES, count, dollars

_MOST_TICKS = 8
_MOST_DAYS_WITH_HOURS = 2
_MOST_TECHNOLOGIES = 14


def write_period(db: Path, first: date, last: date, out: Path | None = None) -> Path:
    parts = period_parts(cleared_runs(db, first, last), first, last, lambda run: digest_of(db, run))
    out = out or reports_folder(db) / f"{first}-to-{last}.html"
    write_page(out, f"Trade days {first} to {last}", parts)
    return out


def cleared_runs(db: Path, first: date, last: date) -> list[Run]:
    """The period's current runs that have a day-ahead market."""
    runs = [run for run in current_runs(db) if "day_ahead" in run.stages]
    if within := [run for run in runs if first <= run.trade_date <= last]:
        return within
    stored = f" It has days from {runs[0].trade_date} to {runs[-1].trade_date}." if runs else ""
    raise InputError(f"The store has no cleared day from {first} to {last}.{stored}")


def period_parts(
    runs: Sequence[Run], first: date, last: date, digest: Callable[[Run], Digest], linked: bool = False
) -> list[Markup]:
    """If `linked`, each date leads to its page in the console."""
    days = [digest(run) for run in runs]
    settled = [day for day in days if day.load_paid is not None]
    bodies = {"Prices": [_prices(days)], "Dispatch": _dispatch(days)}
    if settled:
        bodies["Money"] = _money(settled)
    bodies["Day by day"] = [_day_by_day(runs, days, linked)]
    return [*_gaps(runs, (last - first).days + 1, len(settled)), _headline(days, settled), *sections(bodies)]


def _gaps(runs: Sequence[Run], length: int, settled: int) -> list[Markup]:
    said = f"Of the period's {count(length, 'day')}, {len(runs):,} cleared day-ahead and {settled:,} settled."
    parts = [note(f"{said} Each figure covers the days that have it.", "warning") if settled < length else note(said)]
    if stale := [str(run.trade_date) for run in runs if run.stale]:
        parts.append(note(f"Stale, since a day they start from has changed: {', '.join(stale)}.", "warning"))
    return parts


def _headline(days: Sequence[Digest], settled: Sequence[Digest]) -> Markup:
    shown = []
    if settled:
        paid = sum((day.load_paid or 0 for day in settled), Decimal(0))
        shown.append(tile("Load paid", dollars(paid, 0), f"over {count(len(settled), 'day')}"))
    for market in MARKETS:
        if priced := [day for day in days if market in day.mean_price]:
            mean = np.average([day.mean_price[market] for day in priced], weights=[len(day.hours) for day in priced])
            over = f"over {count(len(priced), 'day')}"
            shown.append(tile(f"Mean {MARKET_NAMES[market]} price", f"{dollars(mean)}/MWh", over))
    return tiles(shown)


def _across(labels: Sequence[str], dates: Sequence[str], title: str) -> dict[str, Any]:
    """An axis of labels, with a tick at some of `dates`, which are labels too."""
    ticks = dates[:: -(-len(dates) // _MOST_TICKS)]
    order = {"type": "category", "categoryorder": "array", "categoryarray": labels}
    return axis(title, **order, tickvals=ticks, tickangle=0, labelalias={tick: tick[5:10] for tick in ticks})


def _prices(days: Sequence[Digest]) -> Markup:
    hours = [*(hour for day in days for hour in day.hours), f"{days[-1].trade_date} 24:00"]
    traces = []
    for market in MARKETS:
        price = np.concatenate([day.hourly_price.get(market, np.full(len(day.hours), np.nan)) for day in days])
        if not np.isnan(price).all():
            line = {"shape": "hv", "color": MARKET_COLOURS[market], "width": 1.4}
            points = {"x": hours, "y": values(np.append(price, price[-1]))}
            traces.append({"type": "scatter", "mode": "lines", "name": MARKET_NAMES[market], **points, "line": line})
    across = _across(hours, [day.hours[0] for day in days], "Market time")
    if len(days) <= _MOST_DAYS_WITH_HOURS:
        ticks = [hour for hour in hours if hour.endswith((" 06:00", " 12:00", " 18:00"))]
        across["tickvals"] = sorted([*across["tickvals"], *ticks])
        across["labelalias"] |= {tick: tick[11:] for tick in ticks}
    drawn = figure(traces, across, axis("$/MWh", hoverformat=",.2f", ticksuffix=" "), 320, hovermode="x unified")
    return chart("Energy price, weighted by load across nodes: each hour's mean", drawn)


def _dispatch(days: Sequence[Digest]) -> list[Markup]:
    total: Counter[str] = Counter()
    for day in days:
        total.update(day.energy_mwh)
    by_size = sorted((name for name in total if abs(total[name]) >= 0.5), key=lambda name: -abs(total[name]))
    mwh = {
        name: [day.energy_mwh.get(name, 0) for day in days]
        for name in sorted(by_size[:_MOST_TECHNOLOGIES], key=place_in_stack)
    }
    if rest := by_size[_MOST_TECHNOLOGIES:]:
        mwh[f"{len(rest)} more"] = [sum(day.energy_mwh.get(name, 0) for name in rest) for day in days]
    dates, colours = [str(day.trade_date) for day in days], technology_colours(list(mwh))
    traces: list[Trace] = [
        {"type": "bar", "name": label(name), "x": dates, "y": values(each, 0), "marker": {"color": colours[name]}}
        for name, each in mwh.items()
    ]
    load = {"x": dates, "y": values([day.load_mwh for day in days], 0), "marker": {"color": INK}}
    traces.append({"type": "scatter", "mode": "lines+markers", "name": "load forecast", **load})
    across = _across(dates, dates, "Trade date")
    drawn = figure(traces, across, axis("MWh", ticksuffix=" "), 360, barmode="relative", hovermode="x unified")
    said = "This is 5-minute dispatch. A day without it shows its day-ahead schedules, which leave out eim areas."
    rows = [[name, f"{total[name]:z,.0f}"] for name in by_size]
    energy = fold("Net energy over the period", table(["Technology", "MWh"], rows))
    return [chart("Net energy by technology", drawn), note(said), energy]


def _money(days: Sequence[Digest]) -> list[Markup]:
    dates = [str(day.trade_date) for day in days]
    paid = {"x": dates, "y": values([float(day.load_paid or 0) for day in days]), "marker": {"color": BLUE}}
    across, up = _across(dates, dates, "Trade date"), axis("$", tickformat=",~f", ticksuffix=" ")
    drawn = figure([{"type": "bar", "name": "load paid", **paid}], across, up, 240, showlegend=False)
    said = "A positive amount is owed by a coordinator, and a negative one is paid to it."
    return [chart("What load paid", drawn), note(said), *ledger_parts(pl.concat(day.ledger for day in days), NO_LINKS)]


def _day_by_day(runs: Sequence[Run], days: Sequence[Digest], linked: bool) -> Markup:
    rows: list[list[Cell]] = [
        [
            link(str(day.trade_date), DayLinks(day.trade_date if linked else None).address()),
            run.run_id,
            *(dollars(day.mean_price[market]) if market in day.mean_price else None for market in MARKETS),
            dollars(day.highest_price),
            day.spikes,
            f"{day.load_mwh:,.0f}",
            None if day.load_paid is None else dollars(day.load_paid),
        ]
        for run, day in zip(runs, days, strict=True)
    ]
    means = [f"{MARKET_NAMES[market].capitalize()}, $/MWh" for market in MARKETS]
    headings = ["Trade date", "Run", *means, "Highest at a node", "Spikes", "Load, MWh", "Load paid"]
    return table(headings, rows, most_rows=len(rows))
