"""Seeded properties of the whole engine, on small random networks."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from dame_models.clearing.prices import nodal_prices
from dame_models.clearing.run import MarketRun
from dame_models.clearing.seed import Seed
from dame_models.clearing.solves import solve_row
from dame_models.real_time import RealTime, RealTimeState
from tests.dame_models.first_hours import first_hours, short_day, short_ifm
from tests.dame_models.hourly import hourly
from tests.random_markets import DESIGNS

pytestmark = pytest.mark.slow

NODES = "ABCD"
HOURS = 3


def meshed(seed, **settings):
    """Four nodes, each with a unit to commit and a dear one that keeps anything from being short."""
    rng = random.Random(seed)
    market = hourly(DESIGNS[seed % len(DESIGNS)], mip_gap=0, mitigation=False, **settings)
    for node in NODES:
        market.node(node, lap="LAP", load_share=rng.randint(1, 2) + 5 * (node == "C")).unit(
            f"PEAK_{node}", 300, 120, node=node
        )
        limits = {"pmin_mw": 10, "ramp_mw_per_min": rng.choice((0.5, 2)), "min_up_min": rng.choice((0, 30, 120))}
        market.unit(f"G_{node}", 100, node=node, startup_cost=rng.randint(0, 300), min_load_cost_per_h=250, **limits)
        market.bid(f"G_{node}", "energy", *steps(rng), end=f"{HOURS}:00")
        for reserve in ("spin", "iru", "ird", "rcu", "rcd"):
            market.bid(f"G_{node}", reserve, (20, rng.randint(1, 4))).bid(f"PEAK_{node}", reserve, (80, 9))
    for ends in ("AB", "BC", "CD", "DA", "AC"):
        market.line(
            *ends, (limit_mw := rng.choice((15, 20, 40))), rng.choice((0.1, 0.2)), emergency_limit_mw=limit_mw + 5
        )
    market.add("contingencies", contingency="lose_AC", branch="AC").load(150, node="LAP")
    market.add("outages", name="G_C", available_mw=30)
    for hour in range(HOURS):
        span, mw = {"start": f"{hour}:00", "end": f"{hour + 1}:00"}, 10 * rng.randint(10, 24)
        market.bid("L", "energy", (mw, None), **span).forecast("ISO", mw + rng.choice((-10, 0, 20)), **span)
    return market.require("spin", 10).require("iru", 20).require("ird", 10)


def with_scarcity_rules(market):
    """Node C, with most of the load, becomes a `ghg` area. Ramp must be deliverable, and spin has a demand curve."""
    market.settings = market.settings.replace(deliverable_ramp=True)
    market.add("areas", area="ISO", ghg=True).add("areas", area="OUT", role="edam").forecast("OUT", 0)
    for node in market.rows["nodes"]:
        node["area"] = "ISO" if node["node"] == "C" else "OUT"
    for price, node in enumerate("ABD"):
        market.bid(f"G_{node}", "ghg", (10, price), (100, price + 4))
    market.add("demand_curves", product="spin", short_mw=4, price=0.5)
    return market.add("demand_curves", product="spin", price=200)


def steps(rng):
    """Round numbers, so that many solutions fall exactly on a step's end."""
    count = rng.randint(1, 4)
    levels = sorted(rng.sample(range(20, 101, 10), count))
    return zip(levels, sorted(rng.sample(range(10, 60, 5), count)), strict=True)


def cost(run, horizon, seed=None):
    run.schedule(horizon, seed)
    return solve_row(run, "any")["objective"]


@pytest.mark.parametrize("seed", range(7))
def test_each_price_lies_between_the_last_mws_saving_and_the_next_mws_cost(seed):
    """The MW is a self-scheduled virtual, which changes the energy balance and nothing else."""

    def probed(node="A", hour=0, mw=0):
        market = meshed(seed) if seed < 5 else with_scarcity_rules(meshed(seed))
        market.unit("V", 1, kind="virtual_demand" if mw > 0 else "virtual_supply", node=node)
        return short_ifm(market.bid("V", "energy", (abs(mw), None), start=f"{hour}:00", end=f"{hour + 1}:00"), HOURS)

    def cost_with(node, hour, mw):
        run, h = probed(node, hour, mw)
        fixed = np.where(h.decided, online, h.status.lower)
        return cost(run, replace(h, status=replace(h.status, lower=fixed, upper=fixed)))

    run, h = probed()
    base_cost, step_mw, online = cost(run, h), 0.05, run.value("online") > 0.5
    assert run.x[run.model.slack_columns].sum() - run.value("spin_short").sum() < 1e-6
    assert seed < 5 or run.value("ghg").any()
    run.price()
    price = nodal_prices(run)["energy"].sum(axis=0)
    for index, node in enumerate(NODES):
        hour = (seed + index) % HOURS
        saving = (base_cost - cost_with(node, hour, -step_mw)) / step_mw
        next_cost = (cost_with(node, hour, step_mw) - base_cost) / step_mw
        assert saving - 0.01 <= price[index, hour] <= next_cost + 0.01


