import pytest

from tests.dame_models.settlement.stated import Stated, amounts


def congested(**settings):
    """60 MW flow from A at $20 to B at $50."""
    market = Stated(interval_minutes=60, **settings).node("A").node("B").unit("G", 99, 20, node="A").load(60, node="B")
    market.price(20, location="A", congestion=-30).price(50, location="B")
    return market.award("G", 60).award("L", 60).area_load(60)


def test_caisos_example_of_crrs_on_reliability_energy():
    market = Stated(interval_minutes=60).node("LOAD").load(900, forecast=1000, node="LOAD").award("L", 900)
    market.area_load(1000).price(20, "ren", "dam", "LOAD")
    for name, mw, price in (("A", 150, 15), ("B", 500, 10), ("C", 250, 5)):
        market.node(name).unit(name, 600, 0, node=name).award(name, mw).price(price, "ren", "dam", name, price - 20)
        market.add("crrs", crr=f"from_{name}", sc="L", source=name, sink="LOAD", mw=mw)
    out = market.award("A", 50, "rcd", "dam").award("C", 150, "rcu", "dam").settled()
    assert amounts(out, "dam_ren_energy", "00:00") == {"A": -2250, "B": -5000, "C": -1250, "L": 18000}
    assert amounts(out, "dam_rcd", "00:00") == {"A": 750}
    assert amounts(out, "dam_rcu", "00:00") == {"C": -750}
    assert amounts(out, "crr", "00:00", by="item") == {"from_A": -750, "from_B": -5000, "from_C": -3750}
    assert amounts(out, "dam_congestion_offset") == {}


@pytest.mark.parametrize(
    ("source", "sink", "kind", "mw", "owed"),
    [
        ("A", "B", "obligation", 40, -1200),
        ("A", "B", "option", 80, -2400),
        ("B", "A", "obligation", 10, 300),
        ("B", "A", "option", 10, 0),
    ],
)
def test_demand_gets_the_rent_that_crrs_leave_or_funds_what_they_overdraw(source, sink, kind, mw, owed):
    out = congested().add("crrs", crr="R", sc="fund", source=source, sink=sink, mw=mw, kind=kind).settled()
    assert out.amount("00:00", charge="crr", sc="fund") == owed
    assert amounts(out, "dam_congestion_offset", "00:00") == {"L": (-owed - 1800) / 4}


def test_congestion_in_a_separate_ruc_is_no_part_of_a_crr():
    market = congested(design="sequential").price(-7, "ren", "dam", "A", congestion=-7)
    out = market.add("crrs", crr="R", sc="fund", source="A", sink="B", mw=10).settled()
    assert amounts(out, "crr", "00:00") == {"fund": -300}


def test_a_crr_may_change_hands_during_an_interval():
    market = congested().add("crrs", crr="R", sc="first", source="A", sink="B", mw=10)
    out = market.add("crrs", crr="R", sc="second", source="A", sink="B", mw=20, start="01:15", end="03:00").settled()
    assert amounts(out, "crr", "01:00") == {"first": -75, "second": -450}
    assert amounts(out, "crr", "03:00") == {"first": -300}


def test_the_seller_of_a_trade_pays_the_buyer_the_day_ahead_price():
    trade = {"trade": "T", "seller": "G", "buyer": "L", "location": "B", "mw": 25, "start": "06:00", "end": "08:00"}
    assert amounts(congested().add("trades", **trade).settled(), "trade") == {"G": 2500, "L": -2500}
