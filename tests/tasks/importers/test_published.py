import polars as pl

from tasks.importers.published import compare_with_published
from tests.markets import Market


def compared(market, *prices):
    """Each price is (product, location, price), in the first day-ahead hour."""
    rows = pl.DataFrame(prices, ["product", "location", "price"], orient="row")
    rows = rows.with_columns(energy="price", market=pl.lit("dam"), interval_start=pl.lit(market.time("00:00")))
    return compare_with_published(market.day().after({"prices": rows}))


def test_nothing_is_said_without_prices_for_the_same_market_and_time():
    market = Market(interval_minutes=60).add("published_prices", product="energy", location="N", price=9, market="fmm")
    market.add("published_prices", product="energy", location="N", price=9, start="05:00", end="06:00")
    assert compared(market, ("energy", "SYSTEM", 30.0)) == []


def test_ren_counts_as_energy_and_nested_regions_are_not_averaged():
    market = Market(interval_minutes=60)
    for product, location, price in [
        ("energy", "A", 30),
        ("energy", "B", 50),
        ("spin", "AS_CAISO_EXP", 4),
        ("spin", "AS_SP26", 0),
    ]:
        market.add("published_prices", product=product, location=location, price=price)
    assert compared(market, ("energy", "SYSTEM", 28.0), ("ren", "SYSTEM", 2.0), ("spin", None, 5.0)) == [
        "day-ahead energy: published mean $40.00 against our $30.00 (-25%); mean absolute error $10.00 over 1 hour",
        "day-ahead spin: published mean $4.00 against our $5.00 (+25%); mean absolute error $1.00 over 1 hour",
    ]
