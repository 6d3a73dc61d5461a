import pytest

from tests.dame_models.hourly import clear, hourly, shortfalls

UPWARD = ("reg_up", "spin", "non_spin")


def offering(**bids):
    market = hourly().unit("G", 400, 30).load(100)
    for product, step in bids.items():
        market.bid("G", product, step)
    return market


def needing(market):
    for product in UPWARD:
        market.require(product, 10)
    return market


def test_each_requirement_is_its_own_need():
    out = clear(needing(offering(reg_up=(50, 9), spin=(50, 5), non_spin=(50, 2))))
    assert [(out.award("G", product), out.price(product)) for product in UPWARD] == [(10, 9), (10, 5), (10, 2)]


def test_better_services_fill_lower_needs():
    out = clear(needing(offering(reg_up=(50, 3), spin=(50, 5), non_spin=(4, 2))))
    assert [(out.award("G", product), out.price(product)) for product in UPWARD] == [(26, 3), (0, 3), (4, 3)]


def test_a_price_sums_the_penalties_of_the_rows_it_serves():
    out = clear(needing(offering(reg_up=(4, 3))).require("reg_down", 7))
    assert [out.price(product) for product in (*UPWARD, "reg_down")] == [800, 600, 500, 500]
    assert shortfalls(out) == {"reg_up": 6, "spin": 16, "non_spin": 26, "reg_down": 7}


def test_a_price_includes_the_energy_margin_given_up():
    market = hourly().unit("G", 100, 20).bid("G", "spin", (50, 2)).unit("H", 100, 45).load(150)
    out = clear(market.require("spin", 10))
    assert (out.award("G"), out.price(), out.price("spin")) == (90, 45, 27)


def test_the_three_upward_services_share_ten_minutes_of_ramp():
    market = hourly().unit("G", 400, 30, ramp_mw_per_min=2.5, ramp_down_mw_per_min=0.5).load(100)
    for product in (*UPWARD, "reg_down"):
        market.bid("G", product, (50, 1))
    assert shortfalls(clear(needing(market).require("reg_down", 10))) == {"non_spin": 5, "reg_down": 5}


def test_regions_nest():
    market = hourly().node("A", area="ISO").node("B", area="X").node("C", area="X", zone="Z").load(50, node="A")
    for node, price, region, mw in (("A", 1, None, 60), ("B", 4, "X", 30), ("C", 9, "Z", 10)):
        market.unit(node * 2, 200, 20, node=node).bid(node * 2, "spin", (50, price)).require("spin", mw, region=region)
    out = clear(market)
    assert [out.award(name, "spin") for name in ("AA", "BB", "CC")] == [30, 20, 10]
    assert [out.price("spin", region) for region in (None, "X", "Z")] == [1, 4, 9]
    assert out.table("awards", "00:00", product="spin")["priced_at"].to_list() == [None, "X", "Z"]


def test_contingency_reserve_as_a_share_of_load_is_half_spinning():
    market = hourly(contingency_reserve_share=0.063).unit("G", 2000, 30).load(1000)
    out = clear(market.bid("G", "spin", (99, 5)).bid("G", "non_spin", (99, 2)))
    assert (out.award("G", "spin"), out.award("G", "non_spin")) == (31.5, 31.5)


def test_self_provision_comes_before_any_bid_and_sets_no_price():
    market = offering(spin=(50, 4)).unit("OWN", 100, 10).bid("OWN", "spin", (15, None))
    out = clear(market.require("spin", 20).require("spin", 8, start="01:00"))
    assert (out.award("OWN", "spin"), out.award("OWN"), out.award("G", "spin"), out.price("spin")) == (15, 85, 5, 4)
    assert out.award("OWN", "spin", at="01:00") == 8


@pytest.mark.parametrize(("need_mw", "regulation_mw", "mileage_mw"), [(5, 10, 10), (25, 10, 25), (45, 15, 45)])
@pytest.mark.parametrize("side", ["up", "down"])
def test_mileage_lies_between_regulation_and_its_multiple(side, need_mw, regulation_mw, mileage_mw):
    regulation, mileage = f"reg_{side}", f"mileage_{side}"
    market = hourly().unit("G", 400, 30, mileage_multiplier=3).load(100).bid("G", regulation, (50, 6))
    out = clear(market.bid("G", mileage, (200, 1)).require(regulation, 10).require(mileage, need_mw))
    assert (out.award("G", regulation), out.award("G", mileage)) == (regulation_mw, mileage_mw)
    assert (out.price(regulation), out.price(mileage)) == {5: (7, 0), 25: (6, 1), 45: (0, 3)}[need_mw]


def test_regulation_is_bought_for_its_mileage_alone():
    out = clear(offering(reg_up=(50, 6), mileage_up=(50, 1)).require("mileage_up", 10))
    assert (out.award("G", "reg_up"), out.price("mileage_up"), shortfalls(out)) == (10, 7, {})


@pytest.mark.parametrize(
    ("columns", "non_spin_mw", "rcu_mw"),
    [
        ({"start_time_min": 4}, 16, 66),
        ({"start_time_min": 10.5}, 0, 59.5),
        ({"start_time_min": 61}, 0, 0),
        ({"start_time_min": 4, "min_down_min": 90, "initial_status_min": -10}, 0, 0),
    ],
)
def test_an_offline_unit_gives_its_minimum_plus_the_ramp_left_after_starting(columns, non_spin_mw, rcu_mw):
    market = hourly("integrated").unit("G", 100, 30).load(100, forecast=180).require("non_spin", 40)
    market.unit("CT", 90, 80, pmin_mw=10, ramp_mw_per_min=1, startup_cost=1e7, **columns)
    out = clear(market.bid("CT", "non_spin", (90, 1)).bid("CT", "rcu", (90, 1)))
    assert (out.award("CT", "non_spin"), out.award("CT", "rcu"), any(out.online("CT"))) == (non_spin_mw, rcu_mw, False)


def test_a_shortfall_with_no_penalty_is_only_what_is_lacking():
    market = hourly("integrated", frp_up_penalty=0).unit("G", 200, 20).load(100)
    out = clear(market.bid("G", "iru", (30, None)).require("iru", 40))
    assert (out.award("G", "iru"), shortfalls(out)) == (30, {"iru": 10})
