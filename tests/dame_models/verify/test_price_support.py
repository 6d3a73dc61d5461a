"""Prices that look consistent in every other way, but at which somebody would rather do something else."""

import pytest

from dame_models.verify import check_stage, price_coverage
from tests.dame_models.hourly import demand
from tests.dame_models.verify.corrupt import assert_caught, change, drop, shift
from tests.markets import Market

LATE = {"start": "12:00", "end": "13:00"}


def repriced(product, step, when="12:00"):
    return shift("prices", {"product": product, "interval_start": when}, price=step, energy=step)


def marginal_at_30(**settings):
    return Market(interval_minutes=60, **settings).unit("MARGINAL", 1000, 30)


def unsupported(day):
    return {each.subject for each in check_stage(day, "day_ahead") if each.check == "price_support"}


@pytest.mark.parametrize(("step", "wish"), [(0.05, "more energy"), (-0.05, "less energy")])
def test_five_cents_on_the_marginal_price_is_caught(step, wish):
    day = marginal_at_30().load(100).run("day_ahead").day
    assert_caught(
        repriced("energy", step)(day),
        "day_ahead",
        f"price_support: 19:00 UTC MARGINAL: would earn $0.04 more by moves of up to 1 MW, above all {wish}",
    )


def test_demand_is_not_made_to_pay_past_its_bid():
    day = Market(interval_minutes=60).unit("G", 100, 20).load(150, 40, forecast=100).run("day_ahead").day
    assert unsupported(repriced("energy", 1)(day)) == {"L"}


def test_a_ramp_limit_justifies_a_loss_only_for_the_gain_it_buys():
    """-$10 then $50: a MW more in both hours earns SLOW nothing, so a dollar more in either would tempt it."""
    market = (
        Market(interval_minutes=60, design="sequential")
        .unit("SLOW", 300, 20, ramp_mw_per_min=0.5)
        .unit("PEAKER", 100, 50)
    )
    run = market.load(100, forecast=0).bid("L", "energy", (140, None), start="12:00").run("day_ahead")
    assert (run.price(at="11:00"), run.price(at="12:00")) == (-10, 50)
    assert unsupported(repriced("energy", 1, "11:00")(run.day)) == {"SLOW"}
    assert "SLOW" in unsupported(change("case.resources", {"resource": "SLOW"}, ramp_mw_per_min=0.6)(run.day))


def test_reserve_must_be_paid_the_energy_profit_it_gives_up():
    market = marginal_at_30().unit("CHEAP", 50, 20).bid("CHEAP", "spin", (50, 1)).require("spin", 10)
    run = market.load(100).run("day_ahead")
    assert run.price("spin") == 11
    assert unsupported(repriced("spin", -1)(run.day)) == {"CHEAP"}


def test_a_daily_limit_justifies_holding_back_only_for_better_hours():
    market = marginal_at_30(design="sequential").unit("HYDRO", 50, 5, daily_limit_mwh=50).load(100, forecast=0)
    day = market.bid("MARGINAL", "energy", (1000, 60), **LATE).run("day_ahead").day
    assert "HYDRO" not in unsupported(repriced("energy", -29)(day))
    assert "HYDRO" in unsupported(repriced("energy", -31)(day))


def test_storage_must_earn_its_losses():
    market = marginal_at_30(design="sequential").load(100, forecast=0).bid("MARGINAL", "energy", (1000, 60), **LATE)
    market.unit("STORE", 20, 0, "storage", pmin_mw=-20, energy_mwh=100, charge_efficiency=0.75)
    day = market.run("day_ahead").day
    assert "STORE" not in unsupported(repriced("energy", -19)(day))
    assert "STORE" in unsupported(repriced("energy", -21)(day))


def test_ruc_is_held_to_its_own_price():
    market = marginal_at_30(design="sequential").bid("MARGINAL", "rcu", (100, 4))
    day = market.load(100, forecast=130).run("day_ahead").day
    assert_caught(repriced("ren", 1)(day), "day_ahead", "price_support: more rcu")


def test_firm_energy_earns_the_reserve_price_too():
    market = marginal_at_30(design="firm_energy").bid("MARGINAL", "iru", (100, 4)).require("iru", 20)
    day = market.load(100).run("day_ahead").day
    assert_caught(
        change("case.resources", {"resource": "MARGINAL"}, capacity_multiplier=0.5)(day),
        "day_ahead",
        "price_support: less energy",
    )


