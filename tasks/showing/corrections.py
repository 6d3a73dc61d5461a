"""A day's price corrections, in a sentence or two."""

import polars as pl

from dame_models.day import MarketDay
from schemas.case import touches
from schemas.inputs.corrections import FOOTPRINT
from schemas.vocabulary import MARKETS
from tasks.wording import count, listed, printable

_MOST_REASONS = 3


def correction_news(day: MarketDay) -> list[tuple[str, str]]:
    """A label and its text, as in a summary. A correction that does nothing must not pass unnoticed."""
    whole_day = day.grid("rtd")
    rows = day.case["price_corrections"].filter(touches(whole_day.start, whole_day.end))
    if rows.is_empty():
        return []
    if "ledger" not in day.results:
        return [("Price corrections", f"{count(rows.height, 'price correction')} will apply once the day is settled.")]
    corrected, said = day.result("corrected_prices"), []
    if corrected.height:
        said.append(f"The day is settled on {count(corrected.height, 'corrected price')} ({_reasons(corrected)}).")
    prices = day.result("prices").with_columns(pl.col("location").fill_null(FOOTPRINT))
    idle = rows.filter(pl.Series([not _finds_a_price(prices, row) for row in rows.iter_rows(named=True)]))
    if idle.height:
        said.append(f"{count(idle.height, 'price correction')} found no such price to correct ({_reasons(idle)}).")
    return [("Price corrections", " ".join(said))] if said else []


def _finds_a_price(prices: pl.DataFrame, row: dict) -> bool:
    start = pl.col("interval_start")
    return not prices.filter(
        pl.col("market").is_in(MARKETS[1:] if row["market"] == "rt" else [row["market"]]),
        pl.col("product") == row["product"],
        row["location"] is None or pl.col("location") == row["location"],
        row["start"] is None or start >= row["start"],
        row["end"] is None or start < row["end"],
    ).is_empty()


def _reasons(rows: pl.DataFrame) -> str:
    reasons = [printable(reason) for reason in rows["reason"].unique(maintain_order=True)]
    more = [f"{len(reasons) - _MOST_REASONS} more"] if len(reasons) > _MOST_REASONS else []
    return listed([*reasons[:_MOST_REASONS], *more])
