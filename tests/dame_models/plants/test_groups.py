"""Group limits, worked by hand. All inputs are made up."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, shortfalls
from tests.dame_models.verify.corrupt import assert_caught, change, drop, shift
from tests.markets import SHORT_HORIZONS
from tests.random_markets import DESIGNS


def group(market, name="PLANT", **weights):
    for resource, weight in weights.items():
        market.add("groups", group_name=name, resource=resource, weight=weight)
    return market


def one_connection(design="sequential", **settings):
    market = hourly(design, **settings).unit("S", 100, 0).unit("H", 50, 10).unit("G", 200, 40).load(200)
    return group(market, S=1, H=1).add("group_limits", group_name="PLANT", max_mw=120)


def shadow_prices(out, market="dam", at="00:00"):
    rows = out.table("binding_groups", at, market=market)
    return [(*key, round(price, 2)) for *key, price in rows.select("pass_name", "binding_side", "shadow_price").rows()]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_group_limit_has_a_shadow_price_that_is_not_in_the_nodal_price(design):
    out = clear(one_connection(design))
    assert [out.award(name) for name in "SHG"] == [100, 20, 80]
    assert ("ifm", 1, 30) in shadow_prices(out)
    if design in ("sequential", "edam"):
        assert (out.price(), out.price(part="congestion")) == (40, 0)


def test_real_time_keeps_the_limit_as_it_learns_it():
    """From 00:30 the limit is 110, known ten minutes before."""
    market = one_connection(**SHORT_HORIZONS)
    out = first_hours(market.add("group_limits", group_name="PLANT", max_mw=110, start="00:30", known_at="00:20"))
    times = (("rtd", "00:25"), ("fmm", "00:30"), ("rtd", "00:30"))
    assert [out.award("H", market=each, at=at) for each, at in times] == [20, 10, 10]
    assert shadow_prices(out, "rtd") == [("rtd", 1, 30)]


def test_upward_reserve_uses_the_upper_limit():
    """Only H sells spin. Its 15 MW displace H's energy, so spin costs its $1 bid and the $30 shadow price."""
    out = clear(one_connection().bid("H", "spin", (50, 1)).require("spin", 15))
    assert (out.award("H"), out.award("H", "spin"), out.price("spin")) == (5, 15, 31)


def test_downward_reserve_uses_the_lower_limit():
    market = hourly().unit("G", 200, 20).unit("BURN", 100, 50).load(100).bid("BURN", "reg_down", (50, 1))
    group(market, BURN=2).add("group_limits", group_name="PLANT", min_mw=60).require("reg_down", 10)
    out = clear(market)
    assert (out.award("BURN"), out.price(), out.price("reg_down")) == (40, 20, 31)
    assert shadow_prices(out) == [("ifm", -1, 15)]


def test_a_battery_takes_the_sun_that_the_connection_cannot_carry():
    """For two hours the sun gives 100 MW behind a connection of 70. The battery stores the rest, and sells it later."""
    market = hourly().unit("G", 200, 40).load(150).unit("SUN", 100, 0, "ver").forecast("SUN", 0)
    market.forecast("SUN", 100, start="11:00", end="13:00")
    market.unit("B", 50, kind="storage", pmin_mw=-50, energy_mwh=200, initial_mwh=0).bid("B", "energy", (0, 0), (50, 5))
    out = clear(group(market, SUN=1, B=1).add("group_limits", group_name="PLANT", min_mw=0, max_mw=70))
    assert (out.award("SUN", at="11:00"), out.award("B", at="11:00"), out.price(at="11:00")) == (100, -30, 40)
    assert out.table("awards", resource="G", product="energy")["mw"].sum() == pytest.approx(150 * 24 - 200)


def test_ruc_buys_no_capacity_that_the_group_could_not_deliver():
    market = one_connection().forecast("ISO", 230, start="00:00", end="01:00")
    out = clear(market.bid("H", "rcu", (50, 1)).bid("G", "rcu", (100, 8)))
    assert (out.award("H", "rcu"), out.award("G", "rcu")) == (0, 30)


def test_a_negative_weight_ties_an_export_to_its_source():
    market = hourly().unit("G", 200, 20).unit("OWN", 30, 25).unit("X", 100, 60, "export").load(100)
    out = clear(group(market, X=1, OWN=-1).add("group_limits", group_name="PLANT", max_mw=0))
    assert (out.award("X"), out.award("OWN"), shadow_prices(out)) == (30, 30, [("ifm", 1, 40)])


def test_a_limit_below_must_run_output_is_relaxed_and_listed_once():
    market = hourly().unit("MILL", 80, 10, pmin_mw=50, must_run=True).unit("G", 200, 40).load(100)
    group(market, MILL=1).add("group_limits", group_name="PLANT", max_mw=30)
    assert shortfalls(clear(market)) == {"group_limit": 20}
    assert shortfalls(first_hours(market), market="rtd") == {"group_limit": 20}


def test_an_eim_area_plans_within_its_group_limit_and_is_tested_within_it():
    market = hourly(**SHORT_HORIZONS).add("areas", area="ISO").add("areas", area="E", role="eim")
    market.node("i", area="ISO").node("e", area="E").unit("G", 300, 30, node="i").load(100, node="i").forecast("E", 100)
    market.unit("A", 100, 10, node="e").unit("B", 100, 50, node="e")
    out = first_hours(group(market, A=1).add("group_limits", group_name="PLANT", max_mw=60))
    assert out.table("eim_schedules", "00:00")["mw"].to_list() == pytest.approx([60, 40])
    test = out.table("sufficiency", "00:00", area="E", test="capacity", direction="up")
    assert test["available_mw"].item() == 60


def test_the_offers_test_counts_what_the_group_can_deliver():
    out = one_connection().run("sufficiency")
    assert out.table("sufficiency", "00:00", test="offers", direction="up")["available_mw"].item() == 320


@pytest.fixture(scope="module")
def cleared_day():
    return clear(one_connection()).day


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (change("case.group_limits", {}, max_mw=110), "group_limit: excess over its limits"),
        (change("case.groups", {"resource": "H"}, weight=0.5), "shadow_price: to spare"),
        (drop("binding_groups", interval_start="03:00"), "price_support: H"),
        (shift("binding_groups", {}, shadow_price=5), "price_support: H"),
    ],
)
def test_verification_refuses(cleared_day, spoil, expected):
    assert_caught(spoil(cleared_day), "day_ahead", expected)
