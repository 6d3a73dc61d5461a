"""Single steps of the commitment search, on markets small enough to work out by hand. Every input is made up."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from dame_models.day_ahead.seeding import hourly_seed
from dame_models.solver.search import diving, neighbourhoods
from dame_models.solver.search.branching import Tree
from tests.dame_models.first_hours import short_ifm
from tests.dame_models.hourly import clear, demand, hourly, objective


def rounded_up(need_mw, units):
    """An hour that needs some MW beyond a $20 unit's 90, from (MW, start cost) units that also bid $20."""
    market = hourly().unit("BASE", 90, 20).unit("PEAK", 500, 200).load(90 + need_mw)
    for number, (pmax_mw, startup_cost) in enumerate(units):
        market.unit(f"G{number}", pmax_mw, 20, pmin_mw=1, min_load_cost_per_h=20, startup_cost=startup_cost)
    run, horizon = short_ifm(market, 1)
    search = run.prepare(horizon, 0.01)
    problem = search.problem
    problem.bound = search.relax()
    relaxed = problem.values
    diving.round_up(problem, relaxed, problem.lower, problem.upper)
    return problem, relaxed


@pytest.mark.parametrize(
    ("startup_cost", "node_limit", "bound"),
    [(30, 100, 2030), (30, 0, 2003), (300, 100, 2030)],
    ids=["near", "no nodes", "far"],
)
def test_a_probe_lifts_the_bound_only_where_the_gap_is_nearly_closed(startup_cost, node_limit, bound):
    """The relaxation buys a tenth of the start. Energy costs $2,000."""
    problem, relaxed = rounded_up(10, [(100, startup_cost)])

    Tree(problem, relaxed, problem.bound, node_limit).probe()

    assert (problem.best_cost, problem.bound) == pytest.approx((2000 + startup_cost, bound), abs=0.01)


def test_the_best_rounding_drops_a_sliver_that_rounding_up_keeps():
    """The last MW takes 1% of a $1,000 start in the relaxation, and is cheaper from the $200 unit."""
    problem, relaxed = rounded_up(1, [(100, 1000)])
    assert problem.best_cost == pytest.approx(91 * 20 + 1000, abs=0.01)

    neighbourhoods.round_best(problem, relaxed)

    assert problem.best_cost == pytest.approx(90 * 20 + 200, abs=0.01)


def test_the_second_hourly_seed_allows_for_a_step_on_the_hour(monkeypatch):
    """SLOW climbs 60 MW in an hour, so a 50 MW step seems to need no other unit. In 15 minutes it climbs only 15."""
    monkeypatch.setattr("dame_models.day_ahead.seeding._WORTH_SEEDING_CELLS", 1)
    market = hourly(interval_minutes=15).unit("SLOW", 300, 20, ramp_mw_per_min=1).load(100)
    market.unit("FAST", 100, 30, pmin_mw=10, min_load_cost_per_h=300, startup_cost=50)
    run, horizon = short_ifm(demand(market, 150, "01:00", "03:00"), 3)

    with ThreadPoolExecutor(1) as beside:
        seeds = list(hourly_seed(run.families, horizon, beside).online)

    fast = list(horizon.fleet.names).index("FAST")
    assert [online[fast, ::4].tolist() for online in seeds] == [[False, False, False], [False, True, False]]


def test_a_large_market_with_no_unit_to_commit_clears(monkeypatch):
    """As public bids are: thousands of curves, and no commitment data."""
    monkeypatch.setattr("dame_models.solver.search.branching.STANDARD_COLUMNS", 1)

    day = clear(hourly().unit("G", 200, 20).load(100))

    assert objective(day) == 24 * 100 * 20
