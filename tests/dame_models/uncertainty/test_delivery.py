"""Capacity multipliers, and reserve for delivery, under `firm_energy`."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from dame_models.arrays import to_frame
from dame_models.chain import run_stages
from dame_models.uncertainty import set_requirements
from schemas.errors import InputError
from schemas.trade_calendar import Grid, day_start
from tests.dame_models.uncertainty.histories import Past, ladder, need
from tests.markets import MarketResults

POWEREX = {"A": (0, -10), "B": (1, -50), "C": (2, -2)}


def metered(failures, method="none", columns=None, days=42, **settings):
    """150 MW units dispatched to 100 MW. Each is off its dispatch by so many MW in one hour of every day."""
    past = Past(method, days, design="firm_energy", interval_minutes=60, **settings)
    for name, (hour, excess_mw) in failures.items():
        past.unit(name, 150, 20 + hour, **(columns or {}).get(name, {}))
        past.series(name, None, np.tile(100 + excess_mw * (np.arange(24) == hour), days + 1), "meters")
    return past


def dispatched(past, mw=100.0):
    names = [row["resource"] for row in past.rows["resources"] if row["kind"] != "load"]
    grid = Grid(day_start(past.first, past.settings.timezone), 5, 288 * past.days)
    awards = to_frame("resource", names, grid, mw=np.resize(mw, grid.count), market="rtd", product="energy")
    local_date = pl.col("interval_start").dt.convert_time_zone(past.settings.timezone).dt.date()
    return past.day(earlier={"awards": awards.with_columns(trade_date=local_date)})


def multipliers(day):
    return dict(set_requirements(day)["capacity_multipliers"].select("resource", pl.col("multiplier").round(3)).rows())


def test_powerex_appendix_d():
    rows = set_requirements(dispatched(metered(POWEREX, estimate_multipliers=True)))["capacity_multipliers"]
    assert rows["gross_failure_mw"].to_list() == [10, 50, 2]
    assert round(1 - rows["scaled_failure_mw"].sum() / 62, 4) == 0.1935
    assert rows["multiplier"].round(3).to_list() == [0.946, 0.731, 0.989]


def test_the_market_counts_the_first_unit_for_94_6_and_lets_it_sell_47_3():
    past = metered(POWEREX, estimate_multipliers=True).load(100).require("iru", 60)
    past.bid("A", "iru", (150, 0.01)).bid("C", "iru", (150, 0.5))
    outcome = MarketResults(past, run_stages(dispatched(past), "day_ahead"))
    assert outcome.award("A") == 100
    assert outcome.award("A", "iru") == pytest.approx(47.3, abs=0.05)
    assert outcome.award("C", "iru") == pytest.approx(160 - 94.6 - 47.3, abs=0.05)


def test_the_forced_outage_rate_lowers_a_multiplier_on_request():
    columns = {"A": {"forced_outage_rate": 0.1}}
    past = metered({"A": (0, -15)}, columns=columns, estimate_multipliers=True, multipliers_count_outages=True)
    assert multipliers(dispatched(past)) == {"A": 0.81}


def test_imports_are_measured_per_coordinator():
    columns = {name: {"kind": "import", "sc": "trader"} for name in "XY"} | {
        "Z": {"kind": "import", "firmness": "non_firm"}
    }
    past = metered({"X": (0, -60), "Y": (0, 30), "Z": (0, -99)}, columns=columns, estimate_multipliers=True)
    assert multipliers(dispatched(past)) == {"X": 0.9, "Y": 0.9}


def test_an_hourly_meter_is_held_against_the_hours_mean_dispatch():
    past = metered({"A": (0, 0)}, estimate_multipliers=True)
    assert multipliers(dispatched(past, [50.0, 150.0])) == {"A": 1}


def test_meters_after_the_cut_off_are_not_used():
    past = metered({"A": (0, 0)}, estimate_multipliers=True, days=32)
    past.add("meters", resource="A", mw=0, start=past.time("00:00") - timedelta(days=1), end="00:00")
    past.series_rows = [
        (table, rows.filter(pl.col("end") <= past.time("00:00") - timedelta(days=1)))
        for table, rows in past.series_rows
    ]
    assert multipliers(dispatched(past)) == {"A": 1}


def test_too_little_meter_history_is_an_error():
    with pytest.raises(InputError, match=r"needs 30 days .* the most any has is 9"):
        set_requirements(dispatched(metered(POWEREX, days=10, estimate_multipliers=True)))


@pytest.mark.parametrize(("estimate", "iru_mw"), [(False, 19 + 50), (True, 19)])
def test_an_estimate_covers_over_delivery_and_without_multipliers_under_delivery(estimate, iru_mw):
    past = metered({**POWEREX, "D": (3, 7)}, "histogram", estimate_multipliers=estimate)
    rows = set_requirements(dispatched(past.errors("ISO", 500, ladder(past))))["requirements"]
    assert (set(need(rows, "iru")), set(need(rows, "ird"))) == ({iru_mw}, {19 + 7})
