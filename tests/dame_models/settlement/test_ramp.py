import pytest

from tests.dame_models.settlement.stated import RT, amounts, simple


def test_rtd_nets_a_third_of_fmms_movement_at_the_difference_of_the_ramp_prices():
    market = simple().state("movements", "fmm", resource="G", mw=30).state("movements", "rtd", resource="G", mw=4)
    market.area_load(100, "fmm", movement_mw=18).area_load(100, "rtd", movement_mw=6)
    out = market.price(10, "fru", RT).price(2, "frd", "fmm").price(4, "frd", "rtd").settled()
    assert amounts(out, "movement", "00:00", item="fmm") == {"G": -60, "L": 36}
    assert amounts(out, "movement", "00:00", item="rtd") == {"G": 3}
    assert amounts(out, "movement_cost", "00:00") == {"L": 15}


@pytest.mark.parametrize(("product", "sign"), [("fru", 1), ("frd", -1)])
@pytest.mark.parametrize(("beyond_mw", "taken"), [(6, 3), (40, 7), (-6, 0)])
def test_flexible_ramp_is_netted_and_taken_back_where_uninstructed_energy_used_it(product, sign, beyond_mw, taken):
    market = simple().award("G", 30, product, "fmm").award("G", 14, product, "rtd").meter("G", 100 + sign * beyond_mw)
    out = market.price(8, product, "fmm").price(6, product, "rtd").settled()
    assert [out.amount("00:00", charge=product, item=item) for item in ("fmm", "rtd", "overlap")] == [-60, -2, taken]
    assert amounts(out, f"{product}_cost", "00:00") == {"L": 66 - 3 * taken}


def test_regulation_energy_does_not_take_flexible_ramp_back():
    market = simple().award("G", 12, "fru", "rtd").price(6, "fru", "rtd").award("G", 10, "reg_up", "fmm")
    assert amounts(market.meter("G", 112).settled(), "fru", "00:00", item="overlap") == {"G": 1}


@pytest.mark.parametrize(
    ("enabled", "fmm_mw", "bought"),
    [(False, 125, {}), (True, 105, {}), (True, 125, {"fru": 30}), (True, 190, {"fru": 40}), (True, 94, {"frd": 6})],
)
def test_deployed_imbalance_reserve_buys_back_the_ramp_price_by_a_setting(enabled, fmm_mw, bought):
    market = simple(imbalance_reserve_buy_back=enabled).award("G", fmm_mw, markets=RT)
    market.award("G", 10, "rcu", "dam").award("G", 20, "iru", "dam").award("G", 20, "ird", "dam")
    lines = market.price(8, "fru", "fmm").price(4, "frd", "fmm").settled().table("ledger", "00:00", item="buy_back")
    assert dict(lines.select("charge", "amount").rows()) == bought
