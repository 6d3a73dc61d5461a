"""Flexible ramp that the network must be able to carry. Every input is made up."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from dame_models.real_time import RealTime, RealTimeState
from tasks.showing.explain import explain_price
from tests.dame_models.first_hours import first_hours, short_day
from tests.dame_models.hourly import flow, hourly, shortfalls
from tests.dame_models.scarcity.days import checks_failed, settled_hour, with_results
from tests.markets import SHORT_HORIZONS

HORIZONS = SHORT_HORIZONS | {"fmm_intervals": 2, "rtd_intervals": 2}


def pocket(deliverable_ramp, load_mw=100):
    """$20 at A, behind a line of 60 MW. The load is at B, where GB has 50 MW at $50, and 20 MW of fru are needed."""
    market = hourly(deliverable_ramp=deliverable_ramp, mitigation=False, **HORIZONS).node("A").node("B")
    market.line("A", "B", 60).unit("GA", 200, 20, node="A").unit("GB", 50, 50, node="B")
    return market.load(load_mw, node="B").require("fru", 20)


@cache
def with_peaker(deliverable_ramp):
    """The peaker at B is off. It needs a quarter-hour's notice, and then makes at least 5 MW at $80."""
    peaker = {"node": "B", "pmin_mw": 5, "min_load_cost_per_h": 400, "start_time_min": 15, "min_up_min": 120}
    return first_hours(pocket(deliverable_ramp).unit("PEAKER", 100, 80, **peaker))


@cache
def without_peaker(deliverable_ramp):
    return settled_hour(pocket(deliverable_ramp))


@pytest.mark.parametrize("market", ["fmm", "rtd"])
def test_ramp_is_stranded_behind_a_full_line_unless_it_must_be_deliverable(market):
    """GB has room for only 10 MW, so without the rule at least 10 MW lie at A, which can deliver none of them."""
    stranded, deliverable = without_peaker(False), without_peaker(True)
    assert flow(stranded, "AB", market=market) == 60
    assert stranded.award("GA", "fru", market) >= 10
    assert stranded.price("fru", market=market) == 0
    assert [deliverable.award(name, "fru", market) for name in ("GA", "GB")] == [0, 10]
    assert shortfalls(deliverable, market=market) == {"fru": 10}


def test_ramp_that_would_be_stranded_is_bought_where_the_load_is():
    stranded, deliverable = with_peaker(False), with_peaker(True)
    assert stranded.award("GA", "fru", "fmm") >= 10
    assert not any(stranded.online("PEAKER", "fmm"))
    assert deliverable.award("GA", "fru", "fmm") == 0
    assert deliverable.award("GB", "fru", "fmm") + deliverable.award("PEAKER", "fru", "fmm") == 20
    assert all(deliverable.online("PEAKER", "fmm")[1:])
    # The line's $30 is energy's alone, so free ramp has no price anywhere.
    assert deliverable.price("fru", market="fmm") == 0
    assert [deliverable.price("energy", node, "fmm", "00:30") for node in "AB"] == [20, 50]


def test_its_price_is_nodal_and_is_what_ramp_is_paid():
    outcome = without_peaker(True)
    assert [outcome.price("fru", node, "fmm") for node in "AB"] == [0, 247]
    assert flow(outcome, "AB", market="fmm", scenario="fru", column="shadow_price") == 247
    assert outcome.amount("00:00", charge="fru", item="fmm", resource="GB") == -10 * 247 / 4
    said = " ".join(explain_price(outcome.day, "fmm", "fru", "A", "00:00"))
    assert "Line AB carries 60 MW from A to B with upward flexible ramp deployed: shadow price $247.00" in said


def test_verification_finds_stranded_ramp():
    day = without_peaker(False).day
    assert checks_failed(replace(day, case=pocket(True).case()), "real_time") == {"line_limit"}


def test_a_transfer_limit_strands_downward_ramp():
    """EAST imports all it may. Each area's load takes half of what is deployed, and GA is too slow for ISO's."""
    market = hourly(deliverable_ramp=True, **HORIZONS).node("A", area="ISO").node("B", area="EAST")
    market.unit("GA", 300, 20, node="A", ramp_down_mw_per_min=1).unit("GB", 200, 50, node="B")
    market.load(100, node="A").load(100, name="LB", node="B", area="EAST").require("frd", 20)
    outcome = first_hours(market.add("transfer_limits", area="EAST", import_mw=30))
    bound = outcome.table("binding_transfers", "00:30", market="rtd", scenario="frd")
    assert bound.select("area", "import_mw", "binding_side").rows() == [("EAST", 30, 1)]
    assert outcome.price("frd", "B", "rtd", "00:30") == 0 < outcome.price("frd", "A", "rtd", "00:30")


