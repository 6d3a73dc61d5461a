"""Markets with enough units for the search to begin by sifting. Every input is made up."""

import random

import pytest

from dame_models.solver.search.neighbourhoods import fix_and_optimise
from dame_models.solver.search.pieces import Pieces
from dame_models.solver.search.root import next_seed, relax, sift
from dame_models.solver.search.search import Search
from tests.dame_models.first_hours import short_ifm
from tests.dame_models.hourly import clear, demand, hourly, hours_on
from tests.random_markets import DESIGNS, random_market

pytestmark = pytest.mark.slow


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr("dame_models.solver.search.tuning.MANY_STATUSES", 1)


def fleet(seed, units=24, hours=6, **settings):
    rng, market = random.Random(seed), hourly(DESIGNS[seed % len(DESIGNS)], mitigation=False, **settings)
    market.node("A").node("B", load_share=1).unit("PEAK", 2000, 200, node="B").load(10, node="B")
    for unit in range(units):
        limits = {"pmin_mw": 20, "ramp_mw_per_min": rng.choice((0.4, 2)), "min_up_min": rng.choice((60, 180))}
        costs = {"startup_cost": rng.randint(0, 500), "min_load_cost_per_h": rng.randint(300, 900)}
        market.unit(f"G{unit}", 60, rng.randint(10, 40), node="AB"[unit % 2], **limits, **costs)
        for reserve in ("spin", "iru", "ird", "rcu", "rcd"):
            market.bid(f"G{unit}", reserve, (10, rng.randint(1, 4)))
    for hour in range(hours):
        demand(market, rng.randint(500, 900), f"{hour}:00", f"{hour + 1}:00")
    return market.require("spin", 30, end=f"{hours}:00").require("iru", 40, end=f"{hours}:00")


def test_the_cheapest_of_260_units_run_without_the_whole_relaxation():
    """Unit n costs $(10 + n / 10)/MWh from zero to 10 MW, so 1,005 MW takes units 0 to 99 and half of unit 100."""
    market = hourly("integrated", mitigation=False).load(1005)
    for n in range(260):
        market.unit(f"G{n}", 10, 10 + n / 10, pmin_mw=4, min_load_cost_per_h=4 * (10 + n / 10), startup_cost=1)

    day = clear(market)

    least_cost = 24 * (10 * sum(10 + n / 10 for n in range(100)) + 5 * 20) + 101
    solve = day.table("solves").row(0, named=True)
    assert solve["bound"] - 0.1 <= least_cost <= solve["objective"] + 1e-6
    assert solve["objective"] - solve["bound"] <= 0.01 * solve["objective"]
    assert set(day.table("search_steps")["step"]) <= {"sift", "rounding_dive"}
    assert hours_on(day, "G50") == list(range(24))
    assert hours_on(day, "G150") == []


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_is_just_below_the_relaxations_cost(seed, any_size):
    run, horizon = short_ifm(fleet(seed).line("A", "B"), 6)
    search = run.prepare(horizon, 0.01)
    steps = list(search.take([sift]))

    bound, relaxed = search.problem.bound, search.relax()

    assert steps
    assert search.state.sifting, "it did not fall back on the whole relaxation"
    assert relaxed - 0.002 * abs(run.model.rate(run.model.program.x, "supply")) <= bound <= relaxed + 1e-4


@pytest.mark.parametrize("limit_mw", [None, 100])
def test_the_gap_holds_against_the_whole_search_with_or_without_congestion(limit_mw, monkeypatch):
    def costs(gap):
        run, horizon = short_ifm(fleet(0, units=12, mip_gap=gap).line("A", "B", limit_mw), 6)
        run.schedule(horizon)
        cost = run.model.program.objective
        return cost - run.found.gap_rate, cost, run.found.gap

    _, best, _ = costs(0)
    monkeypatch.setattr("dame_models.solver.search.tuning.MANY_STATUSES", 1)
    bound, cost, gap = costs(0.001)

    assert bound - 1e-4 <= best <= cost + 1e-4
    assert gap <= 0.001


