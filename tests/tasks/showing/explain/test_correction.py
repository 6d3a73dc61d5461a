from functools import cache

from tasks.showing.corrections import correction_news
from tasks.showing.explain import explain_award, explain_charge, explain_price
from tests.runs import three_units
from tests.tasks.showing.explain.markets import missing

CORRECTED = "corrected from $20.00 to $50.00 by desk (a wrong limit)"


@cache
def corrected_day():
    market = three_units().unit("X", 10, 35, "export")
    span = {"market": "dam", "start": "12:00", "end": "13:00", "entered_by": "desk"}
    market.add("price_corrections", price=50, reason="a wrong limit", **span)
    return market.add("price_corrections", price=5, reason="a slip", product="fru", **span).run().day


def test_a_corrected_price_says_who_and_why_and_then_explains_the_original():
    said = explain_price(corrected_day())
    assert not missing(said, "12:00 to 13:00", "is $50.00/MWh", CORRECTED, "original price of $20.00", "G1")
    assert "corrected" not in " ".join(explain_price(corrected_day(), at="13:00"))


def test_an_award_is_explained_by_the_original_price():
    assert not missing(explain_award(corrected_day(), "G2", at="12:00"), CORRECTED, "The award stands")


def test_lines_name_the_correction_behind_them():
    day = corrected_day()
    assert not missing(explain_charge(day, "dam_energy", sc="L"), "80 MWh x $50.00", CORRECTED)
    said = explain_charge(day, "price_correction_make_whole")
    assert not missing(said, "X is paid $150.00", "bid $35.00 up to 10 MW", "by $15.00/MWh", CORRECTED)
    assert not missing(explain_charge(day, "price_correction_cost"), "$37.50 is shared over the 20 MWh not made whole")


def test_a_correction_that_finds_no_price_is_reported():
    ((_, text),) = correction_news(corrected_day())
    assert not missing(text, "1 corrected price (a wrong limit)", "found no such price to correct (a slip)")
