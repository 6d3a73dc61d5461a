"""Bid cost recovery leaves an owner the loss that its own minimum causes. Worked by hand, on made-up inputs."""

import pytest

from dame_models.verify import check_stage
from tests.dame_models.first_hours import settled_hours
from tests.dame_models.hourly import demand, hourly
from tests.dame_models.multi_stage.plants import add_cycle
from tests.dame_models.plants.test_energy_budgets import made_mwh
from tests.dame_models.plants.test_groups import group
from tests.dame_models.verify.corrupt import drop
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow

DEAR = {"pmin_mw": 50, "min_load_cost_per_h": 3000, "startup_cost": 500}
MORNING = {"start": "00:00", "end": "03:00"}


@pytest.fixture(scope="module")
def day():
    """Energy costs $24 from G, and each other unit is dearer. From 03:00 G alone cannot serve the load."""
    market = demand(hourly(mip_gap=0, **SHORT_HORIZONS).unit("G", 1000, 24).load(500), 1050, "03:00", "24:00")
    market.unit("WATER", 50, 60).add("energy_budgets", name="WATER", min_mwh=120, **MORNING)
    # GAS cannot make exactly 80 MWh, so its budget has no shadow price.
    market.unit("GAS", 50, 60, **DEAR).add("energy_budgets", name="GAS", min_mwh=80, **MORNING)
    group(market.unit("STEAM", 50, 60, **DEAR), "HOST", STEAM=2)
    market.add("group_limits", group_name="HOST", min_mw=60, end="02:00")
    group(market.unit("LATE", 50, 90), "PIPE", LATE=1)
    market.add("group_limits", group_name="PIPE", min_mw=30, start="01:00", end="02:00", known_at="00:30")
    group(add_cycle(market, {"initial_configuration": None}), "SITE", CC=1)
    market.add("group_limits", group_name="SITE", min_mw=60, end="01:00")
    market.add("group_limits", group_name="SITE", min_mw=160, start="01:00", end="02:00")
    for name in ("WATER", "GAS", "STEAM", "LATE", "CC"):
        market.add("outages", name=name, start="03:00")
    # G meets this minimum alone, so starting NEEDED is the market's choice.
    group(market.unit("NEEDED", 100, 60, **DEAR | {"pmin_mw": 60}), "FLEET", G=1, NEEDED=1)
    return settled_hours(market.add("group_limits", group_name="FLEET", min_mw=100), 4)


@pytest.mark.parametrize(("resource", "mwh"), [("WATER", 120), ("GAS", 100), ("STEAM", 100), ("LATE", 30), ("CC", 310)])
def test_output_that_a_minimum_calls_for_recovers_nothing(day, resource, mwh):
    assert made_mwh(day, resource, "rtd") == mwh
    assert day.amount(resource=resource, charge="bid_cost_recovery") == 0


def test_a_plant_bears_the_configuration_that_its_minimum_needs(day):
    """160 MW take 2x1. Only the last hour counts, which it spends in 1x1 on its way down."""
    assert day.table("cost_recovery", resource="CC", item="dam")["commitment_cost"].item() == 1500


def test_a_member_that_the_minimum_does_not_need_still_recovers(day):
    assert day.amount(resource="NEEDED", charge="bid_cost_recovery") == -(500 + 3000 - 60 * 24)


@pytest.mark.parametrize("table", ["group_limits", "energy_budgets"])
def test_verification_reads_the_minimums_itself(day, table):
    findings = check_stage(drop(f"case.{table}")(day.day), "settlement")
    assert any("bid_cost_recovery" in str(each) for each in findings)
