"""What a price correction did to a price, and to the lines that it settles."""

from datetime import datetime, timedelta

import polars as pl

from dame_models.day import MarketDay
from dame_models.day_results import offers
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES, dollars, listed, moment, mw


def correction_of(day: MarketDay, market: str, product: str, location: str | None, start: datetime) -> dict | None:
    rows = day.result("corrected_prices", market).filter(
        pl.col("location").eq_missing(location), product=product, interval_start=start
    )
    return rows.row(0, named=True) if rows.height else None


def corrected(day: MarketDay, row: dict) -> str:
    """Who changed a row of `corrected_prices`, when and why."""
    who = f" by {row['entered_by']}" if row["entered_by"] else ""
    when = f" at {moment(row['entered_at'], day.trade_date, day.settings.timezone)}" if row["entered_at"] else ""
    return f"corrected from {dollars(row['original_price'])} to {dollars(row['price'])}{who}{when} ({row['reason']})"


def corrections_at(day: MarketDay, resource: str, market: str, start: datetime, minutes: int) -> list[str]:
    """The corrected prices that a resource stood at over a period."""
    index, footprint = day.fleet.names.index(resource), day.footprint
    regions = [name for name, inside in zip(footprint.regions, day.fleet.in_region[:, index], strict=True) if inside]
    places = [footprint.locations[day.fleet.location[index]], *filter(None, regions)]
    earliest = start - timedelta(minutes=day.grid(market).minutes)
    rows = day.result("corrected_prices", market).filter(
        pl.col("location").is_in(places).fill_null(True),
        pl.col("interval_start").is_between(earliest, start + timedelta(minutes=minutes), closed="none"),
    )
    return [
        f"The {MARKET_NAMES[market]} {PRODUCT_NAMES[row['product']]} price"
        f"{' at ' + row['location'] if row['location'] else ''} was {corrected(day, row)}."
        for row in rows.unique(["product", "location"], keep="first", maintain_order=True).iter_rows(named=True)
    ]


def make_whole_workings(day: MarketDay, line: dict) -> list[str]:
    market, start = line["item"], line["interval_start"]
    bids = offers.cleared_on(day, market, "energy")
    cell = (
        day.fleet.names.index(line["resource"]),
        (start - day.grid(market).start) // timedelta(minutes=line["interval_minutes"]),
    )
    steps = [
        f"{dollars(price)} up to {mw(end)}"
        for begin, end, price in zip(bids.from_mw[cell], bids.level_mw[cell], bids.price[cell], strict=True)
        if end > begin
    ]
    bought = mw(-line["quantity"] * 60 / line["interval_minutes"])
    return [
        f"It bid {listed(steps)}. The correction put the price above the bid for {bought} of what it bought in the "
        f"{MARKET_NAMES[market]} market, by {dollars(line['price'])}/MWh on average."
    ]
