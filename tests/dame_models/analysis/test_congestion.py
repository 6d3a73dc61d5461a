import pytest

from dame_models.analysis.congestion import binding_limits
from dame_models.verify.cleared import Cleared
from tests.dame_models.hourly import clear, hourly, two_buses


def limits(market, location, product="energy"):
    run = Cleared(clear(market).day, "dam")
    index = run.footprint.locations.index(location)
    found = binding_limits(run, product, index, 0)
    assert sum(limit.effect for limit in found) == pytest.approx(run.price(product, "congestion")[index, 0], abs=1e-4)
    return [(x.kind, x.name, x.contingency, round(x.shadow_price, 3), round(x.shift_factor, 4)) for x in found]


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_shift_factor_is_toward_the_limit_whichever_way_the_line_points(ends):
    assert limits(two_buses(None).line(*ends, 60), "A") == [("line", ends, None, 30, 1)]


def test_in_a_triangle_two_thirds_of_a_mw_take_the_direct_line():
    market = two_buses(None).node("C").line("A", "B", 40).line("A", "C").line("C", "B")
    assert limits(market, "A") == [("line", "AB", None, 45, 0.6667)]
    assert limits(market, "C") == [("line", "AB", None, 45, 0.3333)]


def test_after_a_contingency_the_other_line_takes_all():
    market = two_buses(None, 150).line("A", "B", 100, branch="ONE").line("A", "B", 500, 0.2, branch="TWO")
    assert limits(market.add("contingencies", contingency="K", branch="TWO"), "A") == [("line", "ONE", "K", 30, 1)]


def test_an_import_limit_counts_against_the_share_of_load_outside_the_area():
    market = hourly().node("A", area="X").node("B", area="Y").add("transfer_limits", area="Y", import_mw=10)
    market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B")
    market.load(75, node="A", area="X").load(25, name="M", node="B", area="Y")
    assert limits(market, "B") == [("transfer", "Y", None, 30, -0.75)]


@pytest.mark.parametrize(("design", "product"), [("integrated", "ren"), ("integrated", "iru"), ("edam", "energy")])
def test_reserve_behind_a_full_line_is_accounted_for_in_every_price(design, product):
    market = two_buses(design=design).require("iru", 20).bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 40))
    market.bid("GA", "rcu", (50, 1)).bid("GB", "rcu", (50, 6)).bid("GA", "rcd", (50, 1)).bid("GB", "rcd", (50, 9))
    assert {name for _, name, *_ in limits(market, "A", product)} == {"AB"}
