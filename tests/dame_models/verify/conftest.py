"""A few real runs that the tests share. `Market.run` verifies every stage, so each is known to raise no alarm."""

from dataclasses import replace
from functools import cache

import pytest

from tests.markets import Market

EVENING = {"start": "17:00", "end": "20:00"}


def triangle(**settings):
    """Cheap power at A reaches the load at C over a limited line, and a peaker there runs for the evening."""
    market = Market(**{"interval_minutes": 60, "stuc_intervals": 4, "fmm_intervals": 2, "rtd_intervals": 2, **settings})
    market.node("A", area="WEST", load_share=1).node("B", area="ISO", lap="CITY", load_share=1)
    market.node("C", area="ISO", lap="CITY", zone="COAST", load_share=3)
    for ends, limit_mw in (("AB", 400), ("BC", 400), ("AC", 110)):
        market.line(*ends, limit_mw, emergency_limit_mw=400, resistance_pu=0.01)
    market.add("contingencies", contingency="lose_AB", branch="AB")
    market.add("interfaces", interface="INTO_C", branch="AC", max_mw=500)
    market.add("transfer_limits", area="WEST", export_mw=400)

    market.unit("BASE", 400, 20, node="A", pmin_mw=30, ramp_mw_per_min=8, must_run=True, mileage_multiplier=3)
    market.unit("LOCAL", 60, 45, node="C", ramp_mw_per_min=4)
    market.add("default_bids", resource="PEAKER", product="energy", mw=150, price=70)
    slow = {"min_up_min": 120, "min_down_min": 120, "start_time_min": 5, "startup_cost": 300, "shutdown_cost": 20}
    market.unit("PEAKER", 150, 85, node="C", pmin_mw=10, min_load_cost_per_h=900, ramp_mw_per_min=10, **slow)
    market.unit("BATTERY", 10, kind="storage", node="C", pmin_mw=-10, energy_mwh=40, charge_efficiency=0.9)
    market.bid("BATTERY", "energy", (0, 25), (10, 30)).bid("BATTERY", "reg_down", (2, 0.5))
    market.unit("IMPORT", 10, 15, "import", node="B", hourly_block=True)
    for name, price in (("BASE", 2), ("LOCAL", 5)):
        for product in ("reg_up", "reg_down", "iru", "ird", "rcu", "rcd"):
            market.bid(name, product, (40, price))
        # Regulation may stand in for spin, so at equal bids rounding would choose between them.
        market.bid(name, "spin", (40, price - 0.5))
    market.bid("BASE", "mileage_up", (90, 0.2)).bid("PEAKER", "non_spin", (30, 0.1)).bid("PEAKER", "rcu", (90, 6))
    for product in ("reg_up", "reg_down", "non_spin", "iru", "ird", "fru", "frd"):
        market.require(product, 5)
    market.require("mileage_up", 12).require("spin", 3, region="COAST")

    market.load(20, name="L_WEST", area="WEST", node="A").load(120, name="L", forecast=130, node="CITY")
    return market.bid("L", "energy", (300, None), **EVENING).forecast("ISO", 310, **EVENING)


def full_day():
    """The triangle with a real-time start, a shortage under conformance, an order and a missing bid."""
    market = triangle().forecast("ISO", 330, market="rt", start="08:00", end="10:00")
    market.add("conformance", area="ISO", mw=900, reason="ace", market="rtd", start="13:00", end="13:10")
    market.forecast("ISO", 500, market="rt", start="22:00", end="22:15")
    market.add("exceptional_dispatch", resource="LOCAL", mw=25, reason="voltage", start="03:00", end="04:00")
    market.unit("QUIET", 5, node="B").bid("QUIET", "energy", (5, 1), market="dam")
    return market


@pytest.fixture(scope="session")
def cleared():
    """The triangle's day-ahead market under given settings. Each call gives a day of its own to spoil."""
    run = cache(lambda **settings: triangle(**settings).run("sufficiency").day)
    return lambda **settings: replace(run(**settings))


@pytest.fixture(scope="session")
def first_run():
    return full_day().run()


@pytest.fixture(scope="session")
def settled_day(first_run):
    return first_run.day


@pytest.fixture(scope="session")
def next_day(first_run):
    return full_day().run("real_time", after=first_run).day
