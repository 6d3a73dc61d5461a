"""Price corrections and the make-whole payment, worked by hand."""

from dataclasses import replace

import polars as pl
import pytest

from dame_models.verify.ledger import check_ledger
from tests.dame_models.settlement.stated import Stated, amounts, simple

NOON = {"start": "12:00", "end": "13:00"}


def correct(market, price, in_market="dam", reason="a test", **columns):
    return market.add("price_corrections", market=in_market, price=price, reason=reason, **NOON | columns)


def checked(market):
    out = market.settled()
    assert [str(finding) for finding in check_ledger(out.day)] == []
    assert out.amount() == 0
    return out


def at_noon(out, column="price", market="dam", product="energy"):
    rows = out.day.as_corrected().result("prices", market)
    return dict(rows.filter(product=product, interval_start=out.market.time("12:00")).select("location", column).rows())


def two_nodes():
    """G at A ($20) serves 100 MW at the LAP, which is a fourth A and three fourths B ($40)."""
    market = (
        Stated(interval_minutes=60, design="sequential")
        .node("A", lap="LAP", load_share=1)
        .node("B", lap="LAP", load_share=3)
    )
    market.unit("G", 200, 20, node="A").load(100, node="LAP").award("G", 100).award("L", 100).area_load(100)
    market.add("crrs", crr="R", sc="FUND", source="A", sink="B", mw=10)
    return (
        market.price(20, location="A", congestion=-15).price(40, location="B", congestion=5).price(35, location="LAP")
    )


def test_the_change_goes_to_the_energy_component_and_only_in_its_span():
    out = checked(correct(two_nodes(), 50))
    assert at_noon(out) == {"A": 50, "B": 50, "LAP": 50}
    assert at_noon(out, "original_price") == {"A": 20, "B": 40, "LAP": 35}
    assert at_noon(out, "energy") == {"A": 65, "B": 45, "LAP": 50}
    assert at_noon(out, "congestion") == {"A": -15, "B": 5, "LAP": 0}
    assert out.table("corrected_prices").height == 3
    assert amounts(out, "dam_energy", "12:00") == {"G": -5000, "L": 5000}
    assert amounts(out, "dam_energy", "13:00") == {"G": -2000, "L": 3500}
    assert amounts(out, "crr", "12:00") == {"FUND": -200}


@pytest.mark.parametrize(
    ("corrections", "prices"),
    [
        ([{"price": 60, "location": "B"}], {"A": 20, "B": 60, "LAP": 50}),
        ([{"price": 45, "location": "LAP"}], {"A": 30, "B": 50, "LAP": 45}),
        ([{"price": 10, "location": "A"}, {"price": 50}], {"A": 10, "B": 50, "LAP": 40}),
        ([{"price": 10, "location": "A"}, {"price": 50, "known_at": "30:00"}], {"A": 50, "B": 50, "LAP": 50}),
        ([{"price": 10, "end": None}, {"price": 50}], {"A": 50, "B": 50, "LAP": 50}),
        ([{"price": 10, "start": "12:30", "end": "14:00"}], {"A": 20, "B": 40, "LAP": 35}),
    ],
)
def test_a_lap_stays_the_mean_of_its_nodes_and_the_later_or_narrower_correction_holds(corrections, prices):
    market = two_nodes()
    for row in corrections:
        correct(market, **row)
    assert at_noon(checked(market)) == prices


def test_rt_corrects_both_real_time_markets():
    out = checked(correct(correct(simple().meter("G", 112), 70, "rt"), 90, "fmm"))
    assert [at_noon(out, market=market)["SYSTEM"] for market in ("dam", "fmm", "rtd")] == [30, 90, 70]
    assert amounts(out, "uninstructed_energy", "12:00") == {"G": -70}


