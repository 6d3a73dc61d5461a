from datetime import date

import pytest

from schemas.errors import InputError
from tasks.showing.explain import explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, demand, hourly, two_buses
from tests.dame_models.published_markets import caiso_example
from tests.tasks.showing.explain.markets import limiter_example, missing


def test_23_is_the_marginal_bid_of_25_less_the_2_that_rcu_sets():
    day = clear(caiso_example()).day
    energy, ren = explain_price(day, at="12:00"), explain_price(day, product="ren", at="12:00")
    rcu = "G3 has 30 MW of reliability capacity up (rcu), part-way along a step bid at $2.00"
    assert not missing(
        energy,
        "12:00 to 13:00 on 2026-06-25, is $23.00/MWh",
        "G2 has 25 MW of energy, part-way along a step bid at $25.00",
        "$25.00 (the $23.00 energy price plus $2.00 for reliability energy)",
        rcu,
        "$25.00 - $2.00 = $23.00",
    )
    assert not missing(ren, "is $2.00/MWh", "forecast of 155 MW", "energy gives 125 MW, rcu adds 30 MW", rcu)
    assert explain_price(day, product="rcu", at="12:00") == ["rcu is paid the price of reliability energy (ren).", *ren]
    assert "G1" not in " ".join(energy + ren)


def test_a_load_bid_can_be_marginal_and_rcd_can_set_the_ren_price():
    said = explain_price(clear(caiso_example(bid=21)).day)
    assert not missing(said, "is $21.00/MWh", "L buys 100 MW of energy, part-way along a step bid at $21.00")
    said = explain_price(clear(caiso_example(forecast=75)).day)
    assert not missing(said, "G1 has 50 MW of reliability capacity down", "$25.00 + $5.00 = $30.00")


@pytest.fixture(scope="module")
def congested():
    return clear(two_buses(None).node("C").line("B", "A", 40).line("A", "C").line("C", "B")).day


def test_a_congested_price_names_the_line_its_shift_factor_and_both_marginal_units(congested):
    assert not missing(
        explain_price(congested, location="C"),
        "is $35.00/MWh",
        "$50.00 at the load-weighted reference, -$15.00 of congestion and $0.00 of losses",
        "Line BA carries 40 MW from A to B: shadow price $45.00, shift factor 0.3333, so it takes off $15.00",
        "GA at A has 60 MW of energy, part-way along a step bid at $20.00",
        "GB at B has 40 MW of energy, part-way along a step bid at $50.00",
    )
    assert "price at B" in explain_price(congested)[0]


@pytest.mark.parametrize(
    ("rule", "phrases"),
    [
        (
            "enhanced",
            [
                "is $30.00/MWh",
                "gives -170 MW: the change in infeasibility (80), less the change in conformance (250)",
                "the limiter triggered. The pricing run lowered the load by 80.01 MW",
                "G has 820 MW of energy, part-way along a step bid at $30.00",
            ],
        ),
        ("legacy", ["is $1,000.00/MWh", "gives 180 MW", "did not trigger, and the $1,000.00 penalty sets the price"]),
        ("off", ["The limiter is off, so the $1,000.00 penalty sets the price"]),
    ],
)
def test_a_short_rtd_interval_shows_the_limiters_test(rule, phrases):
    said = explain_price(first_hours(limiter_example(limiter=rule)).day, "rtd", at="00:07:30")
    assert not missing(said, "00:05 to 00:10", "by -100 MW, giving the reason 'ace'", "ISO 80 MW short", *phrases)
    assert ("At the margin:" in said) == (rule == "enhanced")


def test_a_price_that_no_bid_equals_is_traced_to_a_ramp():
    market = hourly().unit("BASE", 200, 20, ramp_mw_per_min=10 / 60, initial_mw=100).unit("PEAK", 200, 50).load(100)
    said = explain_price(clear(demand(market, 115, "01:00", "24:00")).day, at="00:00")
    assert not missing(
        said, "is -$10.00/MWh", "No single bid", "BASE bids $20.00", "goes on to 110 MW", "ramp of 10 MW"
    )


def test_a_reserve_price_is_a_bid_plus_the_energy_given_up_or_a_penalty():
    market = hourly().unit("A", 100, 20).unit("B", 100, 35).bid("A", "spin", (40, 2)).load(150).require("spin", 30)
    day = clear(market.require("spin", 50, start="05:00", end="06:00")).day
    said = explain_price(day, product="spin", at="00:00")
    assert not missing(
        said, "is $17.00/MW per hour", "requires 30 MW", "$15.00 between them is what it gives up on energy"
    )
    said = explain_price(day, product="spin")
    assert not missing(said, "05:00 to 06:00", "is 10 MW short, at a penalty of $100.00")


def test_under_two_rows_an_energy_bid_can_set_the_price_of_reserve_that_nobody_required():
    """Load bids only $21. Nothing but energy can cover the forecast of 80 MW, so iru makes up G's $30."""
    day = clear(hourly("imbalance_reserve").unit("G", 100, 30).load(100, 21, forecast=80)).day
    assert not missing(
        explain_price(day, product="iru"),
        "is $9.00/MW per hour",
        "must also cover whatever scheduled energy falls short of the forecast by",
        "G has 80 MW of energy, part-way along a step bid at $30.00",
        "the $21.00 energy price plus $9.00",
    )


def test_a_shortage_names_the_one_penalty_that_is_in_the_price():
    said = explain_price(clear(hourly().unit("G", 70, 30).load(100)).day)
    assert not missing(
        said,
        "self-schedule of L was cut by 30 MW. Self-scheduled energy is priced as a bid of $1,000.00",
        "Reliability schedules in area ISO are 30 MW short",
        "its penalty is not in this price",
    )


def test_an_island_with_no_bids_has_nothing_to_set_its_price():
    market = hourly().node("A").node("B", load_share=0).node("C").line("A", "C")
    day = clear(market.unit("G", 100, 20, node="A").load(50, node="A")).day
    assert not missing(explain_price(day, location="B"), "No bid sets the price")


def test_the_repeated_hour_must_be_told_apart():
    day = clear(hourly(trade_date=date(2026, 11, 1)).unit("G", 100, 20).load(80)).day
    with pytest.raises(InputError, match="give '01:30 PDT' or '01:30 PST'"):
        explain_price(day, at="1:30")
    assert "01:00 PST to 02:00" in explain_price(day, at="01:30 PST")[0]
    assert "01:00 PDT to 01:00 PST" in explain_price(day, at="2026-11-01T01:30-07:00")[0]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"location": "a"}, "the nearest is 'A'"),
        ({"product": "enrgy"}, "the nearest is 'energy'"),
        ({"product": "fru"}, "has no fru price"),
        ({"at": "noon"}, "not a time"),
        ({"at": "25:00"}, "has no time 25:00"),
        ({"at": "2026-06-26T01:00"}, "outside the trade day"),
    ],
)
def test_a_question_with_no_answer_says_why(congested, question, message):
    with pytest.raises(InputError, match=message):
        explain_price(congested, **question)


def test_a_limit_that_is_relaxed_in_several_scenarios_is_named_with_each():
    market = hourly("integrated").node("A").node("B").line("A", "B", 60)
    market.unit("G", 200, 20, node="A", pmin_mw=100, must_run=True).load(100, node="B")
    said = explain_price(clear(market).day, location="B")
    assert not missing(said, "AB is 40 MW over its limit, at", "over its limit under the reliability schedules, at")
    assert len(set(said)) == len(said)
