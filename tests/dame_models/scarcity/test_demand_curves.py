"""Demand curves for reserve, given and estimated. Every input is made up."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from dame_models.chain import run_stages
from dame_models.uncertainty import set_requirements
from tasks.showing.explain import explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, shortfalls
from tests.dame_models.scarcity.days import checks_failed, settled_hour, with_results
from tests.dame_models.uncertainty.histories import Past, ladder
from tests.markets import SHORT_HORIZONS
from tests.random_markets import DESIGNS

STEPS = ((70, 500), (210, 600), (None, 700))


def curve(market, product, *steps, **columns):
    for short_mw, price in steps:
        market.add("demand_curves", product=product, short_mw=short_mw, price=price, **columns)
    return market


def non_spin(offered_mw=200, steps=STEPS, design="sequential", **settings):
    market = hourly(design, **settings).unit("G", 1000, 20).load(100).bid("G", "non_spin", (offered_mw, 5))
    return curve(market.require("non_spin", 300), "non_spin", *steps)


@pytest.mark.parametrize("design", DESIGNS)
def test_100_mw_short_is_priced_on_the_second_step(design):
    outcome = clear(non_spin(design=design))
    assert shortfalls(outcome) == {"non_spin": 100}
    assert outcome.price("non_spin") == 600


def test_the_curve_prices_fmm_too_and_load_pays_it_to_the_cent():
    outcome = settled_hour(non_spin(**SHORT_HORIZONS))
    assert outcome.price("non_spin", market="fmm") == 600
    assert outcome.amount(charge="dam_non_spin") == -200 * 600
    assert outcome.amount(charge="non_spin_cost") == 200 * 600
    said = " ".join(explain_price(outcome.day, "dam", "non_spin", at="00:00"))
    assert "100 MW short, at the $600.00 that its demand curve puts on the next MW short" in said


@pytest.mark.parametrize(("offered_mw", "price"), [(250, 500), (230, 600), (50, 700), (400, 5)])
def test_the_price_is_that_of_the_next_mw_short(offered_mw, price):
    assert clear(non_spin(offered_mw)).price("non_spin") == price


def test_reserve_dearer_than_a_step_is_not_bought():
    """The first 70 MW are worth $3 and the rest $40, so the $5 bid sells 230 MW and sets the price."""
    outcome = clear(non_spin(400, ((70, 3), (None, 40))))
    assert (outcome.award("G", "non_spin"), outcome.price("non_spin")) == (230, 5)


def test_a_curve_holds_only_for_its_span_and_region():
    market = hourly().node("A", zone="NORTH").node("B").unit("G", 500, 20, node="B").load(100, node="B")
    market.require("spin", 10, region="NORTH").require("spin", 5).bid("G", "spin", (50, 2))
    outcome = clear(curve(market, "spin", (4, 30), (None, 45), region="NORTH", start="01:00", end="02:00"))
    assert [outcome.price("spin", "NORTH", at=at) for at in ("00:00", "01:00", "02:00")] == [102, 47, 102]


@pytest.mark.parametrize("design", ["integrated", "edam", "imbalance_reserve", "firm_energy"])
def test_a_curve_replaces_the_steps_and_the_cap_of_imbalance_reserve(design):
    market = hourly(design).unit("G", 500, 20).load(100).bid("G", "iru", (10, 1)).require("iru", 40)
    outcome = clear(curve(market, "iru", (5, 10), (None, 90)))
    assert (shortfalls(outcome)["iru"], outcome.price("iru")) == (30, 90)


def test_a_ramp_curve_prices_the_interval_of_the_award_once_it_is_known():
    """G can ramp 5 MW in an RTD interval, against a need of 30."""
    market = hourly(**SHORT_HORIZONS | {"rtd_intervals": 2}).unit("G", 500, 20, ramp_mw_per_min=1).load(100)
    curve(market.require("fru", 30), "fru", (10, 15), (None, 80), start="00:15", end="00:45")
    curve(market, "fru", (None, 33), start="00:15", end="00:45", known_at="00:30")
    outcome = first_hours(market)
    prices = [outcome.price("fru", market="rtd", at=at) for at in ("00:10", "00:15", "00:30", "00:35", "00:45")]
    assert prices == [247, 80, 80, 33, 247]


def test_verification_reads_the_curve_for_itself():
    day = clear(non_spin()).day
    other = non_spin(steps=((70, 500), (210, 650), (None, 700))).case()
    assert checks_failed(replace(day, case=other), "day_ahead") == {"penalty_price"}


def estimating(design="integrated", **settings):
    """Errors of -20 to 20 MW, so the chance of exceeding x MW is (20 - x) / 40, and 19 MW are required each way.

    Upward, the chances run from 2.5% to the 10% at which a MW is worth the $100 penalty. With two steps the edges are
    at 5% and 10%, which are 18 and 16 MW, and the steps are worth 3.75% and 7.5% of $1,000.
    """
    own = {"estimate_demand_curves": True, "demand_curve_steps": 2, "frp_up_penalty": 100, "interval_minutes": 60}
    past = Past(design=design, **own | settings)
    return past.errors("ISO", 100, ladder(past)).unit("G", 500, 20).load(100, forecast=None)


def test_an_estimated_step_is_worth_the_balance_price_times_its_chance():
    rows = set_requirements(estimating().day())["estimated_curves"].filter(product="iru")
    steps = rows.select("step", "down_to_mw", "chance", "price").unique().sort("step").rows()
    assert steps == [(1, 18, pytest.approx(0.0375), 37.5), (2, 16, pytest.approx(0.075), 75), (3, None, None, 100)]


@pytest.mark.parametrize(
    ("design", "offer", "held_mw", "price"),
    [("integrated", (50, 50), 18, 50), ("integrated", (17, 1), 17, 75), ("edam", (17, 1), 17, 55)],
)
def test_the_market_buys_along_an_estimated_curve(design, offer, held_mw, price):
    outcome = clear(estimating(design).bid("G", "iru", offer))
    assert (outcome.award("G", "iru"), outcome.price("iru")) == (held_mw, price)


def test_a_given_curve_wins_over_an_estimated_one():
    past = curve(estimating().bid("G", "iru", (17, 1)), "iru", (None, 12), end="01:00")
    outcome = clear(past)
    assert [outcome.price("iru", at=at) for at in ("00:00", "01:00")] == [12, 75]


def test_real_time_buys_along_an_estimated_curve():
    """Each FMM forecast misses by the ladder too. G can ramp 17 MW in five minutes."""
    past = estimating(**SHORT_HORIZONS | {"rtd_intervals": 2}).series("ISO", "fmm", 100)
    past.rows["resources"][0]["ramp_mw_per_min"] = 3.4
    assert first_hours(past).price("fru", market="rtd", at="00:30") == 75


@pytest.mark.parametrize("edit", [{"price": 40.0}, {"down_to_mw": 10.0}, {"chance": 0.01}])
def test_verification_finds_an_edited_estimate(edit):
    day = run_stages(estimating().day(), "requirements")
    edited = with_results(day, "estimated_curves", pl.col("step") == 1, **edit)
    assert checks_failed(edited, "requirements") == {"demand_curve"}


@pytest.mark.parametrize("method", ["mosaic", "conformal"])
def test_other_methods_give_edges_near_the_true_quantiles(method):
    """Errors are normal with a standard deviation of 10 MW, whose 5% and 10% points are 16.4 and 12.8 MW."""
    past = Past(method, estimate_demand_curves=True, demand_curve_steps=2, frp_up_penalty=100)
    past.errors("ISO", 1000, np.random.default_rng(0).normal(0, 10, 4 * past.hours))
    rows = run_stages(past.day(), "requirements", verify=True).result("estimated_curves").filter(product="iru")
    assert [rows.filter(step=step)["down_to_mw"].mean() for step in (1, 2)] == pytest.approx([16.4, 12.8], abs=1.5)