def test_mitigated_bids_are_the_ones_that_count(cleared):
    assert unsupported(change("mitigations", {}, mitigated_price=1)(cleared())) == {"PEAKER"}


def test_a_cut_self_schedule_is_no_alarm_but_a_wrong_price_beside_it_is():
    run = demand(marginal_at_30().unit("NUCLEAR", 80, None).load(100), 50, "03:00", "04:00").run("day_ahead")
    assert run.table("shortfalls", constraint_name="self_schedule")["mw"].to_list() == [30]
    assert unsupported(repriced("energy", 50)(run.day)) == {"MARGINAL"}


@pytest.mark.parametrize("pricing", ["convex_hull", "fast_start"])
def test_only_units_whose_commitment_is_relaxed_are_promised_no_support(pricing):
    market = Market(interval_minutes=60, pricing=pricing).unit("BASE", 80, 30).load(100)
    run = market.unit("PEAKER", 50, 40, min_load_cost_per_h=500).run("day_ahead")
    assert run.price() == 40 + 500 / 50
    assert unsupported(repriced("energy", -25)(run.day)) == {"BASE"}
    [(reason, count)] = price_coverage(run.day, "day_ahead").unchecked.items()
    assert "commitment the pricing run relaxed" in reason
    assert count == run.table("prices").height


@pytest.fixture(scope="module")
def overloaded():
    """The one line is 1 MW over its limit all day."""
    market = Market(interval_minutes=60, design="sequential", line_penalty=2000).node("A").node("B").line("A", "B", 99)
    run = market.unit("G", 300, 20, node="A").unit("SPARE", 300, 25, node="A").load(100, node="B").run("day_ahead")
    assert run.table("shortfalls", constraint_name="line_limit", scenario="energy")["mw"].to_list() == [1] * 24
    return run.day


@pytest.mark.parametrize(("step", "when"), [(900, {"interval_start": "12:00"}), (95, {}), (0.05, {})])
def test_an_overloaded_line_excuses_no_price(overloaded, step, when):
    assert "G" in unsupported(shift("prices", {"product": "energy", **when}, price=step, energy=step)(overloaded))


def test_a_pricing_run_with_the_higher_penalty_may_undo_an_overload():
    """At $10 the schedule overloads the line to save LOCAL's $45. At $1,000 the pricing run takes 40 MW from LOCAL."""
    market = Market(interval_minutes=60, line_penalty=10, mitigation=False).node("A").node("B").line("A", "B", 60)
    market.unit("FAR", 200, 20, node="A").unit("LOCAL", 100, node="B").bid("LOCAL", "energy", (20, 45), (100, 90))
    run = market.load(100, node="B").run("day_ahead")
    assert (run.award("FAR"), run.price(location="A"), run.price(location="B")) == (100, 20, 90)
    assert unsupported(repriced("energy", 5)(run.day)) == {"FAR", "LOCAL"}


def test_results_with_no_record_of_the_pricing_run_are_checked_against_the_schedule():
    day = drop("search_steps")(drop("pricing_changes")(marginal_at_30().load(100).run("day_ahead").day))
    assert check_stage(day, "day_ahead") == []
    assert unsupported(repriced("energy", 1)(day)) == {"MARGINAL"}


@pytest.mark.parametrize("step", [1, -1])
def test_a_reserve_shortfall_is_priced_at_its_penalty(step):
    run = marginal_at_30().bid("MARGINAL", "spin", (5, 1)).require("spin", 10).load(100).run("day_ahead")
    assert run.price("spin") == 100
    assert_caught(repriced("spin", step)(run.day), "day_ahead", "penalty_price: its spin requirement")


@pytest.mark.parametrize("step", [1, -1])
def test_a_cut_self_schedule_sets_the_price_at_the_bid_floor(step):
    market = marginal_at_30(design="sequential").unit("NUCLEAR", 80, None).load(100)
    run = demand(market, 50, "03:00", "04:00").run("day_ahead")
    assert unsupported(repriced("energy", step, "03:00")(run.day)) == {"NUCLEAR"}
