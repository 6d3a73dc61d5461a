import pytest

from tests.dame_models.first_hours import settled_hours
from tests.dame_models.settlement.stated import RT, Stated, amounts, simple
from tests.markets import SHORT_HORIZONS, Market


def two_areas(role="edam"):
    """In each area a unit serves 100 MW of load at $40."""
    market = Stated().add("areas", area="ISO").add("areas", area="E", role=role)
    for area, node in (("ISO", "A"), ("E", "B")):
        market.node(node, area=area).price(40, location=node).area_load(100, area=area)
        market.unit(f"G{node}", 200, 40, node=node).load(100, name=f"L{node}", node=node, area=area)
        if area == "E" and role == "eim":
            market.base(f"G{node}", 100).base(f"L{node}", 100).award(f"G{node}", 100, markets=RT)
        else:
            market.award(f"G{node}", 100).award(f"L{node}", 100)
    return market


def transfer(market, mw, markets=RT):
    return market.state("transfers", markets, area="E", import_mw=mw).state(
        "transfers", markets, area="ISO", import_mw=-mw
    )


def offsets(outcome):
    lines = outcome.table("ledger", "00:00").select("charge", "sc", "amount").rows()
    return {(charge, sc): amount for charge, sc, amount in lines if charge.endswith("offset")}


def test_marginal_losses_collect_more_than_losses_cost():
    market = (
        Stated().node("A").node("B").unit("G", 200, 0, node="A").load(100, node="B").award("G", 102).award("L", 100)
    )
    out = market.area_load(100, loss_mw=2).price(48, location="A", loss=-2).price(50, location="B").settled()
    assert offsets(out) == {("dam_loss_offset", "L"): -26}  # (102 x 2 - 2 x 50) / 4


def test_demand_gets_back_what_it_paid_for_day_ahead_power_that_was_short():
    out = simple(price=1000).award("G", 90).settled()
    assert offsets(out) == {("dam_imbalance_offset", "L"): -2500}


def test_a_transfer_at_the_energy_component_leaves_neither_area_an_offset():
    market = (
        transfer(transfer(two_areas(), 20), 32, "rtd")
        .price(70, markets="rtd", location="A")
        .price(70, markets="rtd", location="B")
    )
    market.award("GA", 120, markets="fmm").award("GB", 80, markets="fmm")
    assert offsets(market.award("GA", 132, markets="rtd").award("GB", 68, markets="rtd").settled()) == {}


def test_real_time_congestion_and_losses_stay_in_the_area_that_collected_them():
    market = transfer(two_areas(), 20).award("GA", 120, markets=RT).area_load(120, RT, "E")
    market.price(30, markets=RT, location="A", congestion=-8, loss=-2).price(
        52, markets=RT, location="B", congestion=12
    )
    expected = {("rt_congestion_offset", "LA"): -40, ("rt_loss_offset", "LA"): -10, ("rt_congestion_offset", "LB"): -60}
    assert offsets(market.settled()) == expected


def test_an_area_pays_for_its_own_conformance_wherever_it_was_generated():
    market = transfer(two_areas(), 10).award("GA", 110, markets=RT).area_load(100, RT, "E", conformance_mw=10)
    assert offsets(market.settled()) == {("rt_imbalance_offset", "LB"): 100}


def test_an_eim_area_pays_for_base_schedules_that_do_not_balance():
    assert offsets(two_areas("eim").base("GB", 80).settled()) == {("rt_imbalance_offset", "LB"): 200}


def test_an_eim_area_pays_for_a_base_transfer_that_nobody_sends():
    market = transfer(two_areas("eim"), 30).add("base_transfers", area="E", import_mw=30).base("GB", 70)
    out = market.award("GB", 70, markets=RT).award("GA", 130, markets=RT).settled()
    assert offsets(out) == {("transfer_offset", "LB"): 300}


def test_day_ahead_costs_pass_eim_areas_by():
    market = two_areas("eim").award("GA", 10, "iru", "dam").price(8, "iru", "dam", "A")
    out = market.award("GA", 10, "fru", "fmm").price(8, "fru", "fmm", "A").meter("LB", 100).settled()
    assert amounts(out, "iru_tier2", "00:00") == {"LA": 20}
    assert amounts(out, "fru_cost", "00:00") == {"LA": 10, "LB": 10}


def test_an_area_that_spans_islands_still_balances():
    """The ISO's price is the mean of $40 and $80, but it exports from the $40 island."""
    market = transfer(two_areas(), 10).node("C", area="ISO").load(0, name="LC", node="C", forecast=None)
    out = market.price(80, location="C").award("GA", 110, markets=RT).award("GB", 90, markets=RT).settled()
    expected = {("rt_imbalance_offset", "LA"): -50, ("transfer_offset", "LA"): 25, ("transfer_offset", "LB"): 25}
    assert offsets(out) == expected


@pytest.mark.parametrize("load", [False, True])
def test_with_no_measured_demand_the_iso_takes_the_pool(load):
    market = Stated().unit("G", 200, 20).forecast("ISO", 100).area_load(100).award("G", 100, markets=RT).price(30)
    out = (market.load(0, forecast=None).meter("L", 1e-6) if load else market).settled()
    line = out.table("ledger", "00:00", charge="rt_imbalance_offset")
    assert line.select("sc", "quantity", "amount").rows() == [("ISO", 1, 750)]


@pytest.mark.slow
def test_the_engines_ledger_balances_with_islands_a_surplus_and_an_area_without_a_load():
    market = Market(interval_minutes=60, **SHORT_HORIZONS)
    market.node("A", area="ISO").node("B", area="E").node("C", area="ISO").node("D", area="ISO")
    market.line("A", "B").line("C", "D").forecast("E", 10).unit("G", 200, 20, node="A")
    market.load(50, node="A", forecast=100).load(50, name="M", node="C", forecast=None)
    out = settled_hours(market.unit("BIG", 80, 30, node="D", pmin_mw=70, must_run=True), 2)
    surplus = out.table("shortfalls", "00:00", market="dam", constraint_name="power_balance_surplus")
    assert surplus["mw"].sum() > 0
    assert amounts(out, "dam_imbalance_offset")
    assert amounts(out, "rt_imbalance_offset", item="E").keys() == {"ISO"}
    assert out.amount() == 0