def test_windows_repair_a_poor_commitment():
    run, horizon = short_ifm(fleet(0, units=12, hours=20).line("A", "B"), 20)
    search = run.prepare(horizon, 0.0001)
    problem = search.problem

    costs = [problem.best_cost for _ in search.take([relax, next_seed, fix_and_optimise], seeds=[problem.lower])]

    assert costs[1] > 2 * problem.bound
    assert costs[-1] < 1.02 * problem.bound


def test_hourly_prices_bound_a_15_minute_market_without_its_relaxation(monkeypatch):
    """Unit n costs $(10 + n)/MWh, and the line carries 30 MW of the 75. So units 0 to 2 and 6 to 10 run."""
    monkeypatch.setattr("dame_models.solver.search.tuning.WORTH_SEEDING_CELLS", 1)
    market = hourly("integrated", interval_minutes=15, mitigation=False).node("A").node("B", load_share=1)
    for n in range(12):
        market.unit(f"G{n}", 10, 10 + n, node="AB"[n // 6], pmin_mw=4, min_load_cost_per_h=4 * (10 + n), startup_cost=1)

    day = clear(market.line("A", "B", 30).load(75, node="B"))

    least_cost = 24 * (10 * (10 + 11 + 12 + 16 + 17 + 18 + 19) + 5 * 20) + 8
    solve = day.table("solves").row(0, named=True)
    assert day.table("search_steps")["step"].to_list() == ["price_seed"]
    assert solve["objective"] == pytest.approx(least_cost)
    assert least_cost - 1 <= solve["bound"] <= least_cost


def test_a_search_that_runs_out_of_time_after_its_seed_still_has_a_bound(monkeypatch):
    """A seed's prices may prove nothing, and a day with no bound would fail verification."""
    record, respond = Search._record, Pieces.respond
    monkeypatch.setattr(Pieces, "respond", lambda *given: respond(*given)._replace(bound=-float("inf")))

    def record_and_run_out(search, step, began):
        record(search, step, began)
        if step == "price_seed":
            search._deadline = 0

    monkeypatch.setattr(Search, "_record", record_and_run_out)
    monkeypatch.setattr("dame_models.solver.search.tuning.WORTH_SEEDING_CELLS", 1)
    market = hourly("integrated", interval_minutes=15, mitigation=False).node("A").node("B", load_share=1)
    for n in range(12):
        market.unit(f"G{n}", 10, 10 + n, node="AB"[n // 6], pmin_mw=4, min_load_cost_per_h=4 * (10 + n), startup_cost=1)

    day = clear(market.line("A", "B", 30).load(75, node="B"))

    solve = day.table("solves").row(0, named=True)
    assert day.table("search_steps")["bound"][0] is None
    assert 0.99 * solve["objective"] <= solve["bound"] <= solve["objective"]


@pytest.mark.parametrize("pricing", ["convex_hull", "fast_start"])
def test_a_pricing_rule_that_frees_statuses_gives_the_whole_programs_prices(pricing, any_size):
    run, horizon = short_ifm(fleet(0, units=12, mip_gap=0.05, pricing=pricing).line("A", "B", 100), 6)
    run.schedule(horizon)
    run.price()
    model, program = run.model, run.model.program
    assert program.is_reduced

    program.release()
    program.solve()

    whole = model.dual("energy_balance", program.row_duals())
    assert model.dual("energy_balance", run.duals) == pytest.approx(whole, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_random_markets_verify_when_every_one_is_sifted(seed, any_size, monkeypatch):
    """The checker holds prices to the bids, so this tests the duals that come back from the core."""
    monkeypatch.setattr("dame_models.solver.search.tuning.WORTH_SEEDING_CELLS", 1)
    monkeypatch.setattr("dame_models.solver.search.tuning.STANDARD_COLUMNS", 1)

    day = clear(random_market(seed, plant_rules=0.5, multi_stage=0.5, market_power=0.5, scarcity=0.5))

    assert day.table("solves")["status"].to_list() == ["optimal"] * day.table("solves").height
