"""Owners' own limits and dated data, in the explanation of an award. All inputs are made up."""

import pytest

from tasks.showing.explain import explain_award, explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear
from tests.dame_models.multi_stage.plants import cycle_market
from tests.dame_models.plants.test_dispatch_minutes import uneven_load
from tests.dame_models.plants.test_energy_budgets import water
from tests.dame_models.plants.test_groups import group, one_connection
from tests.dame_models.plants.test_storage_rules import battery
from tests.tasks.showing.explain.markets import missing


def test_a_group_limit_explains_the_member_and_not_the_price():
    market = one_connection().bid("H", "spin", (50, 1)).bid("G", "spin", (50, 9)).require("spin", 10)
    day = clear(market.add("resource_updates", resource="H", pmax_mw=45)).day
    phrases = (
        "group PLANT is at its maximum of 120 MW",
        "cost $30.00 a MWh more",
        "its group's limit",
        "pmax_mw to 45",
    )
    assert not missing(explain_award(day, "H", "dam", "00:00"), *phrases)
    assert not missing(explain_price(day, at="00:00"), "G has 80 MW")


def test_a_group_limit_with_no_price_still_explains_a_commitment():
    market = group(cycle_market(280), CC=1).add("group_limits", group_name="PLANT", max_mw=180)
    market.add("group_limits", group_name="PLANT", max_mw=30, start="12:00", end="24:00")
    group(market.unit("STEAM", 50, 90, pmin_mw=40, min_load_cost_per_h=4000), "HOST", STEAM=1)
    day = clear(market.add("group_limits", group_name="HOST", min_mw=30)).day
    for resource, at, phrase in (
        ("CC", "05:00", "In 2x1 it must make at least 200 MW, and the limit of 180 MW on its group PLANT"),
        ("CC", "15:00", "at least 50 MW, and the limit of 30 MW on its group PLANT leaves it 30 MW"),
        ("STEAM", "05:00", "needs 40 MW of it"),
    ):
        assert not missing(explain_award(day, resource, "dam", at), phrase)


def test_an_update_that_rules_out_a_configuration_is_not_called_an_outage():
    market = cycle_market(280).add("resource_updates", resource="CC", configuration="2x1", pmax_mw=0)
    assert not missing(explain_award(clear(market).day, "CC", "dam", "05:00"), "pmax_mw of 0 rules out 2x1")


def test_a_budget_gives_the_value_of_water():
    said = explain_award(clear(water(lookahead_hours=24)).day, "H", "dam", "00:00")
    assert not missing(said, "an energy budget binds", "600 MWh, and that limit binds", "$36.00", "600 MWh left")


@pytest.mark.parametrize(("target_mwh", "phrase"), [(0, "none to spare"), (50, "it must hold 50 MWh")])
def test_storage_is_held_by_its_minimum_or_its_target(target_mwh, phrase):
    market = battery(min_mwh=30).add("storage_targets", resource="B", due_at="01:00", min_mwh=target_mwh)
    assert not missing(explain_award(clear(market).day, "B", "dam", "00:00"), phrase)


def test_a_fifteen_minute_resource_is_not_said_to_miss_a_gain():
    said = explain_award(first_hours(uneven_load(15)).day, "SLOW", "rtd", "00:05")
    assert not missing(said, "holds it at its 15-minute level of 60 MW")
