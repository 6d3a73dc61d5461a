from datetime import date

import pytest

from tests.dame_models.settlement.stated import RT, Stated, amounts, simple


def with_eim(base_mw=100, price=40, role="iso"):
    market = Stated().add("areas", area="E", role="eim").add("areas", area="ISO", role=role)
    market.node("A", area="ISO").node("B", area="E").load(50, node="A").load(base_mw, name="EL", node="B", area="E")
    market.area_load(50).area_load(base_mw, area="E").base("EL", base_mw)
    return market.price(price, location="A").price(price, location="B")


@pytest.mark.parametrize(
    ("base_mw", "meter_mw", "owed"),
    [
        (100, 105, 0),
        (100, 108, 20),
        (100, 110, 25),
        (100, 120, 200),
        (100, 92, 20),
        (100, 80, 100),
        (10, 12, 0),
        (10, 13, 30),
        (-100, -96, 0),
    ],
)
def test_eim_load_far_off_its_base_schedule_pays_the_other_areas(base_mw, meter_mw, owed):
    out = with_eim(base_mw).meter("EL", meter_mw).settled()
    assert out.amount("00:00", charge="scheduling_penalty", resource="EL") == owed
    assert out.amount("00:00", charge="scheduling_penalty_credit", sc="L") == -owed
    assert amounts(out, "scheduling_penalty", resource="L") == {}


def test_passing_the_balancing_test_spares_that_quarter_hour():
    market = with_eim().meter("EL", 120)
    for direction in ("up", "down"):
        market.state("sufficiency", "fmm", area="E", test="balancing", direction=direction, passed=True)
    market.state("sufficiency", "fmm", "05:00", "05:15", area="E", test="balancing", direction="up", passed=False)
    assert amounts(market.settled(), "scheduling_penalty") == {"EL": 200}


def test_an_areas_loads_are_tested_together():
    market = with_eim().load(100, name="EM", node="B", forecast=None).base("EM", 100).meter("EL", 130).meter("EM", 86)
    assert amounts(market.settled(), "scheduling_penalty", "00:00") == {"EL": 40}  # 16 of 200 MW: level 1


def test_no_penalty_at_a_negative_price_or_with_no_area_to_pay():
    assert amounts(with_eim(price=-10).meter("EL", 150).settled(), "scheduling_penalty") == {}
    both = with_eim(role="eim").base("L", 50).meter("L", 80, start="12:00").meter("EL", 120).settled()
    assert amounts(both, "scheduling_penalty") == {"EL": 200 * 48}


@pytest.mark.parametrize(
    ("kind", "fmm_price", "tag_mw", "owed"),
    [
        ("import", 10, 0, 200),
        ("import", 10, 30, 100),
        ("import", 10, 50, 0),
        ("import", 10, None, 0),
        ("import", 50, 0, 0),
        ("export", 38, 0, 80),
        ("export", 10, 0, 0),
    ],
)
def test_an_intertie_cut_and_never_tagged_gives_back_its_gain(kind, fmm_price, tag_mw, owed):
    market = simple().unit("T", 50, 25, kind).award("T", 50).award("T", 10, markets=RT).price(fmm_price, markets="fmm")
    out = (market if tag_mw is None else market.add("tags", resource="T", mw=tag_mw)).settled()
    assert out.amount("00:00", charge="intertie_reversal", resource="T") == owed
    assert out.amount("00:00", charge="intertie_reversal_credit") == -owed


def adequacy(trade_date, short_offer_mw, good_mw=100):
    market = simple(trade_date).unit("SHORT", 100, ra_mw=100).bid("SHORT", "energy", (short_offer_mw, 50))
    return market.unit("GOOD", 2000, 50, ra_mw=good_mw).unit("FAIR", 96, 50, ra_mw=100)


def test_raaim_is_posted_on_the_months_last_day_for_the_whole_month():
    first = adequacy(date(2026, 6, 29), 100).add("outages", name="SHORT", start="12:00", end="24:00").settled()
    last = adequacy(date(2026, 6, 30), 100).add("outages", name="GOOD", market="rt").settled(after=first)
    assert amounts(first, "raaim") == {}
    assert amounts(last, "raaim") == {"SHORT": 85800, "GOOD": -19800}  # 19.5 MW x 4,400; 1.5 MW x 13,200
    assert amounts(last, "raaim_credit") == {"L": -66000}


def test_raaim_incentives_are_limited_to_the_proceeds_and_last_month_is_forgotten():
    may = adequacy(date(2026, 5, 31), 0).settled()
    out = adequacy(date(2026, 6, 30), 93.5, good_mw=1000).settled(after=may)
    assert amounts(out, "raaim") == {"SHORT": 4400, "GOOD": -4400}
    assert amounts(out, "raaim_credit") == {}