def test_a_region_is_corrected_alone():
    market = simple(interval_minutes=60).bid("G", "spin", (10, 1)).award("G", 10, "spin", ("dam", "fmm"))
    market.price(4, "spin", "dam", None).price(6, "spin", "dam", "ISO", congestion=2)
    out = checked(correct(market, 1, product="spin", location="footprint"))
    assert at_noon(out, product="spin") == {None: 1, "ISO": 6}
    out = checked(correct(market, 9, product="spin", location="ISO"))
    assert amounts(out, "dam_spin", "12:00") == {"G": -90}


def test_bid_cost_recovery_sees_the_corrected_price():
    out = checked(correct(simple(price=20), 5))
    assert amounts(out, "bid_cost_recovery") == {"G": -1500}


def with_export(**settings):
    """An export takes 10 MW: 2 self-scheduled, 3 bid at $60 and 5 at $35. The price is $20."""
    market = simple(price=20, interval_minutes=60, **settings).award("G", 110)
    market.unit("X", 20, kind="export").bid("X", "energy", (2, None), (5, 60), (20, 35))
    return market.award("X", 10)


@pytest.mark.parametrize(("price", "paid"), [(10, 0), (35, 0), (50, 5 * 15), (70, 5 * 35 + 3 * 10)])
def test_a_buyer_is_made_whole_on_the_steps_that_the_correction_passes(price, paid):
    out = checked(correct(with_export(), price))
    assert amounts(out, "price_correction_make_whole") == ({"X": -paid} if paid else {})
    assert out.amount(charge="price_correction_cost") == paid


def test_what_was_made_whole_bears_none_of_the_cost():
    out = checked(correct(with_export(), 77))
    # 5 x $42 + 3 x $17 = $261, over the load's 100 MWh and the export's 2 that were self-scheduled.
    assert amounts(out, "price_correction_cost") == pytest.approx({"L": 261 * 100 / 102, "X": 261 * 2 / 102}, abs=0.02)


def test_a_priced_load_is_made_whole_for_the_ren_price_too_and_a_virtual_is_not():
    market = Stated(interval_minutes=60, design="integrated").unit("G", 200, 20).load(100, 40).area_load(100)
    market.unit("V", 10, 40, "virtual_demand").award("G", 110).award("L", 100).award("V", 10)
    out = checked(correct(market.price(30).price(5, "ren", "dam"), 42))
    assert amounts(out, "price_correction_make_whole") == {"L": -100 * (42 + 5 - 40), "V": -10 * 2}


def test_an_export_is_made_whole_in_real_time_on_what_it_bought_there():
    market = with_export().award("X", 14, markets=("fmm", "rtd")).award("G", 114, markets=("fmm", "rtd"))
    out = checked(correct(market, 45, "rt"))
    assert amounts(out, "price_correction_make_whole", by="item") == {"fmm": -4 * 10}


def test_only_what_the_correction_added_is_made_whole():
    out = checked(correct(with_export().price(38, **NOON), 50))
    assert amounts(out, "price_correction_make_whole") == {"X": -5 * 12}


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (lambda rows: rows.with_columns(pl.col("price", "energy") + 1), "is corrected to 61, not 60"),
        (lambda rows: rows.filter(pl.col("location") != "LAP"), "should be corrected to 50"),
        (lambda rows: pl.concat([rows, rows.head(1).with_columns(location=pl.lit("A"))]), "no correction asks for"),
        (lambda rows: rows.with_columns(pl.col("original_price") + 1), "the original energy price is 41, not 40"),
        (lambda rows: rows.with_columns(pl.col("energy") + 1), "does not take the whole change"),
        (lambda rows: rows.with_columns(reason=pl.lit("another")), "not recorded with its correction's reason"),
    ],
)
def test_the_check_finds_a_wrong_corrected_price(spoil, finding):
    day = correct(two_nodes(), 60, location="B").settled().day
    forged = replace(day, results={**day.results, "corrected_prices": spoil(day.result("corrected_prices"))})
    assert finding in " ".join(map(str, check_ledger(forged)))
