"""No-pay on delivery. G is scheduled at 100 MW day-ahead, and every reserve is paid $4."""

from tasks.showing.explain.charge import explain_charge
from tests.dame_models.settlement.stated import RT, amounts, simple


def holding(dispatch_mw, basis="delivery", **reserves_mw):
    market = simple(no_pay_basis=basis).award("G", dispatch_mw, markets=RT)
    for product, mw in reserves_mw.items():
        market.award("G", mw, product, "dam" if product in ("iru", "ird", "rcu") else ("dam", "fmm"))
        place = {"location": None} if product in ("spin", "reg_down") else {}
        market.price(4, "ren" if product == "rcu" else product, "dam", **place)
    return market


def taken(market):
    """MW taken back in the first quarter-hour: each costs $1."""
    return amounts(market.settled(), "no_pay", "00:00", by="item")


def test_reserve_is_taken_back_as_far_as_the_meter_fell_short():
    """rcu runs from 100 to 110 and iru on to 150. The dispatch is 130."""
    assert taken(holding(130, rcu=10, iru=40).meter("G", 118)) == {"iru": 12}
    assert taken(holding(130, rcu=10, iru=40).meter("G", 90)) == {"rcu": 10, "iru": 20}


def test_nothing_is_taken_without_the_setting_a_meter_or_a_dispatch_into_the_reserve():
    assert taken(holding(130, "offers", iru=40).meter("G", 100)) == {}
    assert taken(holding(130, iru=40)) == {}
    assert taken(holding(100, iru=40).meter("G", 60)) == {}
    assert taken(holding(160, iru=40).meter("G", 145)) == {}


def test_each_five_minutes_counts_by_itself():
    """Overshooting in the later intervals does not make up for the 30 MW missed in the first."""
    assert taken(holding(130, iru=40).meter("G", 145).meter("G", 100, start="00:00", end="00:05")) == {"iru": 10}


def test_downward_reserve_mirrors_it():
    assert taken(holding(70, ird=40).meter("G", 95)) == {"ird": 25}


def test_spin_is_dispatched_only_at_the_top_of_the_range():
    assert taken(holding(170, spin=20).meter("G", 100)) == {}
    assert taken(holding(195, spin=20).meter("G", 100)) == {"spin": 15}


def test_regulating_down_is_no_failure_to_deliver():
    assert taken(holding(130, iru=40, reg_down=5).meter("G", 118)) == {"iru": 7}


def test_the_score_counts_it_and_explain_shows_the_meter():
    out = holding(130, iru=40).meter("G", 120).settled()
    assert out.table("reserve_performance").rows() == [("G", 40 * 24, 30 * 24)]
    assert out.amount() == 0
    said = " ".join(explain_charge(out.day, "no_pay", resource="G", at="00:00"))
    assert "dispatched to 130 MW and metered at 120 MW" in said
