"""A row's deadlines agree with the rows that `knowledge` hands to each market."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from dame_models.market_data import deadlines, knowledge, spans
from tests.markets import Market


@pytest.mark.parametrize(
    ("trade_date", "settings"),
    [
        (date(2026, 6, 25), {}),
        (date(2026, 3, 9), {"day_ahead_close": "02:30", "real_time_lead_s": 0}),
        (date(2026, 11, 1), {"real_time_close_min": 0, "real_time_lead_s": 600}),
        (date(2026, 11, 2), {"day_ahead_close": "01:30"}),
        (date(2026, 6, 25), {"timezone": "Asia/Kathmandu"}),
    ],
)
def test_on_drawn_rows(trade_date, settings):
    market, random = Market(trade_date, **settings), np.random.default_rng(0)
    midnight, step = market.time("00:00"), timedelta(seconds=150)
    for row in range(1500):
        start = midnight + step * int(random.integers(500))
        end = start + step * int(random.integers(1, 40))
        known_at = end - step * int(random.integers(70)) if row % 2 else midnight - step * int(random.integers(600))
        market.bid(f"R{row}", "energy", (1, 1), start=start, end=end, known_at=known_at)
    day = market.day()
    bids, settings, grid = day.case["bids"], day.settings, day.grid("rtd")
    names = bids["resource"].to_list()

    in_real_time = deadlines.in_time(deadlines.real_time_deadline("bids", settings))
    assert bids.filter(in_real_time).equals(day.seen_by("rtd")["bids"].drop(knowledge.READ_FROM))
    assert bids.filter(deadlines.in_time(deadlines.day_ahead_deadline(settings))).equals(day.seen_by("dam")["bids"])
    for name, rows in (
        ("dam", deadlines.as_seen_day_ahead(bids, settings)),
        ("rtd", deadlines.as_seen_by_rtd(bids, "bids", settings)),
    ):
        expected = spans.mean(day.seen_by(name)["bids"], "resource", names, name, grid)
        np.testing.assert_array_equal(spans.mean(rows, "resource", names, name, grid), expected)


def test_a_reading_counts_only_if_it_arrives_while_it_is_fresh():
    market = Market()
    readings = [("09:56", None), ("09:55", "09:57"), ("09:54", "09:58"), ("-1:50", None), ("23:53", None)]
    for mw, (measured_at, known_at) in enumerate(readings):
        market.add("telemetry", resource="G", mw=mw, measured_at=measured_at, known_at=known_at)
    read = deadlines.read_in_real_time("telemetry", market.settings, market.trade_date)
    assert set(market.case()["telemetry"].filter(read).select(pl.col("mw")).to_series()) == {0, 1}
