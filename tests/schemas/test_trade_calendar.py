from datetime import UTC, date, datetime

import pytest

from schemas.settings import Settings
from schemas.trade_calendar import input_window, market_grid


@pytest.mark.parametrize(
    ("day", "quarters"), [(date(2026, 3, 8), 92), (date(2026, 6, 25), 96), (date(2026, 11, 1), 100)]
)
def test_a_trade_day_is_a_local_day(day, quarters):
    counts = [market_grid(day, Settings(interval_minutes=60), market).count for market in ("dam", "fmm", "rtd")]
    assert counts == [quarters // 4, quarters, quarters * 3]


def test_the_input_window_covers_advisory_days_and_look_ahead():
    window = input_window(date(2026, 6, 25), Settings(advisory_days=2, lookahead_hours=12))
    assert window == (datetime(2026, 6, 25, 7, tzinfo=UTC), datetime(2026, 6, 28, 19, tzinfo=UTC))
