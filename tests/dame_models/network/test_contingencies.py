import numpy as np
import pytest

from dame_models.market_data.footprint import Footprint
from dame_models.network import Network, Topology
from dame_models.solver.search.diving import rounding_dive
from dame_models.solver.search.root import mir_cuts, relax
from tests.dame_models.first_hours import short_ifm
from tests.dame_models.hourly import clear, flow, hourly, objective, shortfalls, two_buses


def parallel(corrective=False, lost=("ONE", "TWO"), **columns):
    market = two_buses(None, load_mw=180).line("A", "B", 100, 0.1, "ONE", **columns)
    for branch in lost:
        market.add("contingencies", contingency=f"lose_{branch}", branch=branch, corrective=corrective)
    return market.line("A", "B", 100, 0.2, "TWO", **columns)


@pytest.mark.parametrize(("columns", "moved_mw"), [({"lost": ()}, 150), ({}, 100), ({"emergency_limit_mw": 130}, 130)])
def test_parallel_lines(columns, moved_mw):
    out = clear(parallel(**columns))
    assert (out.award("GA"), out.price(location="A"), out.price(location="B")) == (moved_mw, 20, 50)


def test_the_binding_contingency_is_named():
    out = clear(parallel(lost=["ONE"]))
    assert [flow(out, "TWO", contingency="lose_ONE", column=c) for c in ("flow_mw", "shadow_price")] == [100, 30]


def test_rows_of_one_name_go_out_together():
    market = two_buses(40).line("A", "B", branch="TWO").line("A", "B", branch="THREE")
    market.add("contingencies", contingency="tower", branch="TWO")
    assert clear(market.add("contingencies", contingency="tower", branch="THREE")).award("GA") == 40


def test_a_contingency_on_a_radial_line_is_skipped():
    out = clear(two_buses().add("contingencies", contingency="radial", branch="AB"))
    assert (out.award("GA"), out.price(location="A"), shortfalls(out)) == (60, 20, {})


def test_contingencies_apply_to_reliability_schedules():
    market = parallel().bid("L", "energy", (50, None), market="dam")
    out = clear(market.bid("GA", "rcu", (200, 1)).bid("GB", "rcu", (200, 6)))
    assert (out.award("GA", "rcu"), out.award("GB", "rcu")) == (50, 80)


def test_corrective_capacity_lets_flow_use_the_emergency_limit():
    """Each MW above 100 needs a MW down at A for $2 and a MW up at B for $3, and saves $30."""
    market = parallel(True, ["ONE"], emergency_limit_mw=130).bid("GA", "corrective", (99, 2))
    out = clear(market.bid("GB", "corrective", (99, 3)))
    assert (out.award("GA"), out.award("GA", "corrective"), out.award("GB", "corrective")) == (130, 30, 30)
    assert (out.price("corrective", "A"), out.price("corrective", "B")) == (2, 3)
    assert out.table("redispatch", "00:00").select("resource", "mw").rows() == [("GA", -30), ("GB", 30)]


def test_corrective_capacity_is_limited_to_twenty_minutes_of_ramp():
    market = parallel(True, ["ONE"], emergency_limit_mw=130).bid("GA", "corrective", (99, 2))
    out = clear(market.unit("SLOW", 50, 70, node="B", ramp_mw_per_min=0.6).bid("SLOW", "corrective", (99, 3)))
    assert (out.award("GA"), out.award("SLOW", "corrective"), out.price("corrective", "B")) == (112, 12, 28)


def test_with_no_corrective_bids_the_normal_limit_holds_after_the_contingency():
    assert clear(parallel(True, ["ONE"], emergency_limit_mw=130)).award("GA") == 100


@pytest.mark.parametrize("seed", range(5))
def test_outage_factors_agree_with_a_power_flow_on_what_is_left(seed):
    rng, market = np.random.default_rng(seed), hourly()
    for index, node in enumerate("ABCDEF"):
        market.node(node)
        for step in (1, 2):
            shift = {"phase_shift_deg": rng.uniform(-2, 2)}
            market.line(node, "ABCDEF"[(index + step) % 6], None, rng.uniform(0.05, 0.3), **shift)
    branches = Network(market.case(), Footprint(market.case())).branches
    whole, injection_mw = Topology(branches, np.ones(12, dtype=bool)), rng.uniform(-50, 50, (6, 1))
    injection_mw -= injection_mw.mean()
    lost = tuple(sorted(rng.choice(12, 2, replace=False).tolist()))
    (factors,) = whole.outage_factors([lost])
    left_mw = Topology(branches, ~np.isin(np.arange(12), lost)).flows(injection_mw)
    assert factors.flows_after(whole.flows(injection_mw))[0] == pytest.approx(left_mw)
    assert branches.incidence.T @ left_mw == pytest.approx(injection_mw)


def behind_a_weak_line(**unit):
    """A cheap unit at C can send only 40 MW. Losing any of the 30 lines from A to B does not change that."""
    market = two_buses(None).node("C").line("C", "B", 40).unit("BIG", 200, 1, node="C", **unit)
    for number in range(30):
        market.line("A", "B", branch=f"AB{number}").add("contingencies", contingency=f"c{number}", branch=f"AB{number}")
    return market


def test_an_overload_that_cannot_be_avoided_is_charged_after_every_contingency():
    out = clear(behind_a_weak_line(pmin_mw=50, must_run=True))
    assert out.table("shortfalls", "00:00", scenario="energy")["mw"].to_list() == pytest.approx([10] * 31)
    assert objective(out) == pytest.approx(24 * (50 * 20 + 31 * 10 * 5000))


def test_a_unit_too_large_for_its_line_is_left_off_without_a_row_for_every_contingency():
    run, horizon = short_ifm(behind_a_weak_line(pmin_mw=50, min_load_cost_per_h=50), 1)
    search = run.prepare(horizon, 0.01)
    list(search.take([relax, rounding_dive]))
    assert search.problem.best_cost == pytest.approx(100 * 20, abs=0.1)
    assert len(run.limits.keys) < 10


@pytest.mark.parametrize(("pmin_mw", "cost"), [(50, 100 * 20), (30, 300 + 10 * 1 + 60 * 20)])
def test_a_cut_keeps_the_relaxation_from_filling_a_line_with_a_fraction_of_a_unit(pmin_mw, cost):
    run, horizon = short_ifm(behind_a_weak_line(pmin_mw=pmin_mw, min_load_cost_per_h=300), 1)
    search = run.prepare(horizon, 0.01)
    bounds = [search.problem.bound for _ in search.take([relax, mir_cuts])]
    assert bounds[0] < 1500
    assert bounds[-1] == pytest.approx(cost, abs=0.1)
