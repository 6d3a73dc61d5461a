"""Single steps of the commitment search, on markets small enough to work out by hand. Every input is made up."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from dame_models.day_ahead.seeding import hourly_seed
from dame_models.solver.search.branching import probe
from dame_models.solver.search.diving import rounding_dive
from dame_models.solver.search.neighbourhoods import rens
from dame_models.solver.search.root import relax
from dame_models.solver.search.search import Search
from tests.dame_models.first_hours import short_ifm
from tests.dame_models.hourly import clear, demand, hourly, objective


def after_rounding(step, need_mw, units, node_limit=100):
    """An hour that needs some MW beyond a $20 unit's 90, from (MW, start cost) units that also bid $20.

    Gives the best cost and the bound after rounding up, and after each round of `step`.
    """
    market = hourly().unit("BASE", 90, 20).unit("PEAK", 500, 200).load(90 + need_mw)
    for number, (pmax_mw, startup_cost) in enumerate(units):
        market.unit(f"G{number}", pmax_mw, 20, pmin_mw=1, min_load_cost_per_h=20, startup_cost=startup_cost)
    run, horizon = short_ifm(market, 1)
    run.prepare(horizon, 0.01)
    search = Search(run.model, run.limits.separate, 0.01, node_limit)
    return [(search.problem.best_cost, search.problem.bound) for _ in search.take([relax, rounding_dive, step])][1:]


@pytest.fixture
def not_small(monkeypatch):
    monkeypatch.setattr("dame_models.solver.search.tuning.STANDARD_COLUMNS", 1)


@pytest.mark.parametrize(
    ("startup_cost", "node_limit", "bound"),
    [(30, 100, 2030), (30, 0, 2003), (300, 100, 2030)],
    ids=["near", "no nodes", "far"],
)
def test_a_probe_lifts_the_bound_only_where_the_gap_is_nearly_closed(startup_cost, node_limit, bound, not_small):
    """The relaxation buys a tenth of the start. Energy costs $2,000."""
    trace = after_rounding(probe, 10, [(100, startup_cost)], node_limit)

    assert trace[-1] == pytest.approx((2000 + startup_cost, bound), abs=0.01)


def test_the_best_rounding_drops_a_sliver_that_rounding_up_keeps():
    """The last MW takes 1% of a $1,000 start in the relaxation, and is cheaper from the $200 unit."""
    (rounded, _), (best, _) = after_rounding(rens, 1, [(100, 1000)])

    assert rounded == pytest.approx(91 * 20 + 1000, abs=0.01)
    assert best == pytest.approx(90 * 20 + 200, abs=0.01)


def test_each_step_is_recorded_until_the_gap_closes():
    """The same hour all day: the relaxation buys a tenth of a $300 start, and only branching proves the rest."""
    market = hourly("integrated").unit("BASE", 90, 20).unit("PEAK", 500, 200).load(100)
    day = clear(market.unit("G", 100, 20, pmin_mw=1, min_load_cost_per_h=20, startup_cost=300))

    steps, solve = day.table("search_steps", pass_name="ifm"), day.table("solves").row(0, named=True)

    assert steps["position"].to_list() == list(range(1, steps.height + 1))
    assert steps.select("step", "cost", "bound").row(0) == ("relax", None, pytest.approx(48_030, abs=0.1))
    assert steps.select("step", "cost").row(1) == ("rounding_dive", pytest.approx(48_300))
    assert steps.select("cost", "bound").row(-1) == pytest.approx((solve["objective"], solve["bound"]))
    assert steps["bound"].is_sorted()
    assert steps["bound"][-2] < 48_300 * (1 - 0.0001) <= steps["bound"][-1]


@pytest.mark.parametrize("many_statuses", [1, 10_000], ids=["sifted", "whole"])
def test_an_hourly_seed_that_misses_a_step_on_the_hour_is_improved_on(many_statuses, not_small, monkeypatch):
    """SLOW climbs 60 MW in an hour, so a 50 MW step seems to need no other unit. In 15 minutes it climbs only 15."""
    monkeypatch.setattr("dame_models.solver.search.tuning.WORTH_SEEDING_CELLS", 1)
    monkeypatch.setattr("dame_models.solver.search.tuning.MANY_STATUSES", many_statuses)
    market = hourly(interval_minutes=15).unit("SLOW", 300, 20, ramp_mw_per_min=1).load(100)
    market.unit("FAST", 100, 30, pmin_mw=10, min_load_cost_per_h=300, startup_cost=50)
    run, horizon = short_ifm(demand(market, 150, "01:00", "03:00"), 3)

    with ThreadPoolExecutor(1) as beside:
        run.schedule(horizon, hourly_seed(run.families, horizon, beside))

    fast = list(horizon.fleet.names).index("FAST")
    seeded, *_ = run.found.trace
    assert seeded.step == "price_seed"
    assert seeded.cost > 2 * run.found.cost, "the seed leaves load unserved"
    assert run.value("online")[fast, ::4].tolist() == pytest.approx([0, 1, 0])


def test_a_large_market_with_no_unit_to_commit_clears(not_small):
    """As public bids are: thousands of curves, and no commitment data."""
    day = clear(hourly().unit("G", 200, 20).load(100))

    assert objective(day) == 24 * 100 * 20
