import pytest

from tests.dame_models.settlement.stated import RT, Stated, amounts, simple

HELD = ("dam", "fmm")


@pytest.mark.parametrize(
    "product", ["reg_up", "reg_down", "spin", "non_spin", "mileage_up", "mileage_down", "corrective"]
)
def test_a_service_is_paid_day_ahead_and_its_increment_in_fmm_and_demand_pays_both(product):
    location = "SYSTEM" if product == "corrective" else None
    market = simple(interval_minutes=60).award("G", 10, product, "dam").award("G", 14, product, "fmm")
    if product.startswith("mileage"):
        market.award("G", 10, product.replace("mileage", "reg"), HELD)
    out = market.price(6, product, "dam", location).price(9, product, "fmm", location).settled()
    assert amounts(out, f"dam_{product}", "00:00") == {"G": -60}
    assert amounts(out, f"fmm_{product}", "00:15") == {"G": -9}
    assert amounts(out, f"{product}_cost", "00:15") == {"L": 24}


def test_a_service_that_fmm_buys_afresh_elsewhere_is_sold_back():
    market = simple().unit("H", 50, 40).award("G", 10, "spin", "dam").award("H", 10, "spin", "fmm")
    out = market.price(8, "spin", "dam", None).price(2, "spin", "fmm", None).settled()
    assert amounts(out, "fmm_spin", "00:00") == {"G": 5, "H": -5}
    assert amounts(out, "spin_cost", "00:00") == {"L": 20}


def test_a_zone_pays_its_own_premium_and_everyone_the_footprints_price():
    market = Stated().node("A", zone="Z").node("B").unit("G", 200, 0, node="A").unit("H", 200, 0, node="B")
    market.load(25, name="LA", node="A").load(75, name="LB", node="B", forecast=None).area_load(100)
    market.award("LA", 25).award("LB", 75).award("G", 20, "spin", HELD).award("H", 60, "spin", HELD)
    out = market.price(4, "spin", "dam", None).price(10, "spin", "dam", "Z").settled()
    assert amounts(out, "dam_spin", "00:00") == {"G": -50, "H": -60}
    assert amounts(out, "spin_cost", "00:00", item=None) == {"LA": 20, "LB": 60}
    assert amounts(out, "spin_cost", "00:00", item="Z") == {"LA": 30}


def reserved():
    """G is at 100 MW, with rcu to 120, iru to 150 and spin to 160, and ird down to 80."""
    market = simple().price(2, "ren", "dam").price(8, "iru", "dam").price(4, "ird", "dam")
    market.award("G", 20, "rcu", "dam").award("G", 30, "iru", "dam").award("G", 20, "ird", "dam")
    return market.award("G", 10, "spin", HELD).price(12, "spin", "dam", None)


def lost_mw(outcome):
    lines = outcome.table("ledger", "00:00", charge="no_pay")
    return {item: 4 * mwh for item, mwh in lines.select("item", "quantity").rows()}


@pytest.mark.parametrize(
    ("available_mw", "lost"),
    [
        (160, {}),
        (159.999999, {}),
        (150, {"iru": 10}),
        (125, {"iru": 30, "rcu": 5}),
        (90, {"iru": 30, "rcu": 20, "ird": 10}),
        (0, {"iru": 30, "rcu": 20, "ird": 20, "spin": 10}),
    ],
)
def test_an_outage_takes_imbalance_reserve_first_and_ancillary_services_last(available_mw, lost):
    assert lost_mw(reserved().add("outages", name="G", available_mw=available_mw, market="rt").settled()) == lost


@pytest.mark.parametrize(
    ("steps", "lost"),
    [
        ([(140, 20)], {"iru": 20}),
        ([(90, None), (200, 20)], {"ird": 10}),
        ([(130, None), (200, 20)], {"ird": 20, "rcu": 20, "iru": 10}),
        ([(200, None)], {"ird": 20, "rcu": 20, "iru": 30, "spin": 10}),
    ],
)
def test_capacity_outside_the_priced_real_time_bid_is_taken_back(steps, lost):
    assert lost_mw(reserved().bid("G", "energy", *steps, market="rt").settled()) == lost


def test_an_outage_that_only_rtd_saw_counts_for_its_share_of_the_quarter_hour():
    market = reserved().add("outages", name="G", available_mw=50, market="rtd", start="00:10", end="00:15")
    assert lost_mw(market.settled()) == {"iru": 10}  # the mean of 200, 200 and 50


def test_a_filled_bid_counts_as_offered():
    market = reserved()
    market.rows["bids"] = [{**row, "market": "dam"} for row in market.rows["bids"]]
    assert lost_mw(market.state("filled_bids", RT, resource="G", mw=150).settled()) == {}


def test_an_export_and_storage_lose_capacity_in_their_own_directions():
    market = simple().unit("X", 60, 50, "export").unit("B", 40, 20, "storage", pmin_mw=-40).price(8, "iru", "dam")
    market.award("X", 50).award("X", 30, "iru", "dam").bid("X", "energy", (45, None), (60, 50), market="rt")
    market.award("B", 30, "ird", "dam").price(4, "ird", "dam").add("outages", name="B", available_mw=10, market="rt")
    assert amounts(market.settled(), "no_pay", "00:00") == {"X": 50, "B": 20}  # 25 MW x $8 and 20 MW x $4


@pytest.mark.parametrize(("ramp_price", "taken"), [(5, 20), (20, 50)])
def test_imbalance_reserve_is_taken_back_at_the_higher_price_and_lowers_its_own_cost(ramp_price, taken):
    market = reserved().add("outages", name="G", available_mw=150, market="rt", end="12:00")
    out = market.price(ramp_price, "fru", "fmm").settled()
    assert amounts(out, "no_pay", "00:00") == {"G": taken}
    assert amounts(out, "iru_tier2", "00:00") == {"L": 60 - taken}
    assert out.table("reserve_performance").rows() == [("G", 50 * 24, 50 * 24 - 10 * 12)]


def test_regulation_on_outage_loses_its_mileage_too_and_is_not_bought_back_twice():
    market = simple().unit("H", 50, 40).award("H", 10, "reg_up", "dam").award("H", 20, "mileage_up", "dam")
    market.price(8, "reg_up", "dam", None).price(1, "mileage_up", "dam", None).price(20, "reg_up", "fmm", None)
    out = market.award("G", 10, "reg_up", "fmm").add("outages", name="H", market="rt").settled()
    assert amounts(out, "no_pay", "00:00", by="item") == {"reg_up": 20, "mileage_up": 5}
    assert amounts(out, "fmm_reg_up", "00:00") == {"G": -50}
    assert amounts(out, "reg_up_cost", "00:00") == {"L": 50}


def test_capacity_that_paid_a_negative_price_gains_nothing_by_failing():
    out = reserved().price(-3, "ren", "dam").add("outages", name="G", market="rt").settled()
    assert amounts(out, "dam_rcu", "00:00") == {"G": 15}
    assert amounts(out, "no_pay", item="rcu") == {}
