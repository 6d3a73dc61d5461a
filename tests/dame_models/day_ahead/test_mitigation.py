"""Two buses with half the load at each, so a MW at B gives half a MW of counterflow about the reference."""

from tests.dame_models.hourly import clear, hourly


def pocket(owners, design="sequential", load_mw=200, **settings):
    """B imports 60 MW. Each owner has 50 MW there, bid from $200 up, with a default bid of $40."""
    market = hourly(design, **settings).node("A", lap="LAP", load_share=1).node("B", lap="LAP", load_share=1)
    market.line("A", "B", 60).unit("GA", 400, 20, node="A").load(load_mw, node="LAP")
    for number, owner in enumerate(owners):
        market.unit(f"B{number}", 50, 200 + number, node="B", sc=owner)
        market.add("default_bids", resource=f"B{number}", product="energy", mw=50, price=40)
    return market


def lowered(out, product="energy"):
    rows = out.table("mitigations", "00:00", product=product)
    return rows.select("resource", "bid_price", "mitigated_price").rows()


def test_a_pivotal_bid_is_lowered_to_the_competitive_price():
    """The first run prices 20 and 200: 110 at the reference, and 90 of congestion at B."""
    out = clear(pocket("a"))
    assert lowered(out) == [("B0", 200, 110)]
    assert (out.price(location="A"), out.price(location="B"), out.award("B0")) == (20, 110, 40)
    assert {"mitigation", "ifm"} <= set(out.table("solves")["pass_name"])


def test_no_bid_goes_below_its_default():
    market = pocket("a").add("default_bids", resource="B0", product="energy", mw=50, price=150, market="dam")
    assert lowered(clear(market)) == [("B0", 200, 150)]


def test_a_line_is_competitive_if_the_fourth_supplier_could_do_it_alone():
    out = clear(pocket("abcd"))
    assert (lowered(out), out.price(location="B")) == ([], 200)
    assert "mitigation" not in set(out.table("solves")["pass_name"])


def test_suppliers_are_grouped_by_coordinator():
    out = clear(pocket("abcc"))
    assert [price for _, _, price in lowered(out)] == [110] * 4
    assert [out.award(f"B{number}") for number in range(4)] == [10] * 4


def test_a_resource_with_no_default_bid_is_left_alone():
    out = clear(pocket("").unit("B0", 50, 200, node="B"))
    assert (lowered(out), out.price(location="B")) == ([], 200)


def test_mitigation_can_be_turned_off():
    assert clear(pocket("a", mitigation=False)).price(location="B") == 200


def test_rcu_is_mitigated_in_either_kind_of_design():
    """Only the forecast congests the line. ren prices are 2 and 150, so the competitive price is 76."""
    for design in ("integrated", "sequential"):
        market = pocket("a", design, load_mw=100).forecast("ISO", 200, market="dam")
        out = clear(market.bid("GA", "rcu", (400, 2)).bid("B0", "rcu", (50, 150)))
        assert (lowered(out, "rcu"), out.price("ren", "B"), out.award("B0", "rcu")) == ([("B0", 150, 76)], 76, 40)


def test_iru_is_mitigated_no_lower_than_the_default_for_capacity():
    """Of 60 MW deployed, half is withdrawn at B and the line has room for 10. The competitive price is 31."""
    market = pocket("a", "integrated", load_mw=100).require("iru", 60).bid("GA", "rcu", (400, 200))
    market.add("default_bids", resource="B0", product="energy", mw=50, price=200, market="dam")
    out = clear(market.bid("GA", "iru", (400, 2)).bid("B0", "iru", (50, 60)))
    assert (lowered(out, "iru"), out.price("iru", "B"), out.award("B0", "iru")) == ([("B0", 60, 55)], 55, 20)
