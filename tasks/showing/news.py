"""The summary's lines on what came up during a day: outages that were a surprise, and what operators entered."""

from datetime import datetime, timedelta
from typing import Any

import polars as pl

from dame_models.day import MarketDay
from schemas.inputs import INPUTS
from schemas.trade_calendar import market_grid
from tasks.wording import moment, mw, printable

_MOST_LINES = 4


def news(day: MarketDay) -> list[tuple[str, str]]:
    """Labels and sentences, as in `summarise`. A day with neither has none."""
    return [*_listed("Surprises", _late_outages(day)), *_listed("Operator entries", _entries(day))]


def _late_outages(day: MarketDay) -> list[str]:
    """Those that began before any real-time run knew of them."""
    lead = timedelta(seconds=day.settings.real_time_lead_s)
    late = day.case["outages"].filter(_is_today(day, "start"), pl.col("known_at") > pl.col("start") - lead)
    return [
        f"{_outage(row)} from {_at(day, row['start'])}, which the market learnt at {_at(day, row['known_at'])}"
        for row in late.sort("start", "name").iter_rows(named=True)
    ]


def _entries(day: MarketDay) -> list[str]:
    """An entry may have several rows, and its first says what was done."""
    found = []
    for table, describe in (("conformance", _conformance), ("outages", _outage), ("exceptional_dispatch", _order)):
        rows = day.case[table].filter(_is_today(day, "entered_at") | _is_today(day, "start")).drop_nulls("entered_at")
        firsts = rows.sort("start").unique([INPUTS[table].key[0], "entered_at"], keep="first", maintain_order=True)
        for row in firsts.iter_rows(named=True):
            span = [f"{word} {_at(day, row[edge])}" for word, edge in (("from", "start"), ("to", "end")) if row[edge]]
            who = f" by {row['entered_by']}" if row["entered_by"] else ""
            said = f"{' '.join([describe(row), *span])}, entered at {_at(day, row['entered_at'])}{who}"
            found.append((row["entered_at"], said))
    return [said for _, said in sorted(found)]


def _conformance(row: dict[str, Any]) -> str:
    if not row["mw"]:
        return f"no conformance in {row['area']}"
    return f"conformance of {'+' * (row['mw'] > 0)}{mw(row['mw'])} in {row['area']} ({row['reason']})"


def _outage(row: dict[str, Any]) -> str:
    return f"{row['name']} with {mw(row['available_mw'])} available" if row["available_mw"] else f"{row['name']} out"


def _order(row: dict[str, Any]) -> str:
    return f"{row['resource']} released" if row["released"] else f"{row['resource']} ordered to {mw(row['mw'])}"


def _is_today(day: MarketDay, column: str) -> pl.Expr:
    grid = market_grid(day.trade_date, day.settings, "rtd")
    return pl.col(column).is_between(grid.start, grid.end, closed="left")


def _at(day: MarketDay, time: datetime) -> str:
    return moment(time, day.trade_date, day.settings.timezone)


def _listed(label: str, lines: list[str]) -> list[tuple[str, str]]:
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1:,} more"]
    return [("" if at else label, printable(line)) for at, line in enumerate(lines)]
