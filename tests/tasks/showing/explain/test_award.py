import pytest

from tasks.showing.explain import explain_award, explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly
from tests.dame_models.published_markets import caiso_example
from tests.random_markets import random_market
from tests.tasks.showing.explain.markets import missing


@pytest.fixture(scope="module")
def fleet():
    """MARGIN sets a price of $40, and every other unit is held where it is by one thing."""
    market = hourly().load(700).unit("MARGIN", 1000, 40).unit("CHEAP", 100, 10).unit("DEAR", 100, 60)
    market.unit("WIND", 100, 0, "ver").forecast("WIND", 35).unit("SILENT", 100)
    market.unit("DERATED", 100, 10).add("outages", name="DERATED", available_mw=60)
    market.unit("OUT", 100, 10).add("outages", name="OUT")
    market.unit("SLOW", 100, 10, ramp_mw_per_min=0.5, initial_mw=20)
    market.unit("MUST", 100, 70, pmin_mw=25, must_run=True).unit("OWN", 100).bid("OWN", "energy", (30, None), (100, 80))
    market.unit("HOLDER", 100, 10).bid("HOLDER", "spin", (50, 1)).require("spin", 15)
    market.unit("RESTING", 100, 10, min_down_min=180, initial_status_min=-60)
    market.unit("COSTLY", 100, 35, pmin_mw=50, min_load_cost_per_h=2000, startup_cost=9000, start_time_min=300)
    market.unit("RATIONED", 100, 10, daily_limit_mwh=1200, ramp_mw_per_min=0, initial_mw=50)
    market.unit("ORDERED", 100, 90).add("exceptional_dispatch", resource="ORDERED", mw=45, reason="voltage")
    market.unit("VIRTUAL", 5, 1, "virtual_supply")
    return clear(market).day, first_hours(market).day


@pytest.mark.parametrize(
    ("resource", "market", "phrases"),
    [
        ("MARGIN", "dam", ["equals its bid of $40.00, so it is marginal"]),
        ("CHEAP", "dam", ["has 100 MW", "earns $40.00", "meets its bid of $10.00", "at its maximum of 100 MW"]),
        ("DEAR", "dam", ["has 0 MW", "does not meet its bid of $60.00", "so it has none"]),
        ("WIND", "dam", ["its forecast is 35 MW"]),
        ("SILENT", "dam", ["no energy bid"]),
        ("DERATED", "dam", ["an outage leaves it 60 MW"]),
        ("OUT", "dam", ["unavailable: an outage leaves it 0 MW"]),
        ("SLOW", "dam", ["has 50 MW", "beats its bid of $10.00", "it was at 20 MW", "ramp of 30 MW"]),
        ("SLOW", "rtd", ["has 22.5 MW", "ramp of 2.5 MW"]),
        ("MUST", "dam", ["because it is must-run", "at its minimum of 25 MW"]),
        ("OWN", "dam", ["it self-scheduled 30 MW"]),
        ("HOLDER", "dam", ["85 MW of energy and 15 MW of spinning", "holds 15 MW of reserve above its energy"]),
        ("HOLDER", "fmm", ["keeps 15 MW of its day-ahead 15 MW"]),
        ("RESTING", "dam", ["off 60 of its minimum 180 minutes"]),
        # All day at 100 MW: 24 x 100 x $40, against 24 x 50 x $35, 24 x $2,000 and the start.
        ("COSTLY", "dam", ["00:00 to 24:00", "earn $96,000.00", "$42,000.00 of bids", "a loss of $3,000.00"]),
        ("COSTLY", "rtd", ["300 minutes' notice, more than real time can give"]),
        ("RATIONED", "dam", ["all of its 1,200 MWh for the day"]),
        ("ORDERED", "rtd", ["exceptional dispatch ordered 45 MW (voltage)"]),
        ("VIRTUAL", "fmm", ["award of 5 MW is reversed"]),
        ("L", "dam", ["has 700 MW", "costs $40.00", "self-scheduled 700 MW"]),
        ("L", "rtd", ["real time serves the forecast"]),
    ],
)
def test_an_award_is_traced_to_the_one_thing_that_holds_it(fleet, resource, market, phrases):
    day_ahead, first_hour = fleet
    day = day_ahead if market == "dam" else first_hour
    assert not missing(explain_award(day, resource, market, "00:00"), *phrases)


def test_in_caisos_example_g3_has_rcu_and_no_energy():
    assert not missing(
        explain_award(clear(caiso_example()).day, "G3"),
        "0 MW of energy and 30 MW of reliability capacity up",
        "earns $25.00 (the $23.00 energy price plus $2.00 for reliability energy)",
        "That does not meet its bid of $30.00",
        "(rcu) is paid $2.00, which equals its bid",
        "(rcd) is paid -$2.00, below its bid of $2.00",
    )


def test_a_unit_that_has_spent_its_daily_limit_is_not_said_to_miss_a_gain():
    market = hourly().unit("MARGIN", 200, 40).unit("DAM", 50, 10, pmin_mw=50, daily_limit_mwh=100).load(80)
    day = clear(market.bid("MARGIN", "energy", (200, 90), start="18:00", end="20:00")).day
    assert not missing(explain_award(day, "DAM", at="03:00"), "it uses all of its 100 MWh for the day in other")


def test_a_unit_that_ruc_started_has_no_energy():
    market = (
        hourly().unit("G", 100, 20).unit("EXTRA", 100, 60, pmin_mw=40, min_load_cost_per_h=2400, start_time_min=120)
    )
    said = explain_award(clear(market.load(90, forecast=150)).day, "EXTRA")
    assert not missing(said, "has 0 MW of energy", "RUC committed it after energy had cleared")


@pytest.mark.parametrize("seed", [0, 2, 4], ids=["integrated", "edam", "firm_energy"])
def test_everything_in_a_random_market_has_an_explanation(seed):
    day = random_market(seed, interval_minutes=60, losses=False, mip_gap=0.2).run("day_ahead", verify=False).day
    said = [text for name in day.fleet.names for text in explain_award(day, name)]
    for product in day.result("prices")["product"].unique():
        said += explain_price(day, product=product)
    assert [text for text in said if "nan" in text.lower().split() or "$NaN" in text or text.endswith(" .")] == []
    assert sum(text.startswith("A MW of its energy") for text in said) >= 2
