from datetime import date

import polars as pl
import pytest

from dame_models.uncertainty import stated_requirements
from tests.markets import Market


def requirements(market):
    return market.run("requirements", verify=False)


def test_each_market_has_a_row_per_interval_of_the_products_it_buys():
    market = Market(date(2026, 11, 1)).load(100).require("spin", 5).require("iru", 7).require("fru", 3)
    counts = requirements(market).table("requirements").group_by("market", "product", "mw").len()
    assert set(counts.rows()) == {
        ("dam", "spin", 5, 100),
        ("fmm", "spin", 5, 100),
        ("dam", "iru", 7, 100),
        ("fmm", "fru", 3, 100),
        ("rtd", "fru", 3, 300),
    }


def test_time_without_a_row_counts_as_zero():
    market = Market(interval_minutes=60).load(100).require("iru", 40, start="01:00", end="02:15")
    assert requirements(market).table("requirements")["mw"].to_list() == [0, 40, 10] + [0] * 21


def test_contingency_reserve_follows_each_markets_forecast_outside_eim_areas():
    market = Market(contingency_reserve_share=0.06).add("areas", area="A").add("areas", area="E", role="eim")
    market.node("a", area="A").node("e", area="E").forecast("A", 1000).forecast("A", 1200, market="rt")
    market.forecast("E", 500).require("spin", 5).require("reg_up", 9, region="E")
    rows = requirements(market).table("requirements", "00:00").select("market", "product", "region", "mw", "origin")
    assert set(rows.rows()) == {
        ("dam", "spin", None, 35, "given+load_share"),
        ("dam", "non_spin", None, 30, "load_share"),
        ("fmm", "spin", None, 41, "given+load_share"),
        ("fmm", "non_spin", None, 36, "load_share"),
        ("fmm", "reg_up", "E", 9, "given"),
    }


@pytest.mark.parametrize(("forecast_end", "expected"), [("24:00", 8), ("48:00", 0)])
def test_the_last_requirement_holds_only_past_the_end_of_the_data(forecast_end, expected):
    market = Market().forecast("ISO", 100, end=forecast_end).require("spin", 8, end="24:00")
    day = market.day()
    rows = stated_requirements(day, "dam", day.grid("dam").extended(4))
    assert rows.filter(pl.col("interval_start") >= market.time("24:00"))["mw"].to_list() == [expected] * 4
