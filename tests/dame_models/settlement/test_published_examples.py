"""The payments in CAISO's, Powerex's and PG&E's papers, on markets that the real engine cleared."""

from dataclasses import replace

import polars as pl
import pytest

from dame_models.settlement import settle
from tests.dame_models.first_hours import first_hours
from tests.dame_models.published_markets import caiso_example, powerex_example
from tests.dame_models.settlement.stated import amounts
from tests.markets import SHORT_HORIZONS, Market, MarketResults


def day_ahead_only(market):
    """Settled as if every real-time price were zero, which leaves the day-ahead charges and saves 400 solves."""
    day = market.run("day_ahead").day
    return MarketResults(market, day.after(settle(day)))


def per_hour(outcome, *charges):
    """Each coordinator's total of the charges, per hour of the day."""
    lines = outcome.table("ledger").filter(pl.col("charge").is_in(charges))
    return {sc: float(total) / 24 for sc, total in lines.group_by("sc").agg(pl.col("amount").sum()).rows() if total}


def test_caisos_first_example_pays_for_energy_and_reliability_energy():
    out = caiso_example(**SHORT_HORIZONS).run()
    assert per_hour(out, "dam_energy") == {"G1": -2300, "G2": -575, "L": 2875}
    assert per_hour(out, "dam_ren_energy", "dam_rcu") == {"G1": -200, "G2": -50, "G3": -60, "L": 250}
    assert per_hour(out, "rcu_tier1") == {"L": 60}
    assert per_hour(out, "fmm_energy", "load_imbalance") == {"G2": -750, "L": 750}
    assert amounts(out, "bid_cost_recovery") == {}


def test_caisos_fifth_example_charges_energy_a_negative_ren_price():
    out = day_ahead_only(caiso_example(bid=21, forecast=75))
    assert per_hour(out, "dam_energy") == {"G1": -1575, "L": 1575}
    assert per_hour(out, "dam_ren_energy") == {"G1": 75, "L": -75}


def powerex(load_mw, virtual_price):
    market = powerex_example("firm_energy", load_mw, load_mw, ("supply", 100, virtual_price))
    return market.add("meters", resource="L", mw=load_mw)


def test_powerexs_case_a1():
    out = day_ahead_only(powerex(1000, 46))
    assert per_hour(out, "dam_energy", "dam_firm_capacity") == {"L": 48000, "V": -4800, "physical": -54000}
    assert (per_hour(out, "dam_iru"), per_hour(out, "dam_ird")) == ({"physical": -4200}, {"physical": -200})
    assert per_hour(out, "firm_capacity_cost", "iru_tier2", "ird_tier2") == {"L": 15200}


def test_powerexs_case_a2():
    out = day_ahead_only(powerex(400, 18))
    assert per_hour(out, "firm_capacity_cost", "iru_tier2", "ird_tier2") == {"L": 800}


@pytest.mark.slow
def test_pges_example_pays_ramp_on_the_change_in_dispatch():
    market = Market(
        interval_minutes=60, frp_up_penalty=50, frp_down_penalty=50, **SHORT_HORIZONS | {"rtd_intervals": 2}
    )
    market.load(270).forecast("ISO", 185, market="rtd", end="00:05").require("fru", 9, market="rtd", end="00:05")
    market.require("frd", 10, market="rtd", end="00:05").unit("G1", 50, None).bid(
        "G1", "energy", (0, None), market="rtd", end="00:05"
    )
    market.unit("G2", 190, 40, ramp_mw_per_min=2, initial_mw=170).unit("G3", 40, 35, ramp_mw_per_min=8, initial_mw=0)
    day = first_hours(market).day
    # The paper gives RTD's charges with nothing awarded in FMM.
    day = replace(day, results={**day.results, **{name: day.result(name, "rtd") for name in ("awards", "movements")}})
    out = MarketResults(market, day.after(settle(day)))
    assert amounts(out, "rtd_energy", "00:00") == {"G2": -596.67, "G3": -20}
    assert amounts(out, "movement", "00:00") == {"G1": -20.83, "G2": -0.42, "G3": -14.17, "L": 35.42}
    assert amounts(out, "fru", "00:00") == {"G2": -3.75}
