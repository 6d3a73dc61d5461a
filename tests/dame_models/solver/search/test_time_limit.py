from datetime import date

import highspy
import polars as pl
import pytest

from schemas.errors import RunError
from tests.dame_models.hourly import hourly


def test_a_time_limit_counts_each_run_alone(monkeypatch):
    """HiGHS's clock is wound on a second at every solve, so the day's total passes the limit many times over."""
    elapsed_s, limits, set_option = iter(range(10**6)), [], highspy.Highs.setOptionValue

    def spy(highs, name, value):
        if name == "time_limit":
            limits.append(value - highs.clock_s)
        return set_option(highs, name, value)

    class Wound(highspy.Highs):
        clock_s, setOptionValue = 0, spy

        def getRunTime(self):
            self.clock_s = next(elapsed_s)
            return self.clock_s

    monkeypatch.setattr(highspy, "Highs", Wound)
    out = hourly(trade_date=date(2026, 3, 8), time_limit_s=30).unit("G", 200, 30).load(100).run("real_time")
    assert out.table("solves", market="rtd")["status"].to_list() == ["optimal"] * 276
    assert out.table("prices", product="energy").group_by("market").agg(pl.len()).sort("market")["len"].to_list() == [
        23,
        92,
        276,
    ]
    assert len(limits) > 276
    assert min(limits) > 0


def test_a_time_limit_too_short_for_any_solution_fails_the_stage():
    with pytest.raises(RunError, match=r"dam run for 2026-06-25.*time_limit_s"):
        hourly(time_limit_s=1e-9).unit("G", 200, 30, pmin_mw=10).load(100).run("day_ahead")
