"""Mitigation in real time: for lines and transfer limits, on ramp-limited supply, and through to settlement."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from dame_models.real_time.market import RealTime
from dame_models.real_time.state import RealTimeState
from dame_models.verify import check_stage
from tasks.showing.explain.award import explain_award
from tests.dame_models.day_ahead.test_mitigation_products import all_load_behind
from tests.dame_models.first_hours import first_hours, settled_hours
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow
ON = {"real_time_mitigation": True, "mitigation_node": "A", **SHORT_HORIZONS}


@cache
def worked_example():
    """From 01:00 the load is 10 MW above its schedule, and from 02:00 GB bids $900 to RTD alone."""
    market = all_load_behind(**ON | {"fmm_intervals": 2, "rtd_intervals": 2})
    market.forecast("ISO", 110, market="rt", start="01:00", end="02:00")
    return settled_hours(market.bid("GB", "energy", (200, 900), market="rtd", start="02:00", end="03:00"), 4)


def first_interval(market):
    """The first step's FMM and RTD energy prices at B, and the state that it leaves."""
    day = market.run("day_ahead").day
    result, state = RealTime().step(RealTimeState.at_midnight(day), day)
    node = day.footprint.nodes.index("B")
    return [round(bound.outcome.arrays["nodal", "energy"][:, node, 0].sum(), 2) for bound in result.bound], state, day


def test_the_price_is_the_default_bid_in_all_three_markets():
    out = worked_example()
    assert out.table("prices", product="energy", location="B")["price"].round(2).unique().to_list() == [40]
    assert out.table("prices", product="energy", location="B")["market"].n_unique() == 3
    assert out.table("mitigations", "02:05", market="rtd").select("bid_price", "mitigated_price").rows() == [(900, 40)]


def test_without_the_setting_real_time_pays_the_bid():
    assert first_interval(all_load_behind(**ON | {"real_time_mitigation": False}))[0] == [500, 500]


def test_settlement_costs_energy_at_the_lowered_bid():
    """GB sells 40 MW for four hours and 10 more for one, all at $40. At its own bid it would recover $4,600."""
    out = worked_example()
    assert out.amount(resource="GB") == -(40 * 4 + 10) * 40
    assert out.amount(charge="bid_cost_recovery") == 0


def test_the_lowered_bids_survive_a_restart_within_the_quarter_hour():
    _, state, day = first_interval(all_load_behind(**ON))
    result, _ = RealTime().step(RealTimeState.from_bytes(state.to_bytes()), day)
    assert result.bound[0].outcome.arrays["nodal", "energy"][:, 1, 0].sum() == pytest.approx(40)


def test_supply_counts_only_as_far_as_it_can_ramp():
    """B needs 40 MW. The smallest of four firms there reaches 45 MW in 15 minutes at 3 MW a minute, or 30 at 2."""

    def price(ramp_mw_per_min):
        market = all_load_behind(**ON)
        for owner, ramp in zip("bcd", (50, 50, ramp_mw_per_min), strict=True):
            market.unit(owner, 200, 600, node="B", sc=owner, ramp_mw_per_min=ramp, initial_mw=0)
        return first_interval(market)[0]

    assert (price(3), price(2)) == ([500, 500], [40, 40])


def test_a_transfer_limit_is_tested_in_real_time_only():
    market = (
        hourly(**ON).add("areas", area="ISO").add("areas", area="EAST").node("A", area="EAST").node("B", area="ISO")
    )
    market.unit("GA", 500, 20, node="A").unit("GB", 200, 500, node="B").load(100, node="B")
    market.add("default_bids", resource="GB", product="energy", mw=200, price=40)
    prices, _, day = first_interval(market.add("transfer_limits", area="ISO", import_mw=60))
    assert prices == [40, 40]
    assert day.result("mitigations").is_empty()


def test_lines_that_bind_with_ramp_deployed_are_tested():
    """B needs 130 MW with fru deployed and imports 60. GB can rise 15 MW in FMM, so it must make 55 MW already."""
    market = hourly(**ON | {"deliverable_ramp": True, "fmm_intervals": 2, "rtd_intervals": 2})
    market.node("A").node("B").line("A", "B", 40).line("A", "B", 20, branch="DC", kind="dc")
    market.unit("GA", 500, 20, node="A").load(100, node="B").require("fru", 30)
    market.unit("GB", 200, 200, node="B", ramp_mw_per_min=1, ramp_down_mw_per_min=100)
    out = first_hours(market.add("default_bids", resource="GB", product="energy", mw=200, price=40))
    assert out.award("GB", market="fmm", at="00:30") == 55
    for name in ("fmm", "rtd"):
        assert [out.price(product, "B", name, "00:30") for product in ("energy", "fru")] == [40, 20]
    said = " ".join(explain_award(out.day, "GB", "fmm", "00:30"))
    assert "AB with upward flexible ramp deployed needed 55 MW of counterflow" in said

    untested = out.day.result("mitigation_tests").filter(pl.col("scenario") != "fru")
    found = check_stage(replace(out.day, results=out.day.results | {"mitigation_tests": untested}), "real_time")
    assert any("no non-competitive limit raises its price" in each.detail for each in found)


def test_verification_finds_a_lowered_bid_that_rtd_did_not_keep():
    day = worked_example().day
    kept = day.result("mitigations").filter(pl.col("market") != "rtd")
    found = check_stage(replace(day, results=day.results | {"mitigations": kept}), "real_time")
    assert any(each.market == "rtd" and "mitigation missed its energy bid" in each.detail for each in found)


def test_explain_gives_the_test_that_failed():
    said = " ".join(explain_award(worked_example().day, "GB", "rtd", "00:05"))
    assert "from $500.00 to $40.00" in said
    assert "AB needed 40 MW of counterflow and had 0 MW left" in said
