"""Mitigation of each capacity product, about a chosen node and across DC ties, and the check for a missed bid."""

from dataclasses import replace

import polars as pl
import pytest

from dame_models.clearing import market_power
from dame_models.verify import check_stage
from schemas.errors import RunError
from tests.dame_models.day_ahead.test_mitigation import lowered, pocket
from tests.dame_models.hourly import clear, hourly


def all_load_behind(kind="ac", **settings):
    """GA is 0-500 at $20 at A. GB is 0-200 at $500 at B, with a default bid of $40. B has 100 MW and imports 60."""
    market = hourly(**settings).node("A").node("B").line("A", "B", 60, kind=kind).load(100, node="B")
    market.unit("GA", 500, 20, node="A").unit("GB", 200, 500, node="B")
    return market.add("default_bids", resource="GB", product="energy", mw=200, price=40)


def halves(design="integrated", load_mw=120, **settings):
    """Half the load is at each bus, so 120 MW fill the line from A exactly."""
    market = hourly(design, **settings).node("A", lap="LAP", load_share=1).node("B", lap="LAP", load_share=1)
    return market.line("A", "B", 60).unit("GA", 400, 20, node="A", sc="a").load(load_mw, node="LAP")


@pytest.mark.parametrize("kind", ["ac", "dc"])
def test_only_a_node_on_the_far_side_shows_the_congestion(kind):
    assert clear(all_load_behind(kind)).price(location="B") == 500
    out = clear(all_load_behind(kind, mitigation_node="A"))
    assert (lowered(out), out.price(location="B")) == ([("GB", 500, 40)], 40)
    assert out.table("mitigations", "00:00")["competitive_price"].item() == 20


def test_a_line_beyond_a_dc_tie_is_measured_about_the_same_node():
    """The cheapest supply is $10 at C, on an island of its own."""
    market = all_load_behind(mitigation_node="C").node("C").line("C", "A", 500, kind="dc").unit("GC", 500, 10, node="C")
    out = clear(market)
    assert (out.price(location="B"), out.table("mitigations", "00:00")["competitive_price"].item()) == (40, 10)


def test_ird_is_mitigated_on_the_sending_side():
    """ird at B would draw more over the full line, so half of the 20 MW comes from A, at $70 against B's $2.

    At the reference ird is worth their mean, $36, so the bid falls to the default of $55.
    """
    market = halves(load_mw=200).unit("GB", 200, 500, node="B").require("ird", 20).bid("GA", "rcu", (50, 2))
    out = clear(market.bid("GA", "ird", (100, 70)).bid("GB", "ird", (100, 2)))
    assert lowered(out, "ird") == [("GA", 70, 55)]
    assert (out.award("GA", "ird"), out.price("ird", "A")) == (10, 55)


def test_rcd_is_mitigated_on_the_sending_side():
    """Virtual demand at A raises GA to 150 MW. For a forecast of 140 the line lets it make only 130.

    So GA sells 20 MW of rcd at $200, and GB 10 of rcu at $2. About B, rcd is worth -$2, and falls to the default.
    """
    market = halves(load_mw=100, mitigation_node="B").unit("V", 50, 900, "virtual_demand", node="A")
    market.unit("GB", 200, 600, node="B").forecast("ISO", 140, market="dam")
    out = clear(market.bid("GA", "rcd", (200, 200)).bid("GB", "rcu", (200, 2)))
    assert lowered(out, "rcd") == [("GA", 200, 55)]
    assert (out.award("GA", "rcd"), out.award("GB", "rcu"), out.price("ren", "A")) == (20, 10, -55)


def test_corrective_capacity_is_mitigated_on_each_side_by_itself():
    """Losing one of two 60 MW lines calls for 40 MW of redispatch. Four firms can come down at A, one go up at B."""
    market = hourly(mitigation_node="A").node("A").node("B").load(100, node="B").unit("GB", 200, 900, node="B", sc="b")
    for number, owner in enumerate("cdef"):
        market.unit(f"A{number}", 100, 20, node="A", sc=owner).bid(f"A{number}", "corrective", (100, 2))
    for name in ("ONE", "TWO"):
        market.line("A", "B", 60, branch=name, emergency_limit_mw=100)
    market.add("contingencies", contingency="lose_ONE", branch="ONE", corrective=True)
    out = clear(market.bid("GB", "corrective", (100, 200)))
    assert lowered(out, "corrective") == [("GB", 200, 55)]
    assert (out.award("GB", "corrective"), out.price("corrective", "B")) == (40, 55)


def test_the_test_counts_the_mw_offered_of_the_product():
    """Four firms have plenty of energy at B. The line is competitive for rcu only once the fourth offers enough."""

    def with_offers(last_mw):
        market = pocket("abcd", load_mw=100).forecast("ISO", 200, market="dam").bid("GA", "rcu", (400, 2))
        for number, mw in enumerate((50, 50, 50, last_mw)):
            market.bid(f"B{number}", "rcu", (mw, 150))
        return clear(market)

    assert (with_offers(40).price("ren", "B"), with_offers(39).price("ren", "B")) == (150, 76)


def test_verification_finds_a_bid_that_mitigation_missed(monkeypatch):
    monkeypatch.setattr(market_power, "_PRICE_TOLERANCE", 1e9)
    with pytest.raises(RunError, match="mitigation missed its energy bid, which is 90 above"):
        clear(pocket("a"))


def findings(day, **tables):
    return " ".join(map(str, check_stage(replace(day, results=day.results | tables), "day_ahead")))


def test_verification_repeats_the_test():
    day = clear(pocket("a")).day
    tests, offers = day.result("mitigation_tests"), day.result("mitigation_offers")
    assert "is called competitive = True" in findings(day, mitigation_tests=tests.with_columns(competitive=True))
    assert "needs 20 MW of counterflow" in findings(day, mitigation_tests=tests.with_columns(needed_mw=0.0))
    assert "competitive energy price is 110, not 111" in findings(
        day, mitigation_offers=offers.with_columns(pl.col("price") + 1)
    )
    assert "counted as offered is 5000" in findings(day, mitigation_offers=offers.with_columns(offered_mw=5000.0))
    assert "no limit of this market" in findings(day, mitigation_tests=tests.with_columns(location=pl.lit("BA")))


def test_verification_finds_a_limit_that_was_not_tested():
    day = clear(pocket("abcd")).day
    assert "but was not tested" in findings(day, mitigation_tests=day.result("mitigation_tests").head(3))


def test_verification_finds_a_market_that_never_ran_mitigation(monkeypatch):
    monkeypatch.setattr(market_power, "priced_limits", lambda run: [])
    with pytest.raises(RunError, match="AB: binds in scenario energy, but was not tested"):
        clear(pocket("a"))


def test_a_day_of_the_first_release_verifies_without_the_record():
    day = clear(pocket("a")).day
    not_kept = ("mitigation_tests", "mitigation_offers", "search_steps", "pricing_changes", "opportunity_costs")
    assert findings(day, **{name: day.result(name).clear() for name in not_kept}) == ""
