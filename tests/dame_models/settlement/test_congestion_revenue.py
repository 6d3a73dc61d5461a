"""Congestion and transfer revenue by area, on markets cleared by the real engine. Amounts are for the first hour."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from dame_models.settlement import settle
from dame_models.verify import check_stage
from tasks.showing.explain.charge import explain_charge
from tests.dame_models.first_hours import settled_hours
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS, MarketResults

pytestmark = pytest.mark.slow


def two_areas():
    """Area Y has $20 at Y1, and $50 and its load at Y2. Area X has only load, and is tied to Y2."""
    market = hourly(congestion_revenue="by_area", **SHORT_HORIZONS).add("areas", area="X").add("areas", area="Y")
    market.node("X", area="X").node("Y1", area="Y").node("Y2", area="Y")
    market.unit("CHEAP", 200, 20, node="Y1").unit("DEAR", 300, 50, node="Y2")
    return market.load(100, name="LX", area="X", node="X", sc="x").load(100, name="LY", area="Y", node="Y2", sc="y")


@cache
def cleared():
    """The line inside Y carries 60 MW. From 01:00 real time derates it to 40. From 02:00 a $70 unit in X is needed:
    for an hour the tie carries only 80 MW, and in the next X may import only 90."""
    market = two_areas().line("Y1", "Y2", 60).line("Y2", "X", 500).unit("LOCAL", 50, 70, node="X")
    market.add("outages", name="Y1Y2", available_mw=40, market="rt", start="01:00", end="02:00")
    market.add("outages", name="Y2X", available_mw=80, start="02:00", end="03:00")
    market.add("transfer_limits", area="X", import_mw=90, start="03:00", end="04:00")
    market.add("crrs", crr="R", sc="fund", source="Y1", sink="Y2", mw=34, start="04:00", end="05:00")
    return settled_hours(market.add("outages", name="Y2X", available_mw=80, start="04:00", end="05:00"), 6)


def paid(out, charge, hour):
    start = pl.col("interval_start")
    rows = out.table("ledger", charge=charge).filter(
        start >= out.market.time(f"{hour}:00"), start < out.market.time(f"{hour + 1}:00")
    )
    return {sc: -float(amount) for sc, amount in rows.group_by("sc").agg(pl.sum("amount")).rows() if amount}


def test_pooled_each_load_gets_half_of_the_rent():
    day = cleared().day
    case = type(day.case)(day.settings.replace(congestion_revenue="pooled"), day.case.tables)
    day = replace(day, case=case, results={k: v for k, v in day.results.items() if k != "ledger"})
    out = MarketResults(cleared().market, replace(day, results=day.results | settle(day)))
    assert paid(out, "dam_congestion_offset", 0) == {"x": 900, "y": 900}
    assert out.table("congestion_rents").is_empty()


def test_by_area_the_rent_goes_to_the_area_in_which_the_line_lies():
    assert paid(cleared(), "dam_congestion_offset", 0) == {"y": 1800}
    assert paid(cleared(), "rt_congestion_offset", 0) == {}
    assert cleared().amount() == 0


def test_a_real_time_derate_is_paid_for_by_the_same_area():
    """20 MW of flow are bought back across a gap of $30."""
    assert paid(cleared(), "rt_congestion_offset", 1) == {"y": -600}


def test_a_tie_and_a_transfer_limit_are_shared_equally():
    """The tie earns 80 x $20, and the transfer limit 90 x $20."""
    assert paid(cleared(), "dam_congestion_offset", 2) == {"x": 800, "y": 1800 + 800}
    assert paid(cleared(), "dam_congestion_offset", 3) == {"x": 900, "y": 1800 + 900}


def test_the_limits_fund_crrs_pro_rata():
    """The right is paid 34 x $30 = $1,020, which is 30% of the $3,400 that the line and the tie earn."""
    assert paid(cleared(), "dam_congestion_offset", 4) == {"x": 560, "y": 1820}


def test_a_full_dc_tie_earns_its_rent_in_each_market():
    market = two_areas().line("Y1", "Y2").line("Y2", "X", 80, kind="dc").unit("LOCAL", 50, 70, node="X")
    out = settled_hours(market.add("outages", name="Y2X", available_mw=70, market="rt"), 1)
    assert paid(out, "dam_congestion_offset", 0) == {"x": 2000, "y": 2000}
    assert paid(out, "rt_congestion_offset", 0) == {"x": -250, "y": -250}


def test_the_loss_of_a_dc_line_is_paid_for_by_the_area_of_the_line_beside_it():
    """Its 20 MW are bought back across the AC line's gap of $30."""
    market = two_areas().line("Y1", "Y2", 60).line("Y2", "X").line("Y1", "Y2", 20, branch="LINK", kind="dc")
    out = settled_hours(market.add("outages", name="LINK", market="rt"), 1)
    assert paid(out, "rt_congestion_offset", 0) == {"y": -600}


def test_a_dc_tie_that_is_full_only_in_ruc_earns_nothing():
    """Load buys 50 MW of its forecast of 100. RUC fills the tie, but no energy is settled at RUC's prices."""
    market = hourly("sequential", congestion_revenue="by_area", mitigation=False, **SHORT_HORIZONS)
    market.node("A").node("B").line("A", "B", 80, kind="dc").load(50, forecast=100, node="B")
    market.unit("FAR", 200, 20, node="A").bid("FAR", "rcu", (200, 1))
    out = settled_hours(market.unit("NEAR", 50, 70, node="B").bid("NEAR", "rcu", (50, 6)), 1)
    assert out.table("flows", "00:00", market="dam", scenario="ren")["shadow_price"].to_list() == [5]
    assert out.table("congestion_rents", market="dam").is_empty()


def test_verification_finds_rent_that_went_to_the_wrong_area():
    day = cleared().day
    offset = pl.col("charge") == "dam_congestion_offset"
    ledger = day.result("ledger").with_columns(
        pl.when(offset).then(pl.col("sc").replace({"y": "fund"})).otherwise("sc")
    )
    rents = day.result("congestion_rents").with_columns(pl.col("rent") + 1)
    forged = replace(day, results=day.results | {"ledger": ledger, "congestion_rents": rents})
    found = " ".join(map(str, check_stage(forged, "settlement")))
    assert "dam_congestion_offset (Y)" in found
    assert "its congestion rent is 451, not 450" in found


def test_explain_names_the_limits_and_their_rents():
    said = " ".join(explain_charge(cleared().day, "dam_congestion_offset", sc="x", at="02:00"))
    assert "Y2X earned $400.00" in said
    assert "Y1Y2" not in said
