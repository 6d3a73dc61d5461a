import pytest

from tests.dame_models.settlement.stated import RT, amounts, simple


def two_loads(product, price_product=None, price=8, **settings):
    """L and M are scheduled at 100 MW each. G holds 40 MW of the product, which costs $80 a quarter-hour."""
    market = simple(**settings).load(100, name="M", forecast=None).award("M", 100).area_load(200)
    market.unit("H", 200, 20).award("H", 100).award("G", 40, product, "dam")
    return market.price(price, price_product or product, "dam")


@pytest.mark.parametrize(
    ("meters", "first", "second"),
    [
        ((100, 100), {}, {"L": 40, "M": 40}),
        ((110, 90), {"L": 20}, {"L": 33, "M": 27}),  # 2.5 MWh at the mean price; the other $60 as 110 : 90
        ((160, 120), {"L": 60, "M": 20}, {}),  # 20 MWh of deviation share the cost at $4
    ],
)
def test_tier_1_pays_the_lesser_rate_and_measured_demand_the_rest(meters, first, second):
    out = two_loads("iru", interval_minutes=60).meter("L", meters[0]).meter("M", meters[1]).settled()
    assert amounts(out, "iru_tier1", "00:45") == first
    assert amounts(out, "iru_tier2", "00:45") == second


def test_the_downward_cost_goes_first_to_load_below_its_schedule():
    out = two_loads("ird").meter("L", 110).meter("M", 90).settled()
    assert amounts(out, "ird_tier1", "00:00") == {"M": 20}
    assert amounts(out, "ird_tier2", "00:00") == {"L": 33, "M": 27}


def test_only_inflexible_changes_are_deviations_and_they_net_within_a_coordinator():
    market = simple()
    for name, kind in [("derated", "generator"), ("priced", "generator"), ("pushy", "generator"), ("wind", "ver")]:
        market.unit(name, 100, 20, kind).award(name, 50)
    for name, kind in [("untagged", "import"), ("tagless", "import"), ("no_show", "export"), ("eager", "export")]:
        market.unit(name, 100, 20, kind).award(name, 50)
    market.add("outages", name="derated", available_mw=46, market="rt").award("priced", 0, markets=RT)
    market.meter("priced", 30).bid("pushy", "energy", (58, None), market="rt").forecast("wind", 38, market="rt")
    market.add("tags", resource="untagged", mw=34).add("tags", resource="no_show", mw=30)
    market.bid("eager", "energy", (74, None), market="rt")
    market.unit("VS", 99, 0, "virtual_supply", sc="fund").unit("VD", 99, 99, "virtual_demand", sc="fund")
    rows = market.award("VS", 12).award("VD", 40).settled().table("net_deviations", "00:00")
    expected = {"derated": 1, "pushy": -2, "wind": 3, "untagged": 4, "no_show": -5, "eager": 6, "fund": -7}
    assert dict(rows.select("sc", "reserve_mwh").rows()) == expected


def test_tier_1_is_never_a_payment():
    market = two_loads("iru").add("outages", name="G", available_mw=100, market="rt").price(20, "fru", "fmm")
    out = market.meter("L", 150).meter("M", 50).settled()
    assert amounts(out, "iru_tier1") == {}
    assert amounts(out, "iru_tier2", "00:00") == {"L": -90, "M": -30}  # $200 taken back of $80 paid


def test_after_a_separate_ruc_virtual_supply_pays_for_rcu_with_underscheduled_load():
    market = two_loads("rcu", "ren", design="sequential").unit("V", 99, 0, "virtual_supply").award("V", 20)
    out = market.award("H", 80).meter("L", 110).meter("M", 90).settled()
    assert amounts(out, "rcu_tier1", "00:00") == {"V": 40, "L": 20}
    assert amounts(out, "rcu_tier2", "00:00") == {"L": 11, "M": 9}


def test_under_integrated_load_has_paid_for_the_rcu_behind_virtual_supply():
    out = two_loads("rcu", "ren").unit("V", 99, 0, "virtual_supply").award("V", 30).award("H", 70).settled()
    assert amounts(out, "dam_ren_energy", "00:00") == {"L": 200, "M": 200, "G": -200, "H": -140}
    assert amounts(out, "rcu_tier1") == amounts(out, "dam_imbalance_offset") == {}
    assert amounts(out, "rcu_tier2", "00:00") == {"L": 10, "M": 10}  # $80 less the $60 over


def test_rcd_mirrors_rcu():
    market = two_loads("rcd", "ren", -8, design="edam").unit("V", 99, 99, "virtual_demand").award("V", 20)
    out = market.award("H", 120).meter("L", 110).meter("M", 90).settled()
    assert amounts(out, "dam_rcd", "00:00") == {"G": -320}
    assert amounts(out, "rcd_tier1", "00:00") == {"V": 40, "M": 20}
    assert amounts(out, "rcd_tier2", "00:00") == {"L": 11, "M": 9}


def test_the_ren_price_on_net_virtual_demand_joins_the_cost_of_rcd():
    out = two_loads("rcd", "ren", -8).unit("V", 99, 99, "virtual_demand").award("V", 30).award("H", 130).settled()
    assert amounts(out, "rcd_tier2", "00:00") == {"L": 10, "M": 10}
    assert amounts(out, "rcu_tier2") == {}


def test_under_imbalance_reserve_load_pays_both_prices_and_the_rest_joins_the_reserve_cost():
    market = two_loads("iru", design="imbalance_reserve").price(2, "ird", "dam").unit("V", 99, 0, "virtual_supply")
    out = market.award("V", 30).award("H", 70).settled()
    assert amounts(out, "dam_firm_capacity", "00:00") == {"L": 150, "M": 150, "G": -150, "H": -105}
    assert amounts(out, "iru_tier1", "00:00") == {"V": 20}  # $80 less 30 MW x $8 / 4
    assert amounts(out, "ird_tier2", "00:00") == {"L": 7.5, "M": 7.5}


def test_firm_energy_has_no_tiers():
    out = two_loads("iru", design="firm_energy").meter("L", 150).meter("M", 50).settled()
    assert amounts(out, "iru_tier1") == {}
    assert amounts(out, "iru_tier2", "00:00") == {"L": 60, "M": 20}
    assert amounts(out, "firm_capacity_cost", "00:00") == {"L": 300, "M": 100}
