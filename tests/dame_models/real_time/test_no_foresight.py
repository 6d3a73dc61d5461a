"""Random markets with news: they verify, and no result depends on anything that became known later."""

import random
from datetime import timedelta

import polars as pl
import pytest

from dame_models.real_time import run_real_time
from schemas.results import RESULTS
from tests.dame_models.first_hours import first_hours, short_day
from tests.surprises import add_news, surprising_market

pytestmark = pytest.mark.slow


def until(tables, moment):
    """Every row of the intervals whose cut-off is at or before a moment."""
    early = pl.col("interval_start") <= moment + timedelta(seconds=150)
    timed = {name: rows for name, rows in tables.items() if "interval_start" in rows.columns}
    return {
        name: RESULTS[name].canonical(rows.filter(early)).drop("seconds", strict=False) for name, rows in timed.items()
    }


@pytest.mark.parametrize("seed", range(3))
def test_changing_what_became_known_after_a_moment_changes_no_earlier_result(seed):
    rng, market = random.Random(seed), surprising_market(seed, hours=2)
    minute = rng.randint(40, 80)
    moment, before = market.time(f"0:{minute}"), first_hours(market, 2).day

    for table, rows in market.rows.items():
        market.rows[table] = [row for row in rows if (row.get("known_at") or moment) <= moment or rng.random() < 0.3]
    add_news(market, rng, minute, 100, count=20)
    if market.settings.real_time_forecast == "persistence":
        market.forecast("ISO", 20, market="rtd", start=moment + timedelta(minutes=20))
    after = short_day(market, 2)
    tables = run_real_time(after)

    assert after.result("prices").equals(before.result("prices", "dam"))
    real_time = {name: before.result(name).slice(after.result(name).height) for name in tables}
    assert not tables["awards"].equals(real_time["awards"])
    expected = until(real_time, moment)
    assert [name for name, rows in until(tables, moment).items() if not rows.equals(expected[name])] == []
