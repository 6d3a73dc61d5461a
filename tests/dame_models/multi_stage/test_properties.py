"""Drawn multi-stage generators, against answers that are found without the formulation."""

import math
import random
from itertools import groupby, permutations, product

import pytest
from polars.testing import assert_frame_equal

from tests.dame_models.first_hours import settled_hours
from tests.dame_models.hourly import clear, demand, hourly, objective
from tests.markets import SHORT_HORIZONS
from tests.random_markets import random_market

HOURS = 6
PEAKER_PRICE = 70


def drawn_plant(rng):
    """Three configurations as (pmin, pmax, price, minimum-load cost, hours up, hours down), and the moves' costs."""
    configurations = {}
    for rank, name in enumerate("abc"):
        pmin_mw = 30 + 70 * rank + rng.randint(-20, 20)
        limits = (pmin_mw, pmin_mw + rng.randint(30, 100), rng.randint(15, 40), pmin_mw * rng.randint(15, 45))
        configurations[name] = (*limits, rng.randint(0, 3), rng.randint(0, 3))
    ring = [(None, "a"), ("a", "b"), ("b", "c"), ("c", rng.choice([None, "a", "b"])), ("b", "a"), ("a", None)]
    pairs = [pair for pair in permutations([None, *"abc"], 2) if pair in ring or rng.random() < 0.3]
    return configurations, {pair: rng.choice((0, 300, 2500)) for pair in pairs}


def cost_of(sequence, configurations, moves, plant_hours, loads_mw):
    """Infinite if it breaks a rule. The sequence begins with a long-held state, and an outage follows its end."""
    for flags, (up, down) in (
        *(([state == name for state in sequence], limits[4:]) for name, limits in configurations.items()),
        ([state is not None for state in sequence], plant_hours),
    ):
        runs = [(flag, len(list(run))) for flag, run in groupby(flags)]
        if any(length < (up if flag else down) for flag, length in runs[1:-1]):
            return math.inf
    cost = moves.get((sequence[-1], None), 0)
    for last, now, load_mw in zip(sequence, sequence[1:], loads_mw, strict=False):
        pmin_mw, pmax_mw, price, min_load_cost = configurations[now][:4] if now else (0, 0, 0, 0)
        mw = min(max(load_mw, pmin_mw), pmax_mw)
        cost += min_load_cost + (mw - pmin_mw) * price + max(load_mw - mw, 0) * PEAKER_PRICE
        cost += 0 if now == last else moves.get((last, now), math.inf)
    return cost


@pytest.mark.parametrize("seed", range(10))
def test_the_commitment_costs_the_least_of_every_sequence(seed):
    rng = random.Random(seed)
    configurations, moves = drawn_plant(rng)
    first, plant_hours = rng.choice([None, *"abc"]), (rng.randint(0, 3), rng.randint(0, 3))
    loads_mw = [rng.randint(0, 280) for _ in range(HOURS)]

    market = hourly(mip_gap=0).unit("PEAKER", 300, PEAKER_PRICE).load(0)
    market.unit("SINK", 300, 0, "virtual_demand").add("outages", name="CC", start=f"{HOURS}:00")
    market.unit(
        "CC", None, initial_configuration=first, min_up_min=60 * plant_hours[0], min_down_min=60 * plant_hours[1]
    )
    for name, (pmin_mw, pmax_mw, price, cost, up, down) in configurations.items():
        limits = {"pmin_mw": pmin_mw, "pmax_mw": pmax_mw, "min_up_min": 60 * up, "min_down_min": 60 * down}
        market.add("configurations", resource="CC", configuration=name, min_load_cost_per_h=cost, **limits)
        market.bid("CC", "energy", (pmax_mw, price), configuration=name)
    for (source, target), cost in moves.items():
        market.add("transitions", resource="CC", from_configuration=source, to_configuration=target, cost=cost)
    for hour, mw in enumerate(loads_mw):
        market.bid("L", "energy", (mw, None), start=f"{hour}:00", end=f"{hour + 1}:00")

    every = product([None, *"abc"], repeat=HOURS)
    least = min(cost_of((first, *sequence), configurations, moves, plant_hours, loads_mw) for sequence in every)
    assert objective(clear(market)) == pytest.approx(least, abs=0.05)


