"""The rows that tighten the relaxation lift its cost and rule out no schedule. Every input is made up."""

import random

import pytest

from dame_models.formulation.horizon import Horizon
from tests.dame_models.first_hours import short_ifm
from tests.dame_models.hourly import demand, hourly

HOURS = 7


def slow_units(seed):
    rng = random.Random(seed)
    settings = {"interval_minutes": (60, 15)[seed % 2], "commitment_minutes": rng.choice((15, 60)) if seed % 2 else 60}
    market = hourly(mip_gap=0, **settings).unit("PEAK", 500, 90).load(10).require("spin", 10)
    market.bid("PEAK", "spin", (50, 8))
    for name in "AB":
        ramps = {"ramp_mw_per_min": rng.choice((0.3, 0.6)), "ramp_down_mw_per_min": rng.choice((0.3, 0.8))}
        levels = {"startup_mw": rng.choice((30, 45)), "shutdown_mw": rng.choice((30, 60))}
        state = rng.choice(({"initial_mw": 0}, {"initial_mw": 70, "initial_status_min": 60}))
        times = {"min_up_min": rng.choice((60, 120, 180, 240)), "startup_cost": 100}
        market.unit(name, 100, pmin_mw=30, min_load_cost_per_h=1200, **ramps, **levels, **state, **times)
        market.bid(name, "energy", (50, 10), (80, 20), (100, 30)).bid(name, "spin", (20, 1))
    market.add("outages", name="A", available_mw=rng.choice((0, 60, 100)), start="3:00", end="4:00")
    for hour in range(HOURS):
        demand(market, rng.choice((10, 70, 120, 190)) if hour else 150, f"{hour}:00", f"{hour + 1}:00")
    return market


def relaxed_and_least_cost(market):
    run, horizon = short_ifm(market, HOURS)
    relaxed = run.prepare(horizon, 0).relax()
    run.schedule(horizon)
    return relaxed, run.model.program.objective


def test_the_least_cost_is_the_same_and_the_relaxation_closer(monkeypatch):
    markets = [slow_units(seed) for seed in range(12)]
    tight = [relaxed_and_least_cost(market) for market in markets]
    monkeypatch.setattr(Horizon, "tightened", False)
    plain = [relaxed_and_least_cost(market) for market in markets]

    assert [cost for _, cost in tight] == pytest.approx([cost for _, cost in plain], rel=1e-7)
    lifts = [tighter - relaxed for (tighter, _), (relaxed, _) in zip(tight, plain, strict=True)]
    assert min(lifts) > -1e-4
    assert max(lifts) > 1
