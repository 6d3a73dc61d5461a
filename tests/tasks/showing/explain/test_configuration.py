"""Why a multi-stage generator is where it is."""

from tasks.showing.explain.award import explain_award
from tests.dame_models.hourly import clear, demand
from tests.dame_models.multi_stage.plants import cycle_market
from tests.tasks.showing.explain.markets import missing


def test_each_other_configuration_has_its_reason():
    market = demand(cycle_market(170, plant={"initial_configuration": None}), 280, "08:00", "20:00")
    day = clear(market.add("outages", name="CC", available_mw=180, start="12:00", end="13:00")).day
    for at, phrases in {
        "00:00": ("It started into it", "no transition from off to 2x1"),
        # At $60: 300 x 60 - 5,400 - 100 x 26, against 150 x 60 - 1,500 - 100 x 25.
        "03:00": ("configuration's maximum of 150 MW", "$10,000.00 an hour in 2x1, against $5,000.00", "least 200 MW"),
        "08:00": ("in configuration 2x1, which runs from 200 to 300 MW", "moved there from 1x1", "costs $2,000.00"),
        "12:00": ("had to leave 2x1", "An outage rules out 2x1"),
    }.items():
        assert not missing(explain_award(day, "CC", at=at), *phrases)