def with_one_configuration(market, name):
    """The same unit, with its range, costs, times and curves moved into the tables of multi-stage generators."""
    unit = next(row for row in market.rows["resources"] if row["resource"] == name)
    moved = ("pmin_mw", "pmax_mw", "ramp_mw_per_min", "min_load_cost_per_h", "min_up_min")
    market.add("configurations", resource=name, configuration="all", **{column: unit.pop(column) for column in moved})
    start = {"cost": unit.pop("startup_cost"), "notice_min": unit.pop("start_time_min")}
    market.add("transitions", resource=name, to_configuration="all", **start)
    market.add("transitions", resource=name, from_configuration="all", cost=unit.pop("shutdown_cost"))
    for row in (*market.rows["bids"], *market.rows["default_bids"]):
        if row["resource"] == name:
            row["configuration"] = "all"
    return market


def test_a_plant_with_one_configuration_clears_as_the_plain_unit():
    settings = {"interval_minutes": 60, "losses": False, "mip_gap": 0}
    unit, plant = random_market(5, **settings), random_market(5, **settings)
    # Where a requirement ends exactly on a limit, a whole range of prices is right.
    for row in (*unit.rows["requirements"], *plant.rows["requirements"]):
        row["mw"] += 0.13
    for name in ("G1_ISO", "G2_ISO", "G3_ISO"):
        with_one_configuration(plant, name)
    plain, configured = clear(unit), clear(plant)
    assert objective(configured) == pytest.approx(objective(plain), abs=0.02)
    for table, columns in (
        ("commitments", ("resource", "online", "start_cost", "stop_cost")),
        ("prices", ("product", "location", "price")),
    ):
        assert_frame_equal(configured.table(table).select(columns), plain.table(table).select(columns), abs_tol=1e-3)


def surprised_unit():
    """CT is started for a load that only real time sees, ramps, trips, and is later started as scheduled."""
    market = hourly(mip_gap=0, **SHORT_HORIZONS | {"fmm_intervals": 3, "rtd_intervals": 2})
    market.unit("BASE", 100, 20).unit("PEAKER", 200, 300).load(90)
    limits = {"pmin_mw": 20, "ramp_mw_per_min": 2, "min_up_min": 60, "start_time_min": 30}
    market.unit("CT", 80, 40, min_load_cost_per_h=900, startup_cost=400, shutdown_cost=50, **limits)
    market.forecast("ISO", 163, market="rt", start="00:15", end="01:45")
    market.add("outages", name="CT", start="01:20", end="02:00", known_at="01:15")
    return demand(market, 141, "03:00", "04:00")


@pytest.mark.slow
def test_a_plant_with_one_configuration_is_dispatched_and_settled_as_the_plain_unit():
    plain = settled_hours(surprised_unit(), 5)
    configured = settled_hours(with_one_configuration(surprised_unit(), "CT"), 5)
    assert plain.table("commitments", market="rtd", resource="CT")["start_cost"].sum() == 2 * 400
    assert plain.amount(resource="CT", charge="bid_cost_recovery") < 0
    for table, columns in (
        ("awards", ("market", "interval_start", "resource", "product", "mw")),
        ("prices", ("market", "interval_start", "product", "price")),
        ("ledger", ("interval_start", "resource", "charge", "amount")),
    ):
        assert_frame_equal(configured.table(table).select(columns), plain.table(table).select(columns), abs_tol=1e-3)


def test_a_networked_market_with_drawn_plants_verifies():
    """In this one, RUC buys rcu from an offline plant whose bid is too short to start it on."""
    out = clear(random_market(2, multi_stage=0.8, interval_minutes=60, losses=False))
    assert out.award("G3_ISO", "rcu") > 0 and not out.online("G3_ISO")[0]
