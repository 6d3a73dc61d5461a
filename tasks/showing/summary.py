"""A trade day's results in a few lines."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import chain

import polars as pl

from dame_models.analysis.prices import mean_energy_price
from dame_models.day import MarketDay
from schemas.results.sufficiency import ADVISORY_TESTS
from schemas.vocabulary import MARKETS
from tasks.importers.published import compare_with_published
from tasks.showing.corrections import correction_news
from tasks.showing.news import news
from tasks.wording import MARKET_NAMES, count, dollars

_CONSEQUENCES = {"transfers frozen": ("capacity", "ramping"), "open to the scheduling penalty": ("balancing",)}


def summarise(day: MarketDay) -> list[tuple[str, str]]:
    """A label and a sentence for each thing worth knowing about the stages that the day has."""
    day = day.as_corrected()
    lines = []
    if not day.results:
        resources, nodes = day.case["resources"].height, day.case["nodes"].height
        lines.append(("Inputs", f"{count(resources, 'resource')} at {count(nodes, 'node')}"))
    elif "prices" not in day.results:
        lines.append(("Requirements", _requirements(day)))
    lines += [
        (f"{MARKET_NAMES[market].capitalize()} price", text) for market in MARKETS if (text := _price(day, market))
    ]
    if "prices" in day.results:
        lines += [("Day-ahead cost", _cost(day)), ("Shortfalls", _shortfalls(day))]
    if "sufficiency" in day.results:
        failed, advice = _failed_tests(day)
        lines.append(("Failed tests", _with_consequences(failed)))
        lines += [("Advice only", _tally(advice, "test", "area"))] if advice.height else []
    if "limiter" in day.results:
        lines.append(("Limiter triggers", _tally(day.result("limiter").filter("triggered"), "market", "area")))
        lines += news(day)
    if "ledger" in day.results:
        lines.append(("Settlement", _settlement(day)))
    lines += correction_news(day)
    published = compare_with_published(day) if "prices" in day.results else []
    return lines + [("" if at else "Published prices", text) for at, text in enumerate(published)]


def summary_text(day: MarketDay, more: Sequence[tuple[str, str]] = ()) -> str:
    lines = [*summarise(day), *more]
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"  {label:<{width}}  {text}" for label, text in lines)


def headline(day: MarketDay) -> str:
    """One line, for a day among many."""
    if "prices" not in day.results:
        return summarise(day)[0][1]
    price = mean_energy_price(day.as_corrected(), "dam")
    failed, advice = _failed_tests(day)
    counts = (
        count(day.result("shortfalls").height, "shortfall"),
        count(failed.height, "failed test") + (f" (and {advice.height:,} advisory)" if advice.height else ""),
        count(day.result("limiter").filter("triggered").height, "limiter trigger"),
    )
    return ", ".join([f"day-ahead {dollars(price)}/MWh", *counts])


def _price(day: MarketDay, market: str) -> str | None:
    rows = day.result("prices", market).filter(pl.col("product") == "energy")
    if rows.is_empty():
        return None
    low, high = rows.select(low=pl.min("price"), high=pl.max("price")).row(0)
    mean = mean_energy_price(day, market)
    return f"{dollars(mean)}/MWh on average, from {dollars(low)} to {dollars(high)}"


def _cost(day: MarketDay) -> str:
    ifm = day.result("solves").filter(pl.col("pass_name") == "ifm")
    cost, gap = ifm.select(pl.sum("supply_cost"), pl.max("gap")).row(0)
    limits = "".join(f", stopped by its {s.replace('_', ' ')}" for s in ifm["status"].unique() if s != "optimal")
    return f"{dollars(cost)} of accepted supply bids, gap {gap or 0:.2%}{limits}"


def _requirements(day: MarketDay) -> str:
    footprint = day.result("requirements").filter(pl.col("region").is_null())
    means = footprint.group_by("product").agg(pl.mean("mw")).sort("product").rows()
    listed = ", ".join(f"{product} {mw:,.0f}" for product, mw in means)
    return f"mean MW for the footprint: {listed}" if means else "none for the whole footprint"


def _shortfalls(day: MarketDay) -> str:
    groups = day.result("shortfalls").group_by("market", "constraint_name").agg(pl.len(), pl.max("mw"))
    listed = (f"{m} {name} x{n} (up to {mw:,.1f} MW)" for m, name, n, mw in groups.sort(pl.all()).rows())
    return ", ".join(listed) or "none"


def _failed_tests(day: MarketDay) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The failures that count, and those that are only advice."""
    failed, is_advice = day.result("sufficiency").filter(~pl.col("passed")), pl.col("test").is_in(ADVISORY_TESTS)
    return failed.filter(~is_advice), failed.filter(is_advice)


def _with_consequences(failed: pl.DataFrame) -> str:
    groups = {what: failed.filter(pl.col("test").is_in(tests)) for what, tests in _CONSEQUENCES.items()}
    groups["reported only"] = failed.filter(~pl.col("test").is_in([*chain(*_CONSEQUENCES.values())]))
    return (
        "; ".join(f"{_tally(rows, 'test', 'area')} ({what})" for what, rows in groups.items() if rows.height) or "none"
    )


def _tally(rows: pl.DataFrame, kind: str, place: str) -> str:
    groups = rows.group_by(kind, place).len().sort(kind, place).rows()
    return ", ".join(f"{what} in {where} x{n}" for what, where, n in groups) or "none"


def _settlement(day: MarketDay) -> str:
    ledger = day.result("ledger")
    net = ledger.group_by("sc").agg(pl.sum("amount"))["amount"]
    owed, total = Decimal(net.filter(net > 0).sum() or 0), Decimal(net.sum())
    return f"coordinators owe {dollars(owed)} and are paid {dollars(owed - total)}, in {count(ledger.height, 'line')}"
