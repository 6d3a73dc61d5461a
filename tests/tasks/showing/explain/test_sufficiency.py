import pytest

from schemas.errors import InputError
from tasks.showing.explain import explain_tests
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import hourly
from tests.tasks.showing.explain.markets import missing


@pytest.fixture(scope="module")
def day():
    """The first hour, in which the real-time forecast rises to 250 MW and the units have 220."""
    market = hourly().unit("GA", 70, 20).unit("GB", 150, 50).load(100)
    return first_hours(market.forecast("ISO", 250, market="rt", start="00:30", end="00:45")).day


def test_a_failed_test_lists_what_each_side_counted(day):
    assert not missing(
        explain_tests(day, test="capacity"),
        "1 of 8 matching tests failed",
        "Area ISO failed the upward capacity test from 00:30 to 00:45",
        "Required: 150 MW, being 250 MW of forecast, less 100 MW of schedules",
        "Available: 120 MW from generators",
        "That is 30 MW short",
    )


def test_a_downward_test_says_what_it_asks_and_a_negative_part_is_accounted_for():
    market = hourly().unit("G", 100, None).load(80)
    said = explain_tests(market.run("sufficiency").day, test="offers")
    assert not missing(said, "downward offers", "the forecast can absorb the least", "Required: 100 MW from generators")

    market = hourly().unit("WIND", 100, 0, "ver").forecast("WIND", 80, market="dam").forecast("WIND", 50, market="rt")
    said = explain_tests(first_hours(market.load(80)).day, test="capacity")
    assert not missing(said, "Available: -30 MW from VERs", "cannot even stay at their schedules")


def test_a_passed_test_is_explained_when_asked_for(day):
    said = explain_tests(day, "ISO", "capacity", "00:10")
    assert not missing(said, "passed the upward capacity test from 00:00 to 00:15", "120 MW to spare")
    assert explain_tests(day, test="offers") == ["On 2026-06-25, 0 of 8 matching tests failed."]


def test_a_test_that_was_not_made_is_refused(day):
    with pytest.raises(InputError, match="No such test was made"):
        explain_tests(day, test="balancing")