def small_area(product, **settings):
    """EAST has a tenth of the load, and is at its transfer limit. Its unit is at the end of its range."""
    market = hourly(deliverable_ramp=True, mitigation=False, congestion_revenue="by_area", **HORIZONS | settings)
    market.node("A", area="ISO").node("B", area="EAST").unit("GA", 600, 20, node="A").require(product, 20)
    market.load(450, node="A").load(50, name="LB", node="B", area="EAST")
    if product == "fru":
        return market.unit("GB", 20, 50, node="B").add("transfer_limits", area="EAST", import_mw=30)
    market.unit("GB", 80, 50, node="B", pmin_mw=80, must_run=True)
    return market.add("transfer_limits", area="EAST", export_mw=30)


@cache
def with_small_area(product):
    return settled_hour(small_area(product))


@pytest.mark.parametrize(("product", "penalty"), [("fru", 247), ("frd", 152)])
def test_an_area_that_cannot_take_its_share_lacks_only_that(product, penalty):
    outcome = with_small_area(product)
    for market in ("fmm", "rtd"):
        assert [outcome.award(name, product, market, "00:30") for name in ("GA", "GB")] == [18, 0]
        rows = outcome.table("shortfalls", "00:30", market=market)
        assert rows.select("constraint_name", "location", "mw").rows() == [(f"{product}_undelivered", "EAST", 2)]
        assert [outcome.price(product, node, market, "00:30") for node in "AB"] == [0, penalty]
    said = " ".join(explain_price(outcome.day, "rtd", product, "B", "00:30"))
    assert f"could not be delivered to area EAST, and is short there at a penalty of ${penalty}.00" in said


def test_verification_checks_undelivered_ramp_and_its_price():
    day = with_small_area("fru").day
    understated = with_results(day, "shortfalls", pl.col("constraint_name") == "fru_undelivered", mw=1.0)
    assert checks_failed(understated, "real_time") >= {"requirement", "transfer"}
    for penalty in (200, 300):
        other = replace(day, case=small_area("fru", frp_up_penalty=penalty).case())
        assert checks_failed(other, "real_time") == {"penalty_price"}


def test_undelivered_ramp_does_not_undercut_a_dearer_demand_curve():
    outcome = first_hours(small_area("fru").add("demand_curves", product="fru", price=400))
    assert shortfalls(outcome, "00:30", "rtd") == {"fru_undelivered": 2}
    assert outcome.price("fru", "B", "rtd", "00:30") == 400


def test_an_overload_is_penalised_once_and_ramp_may_not_worsen_it():
    """At 130 MW of load the line is 20 MW over. Three penalties would shed load instead."""
    market = pocket(True).forecast("ISO", 130, market="rt")
    outcome = first_hours(market)
    rows = outcome.table("shortfalls", "00:00", market="rtd")
    assert set(rows["constraint_name"]) == {"line_limit", "fru"}
    assert flow(outcome, "AB", market="rtd") == 80
    assert outcome.award("GA", "fru", "rtd") == 0
    assert flow(outcome, "AB", market="rtd", column="shadow_price") == 1000


def test_shares_of_load_that_change_do_not_recompile_the_model():
    market = hourly(deliverable_ramp=True, **HORIZONS).node("A", area="ISO").node("B", area="EAST").line("A", "B", 40)
    market.unit("GA", 300, 20, node="A").unit("GB", 200, 50, node="B").require("fru", 20)
    market.load(100, node="A").load(100, name="LB", node="B", area="EAST")
    for step in range(6):
        market.forecast("EAST", 100 + 7 * step, market="rt", start=f"0:{5 * step}", end=f"0:{5 * step + 5}")
    day = short_day(market, 1)
    real_time, state = RealTime(), RealTimeState.at_midnight(day)
    for _ in range(6):
        state = real_time.step(state, day)[1]
    assert real_time.runs["rtd"].model.compilations == 1