@pytest.mark.parametrize("seed", range(10))
def test_lazy_lines_give_the_full_models_objective(seed):
    lazy, h = short_ifm(meshed(seed), HOURS)
    lazy_cost, full = cost(lazy, h), MarketRun(lazy.families)
    keys = [
        (index, branch, contingency, side, hour, 0)
        for index, scenario in enumerate(lazy.formulation.scenarios)
        for contingency in ((-1, 0) if scenario.secured else (-1,))
        for branch, side, hour in product(range(5), (-1, 1), range(HOURS))
    ]
    assert cost(full, h, Seed((), np.array(keys))) == pytest.approx(lazy_cost, abs=0.05)
    assert 0 < len(lazy.limits.keys) < len(full.limits.keys) == len(keys)


@pytest.mark.parametrize("seed", range(3))
def test_shuffling_input_rows_changes_nothing(seed):
    market, shuffled = meshed(seed), meshed(seed)
    for each in (market, shuffled):
        each.settings = each.settings.replace(mip_gap=0.05)
    for rows in shuffled.rows.values():
        random.Random(seed).shuffle(rows)
    first, second = (first_hours(each).day.results for each in (market, shuffled))
    for name, frame in first.items():
        assert_frame_equal(*(each.drop("seconds", strict=False) for each in (frame, second[name])), check_exact=True)


@pytest.mark.parametrize(("seed", "mitigated"), [(0, False), (1, False), (2, False), (0, True), (3, False)])
def test_a_re_solved_model_equals_a_fresh_one(seed, mitigated):
    """The price compared is the binding one at the reference, which the next-MW rule makes unique."""
    rng, market = random.Random(seed), meshed(seed, fmm_intervals=3, rtd_intervals=4, stuc_intervals=6)
    if mitigated:
        market.settings = market.settings.replace(mitigation=True, real_time_mitigation=True, mitigation_node="A")
        for name, step in product(("PEAK_B", "PEAK_C", "G_C", "G_D"), ((35, 12), (300, 22))):
            market.add("default_bids", resource=name, product="energy", mw=step[0], price=step[1])
    market = with_scarcity_rules(market) if seed == 3 else market
    for quarter in range(8):
        span = {"market": "rt", "start": f"0:{15 * quarter}", "end": f"0:{15 * quarter + 15}"}
        market.bid(f"G_{rng.choice(NODES)}", "energy", *steps(rng), **span).forecast(
            "ISO", rng.uniform(80, 300), **span
        )
        market.add("outages", name=rng.choice(("G_A", "G_B", "G_C", "BC")), available_mw=rng.choice((0, 12)), **span)
    day = short_day(market.require("fru", 12).require("frd", 7), 2)
    real_time, state, statuses = RealTime(), RealTimeState.at_midnight(day), set()
    exposed = False
    for _ in range(8):
        for _ in range(3):
            state = real_time.step(state, day)[1]
        for rolled in (real_time.runs["fmm"], real_time.runs["rtd"]):
            fresh = MarketRun(rolled.families)
            assert cost(fresh, rolled.horizon) == pytest.approx(solve_row(rolled, "any")["objective"], abs=0.01)
            if (fresh.value("online").round() == rolled.value("online").round()).all():
                fresh.price()
                assert binding_price(fresh) == pytest.approx(binding_price(rolled), abs=1e-4)
        statuses.add(state.dispatch.online.tobytes())
        exposed |= bool(state.competitive_price)
    assert exposed == mitigated
    assert len(statuses) > 1
    assert real_time.runs["rtd"].model.compilations < 8


def binding_price(run):
    parts = nodal_prices(run, np.zeros(run.horizon.load_mw.shape, dtype=bool))["energy"]
    return parts[0, 0, 0]
