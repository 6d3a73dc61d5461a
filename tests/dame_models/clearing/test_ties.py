import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import by_hour, clear, hourly


def test_equal_bids_share_in_proportion_to_size_in_every_market():
    market = hourly("integrated").unit("G", 300, 20).unit("H", 120).bid("H", "energy", (20, 10), (120, 20)).load(100)
    out = first_hours(market)
    for each in ("dam", "fmm", "rtd"):
        assert (out.award("G", market=each), out.award("H", market=each)) == (60, 40)


def test_equal_demand_bids_share_too():
    out = clear(hourly().unit("G", 100, 20).load(150, 40, forecast=100).load(50, 40, "M", forecast=None))
    assert (out.award("L"), out.award("M")) == (75, 25)


def test_what_one_cannot_take_is_shared_by_the_rest():
    market = hourly().unit("G", 100, 20).unit("H", 300, 20).load(205)
    out = clear(market.unit("SLOW", 100, 20, ramp_mw_per_min=5 / 60, initial_mw=0))
    assert [out.award(name) for name in ("G", "H", "SLOW")] == [50, 150, 5]


@pytest.mark.parametrize("product", ["spin", "reg_down", "rcu"])
def test_equal_capacity_bids_share_in_proportion_to_size(product):
    market = (
        hourly("integrated").unit("G", 200, 20).unit("H", 200, 20).load(200, forecast=200 + 20 * (product == "rcu"))
    )
    market.bid("G", product, (30, 2)).bid("H", product, (10, 2))
    out = clear(market if product == "rcu" else market.require(product, 20))
    assert (out.award("G", product), out.award("H", product)) == (15, 5)


def test_equal_iru_goes_to_the_lower_energy_bid_and_ird_to_the_higher():
    market = hourly("integrated").unit("MARGINAL", 100, 30).load(250).require("iru", 10).require("ird", 10)
    for name, price in (("A", 20), ("B", 10), ("C", 50), ("D", 40)):
        market.unit(name, 100, price).bid(name, "ird" if price < 30 else "iru", (50, 3))
    out = clear(market)
    assert ([out.award(name, "ird") for name in "AB"], [out.award(name, "iru") for name in "CD"]) == ([10, 0], [0, 10])


def test_free_reserve_is_bought_only_as_needed():
    market = hourly("integrated").unit("G", 400, 20).load(200).require("spin", 5).require("iru", 7)
    for product in ("spin", "non_spin", "reg_down", "iru", "ird", "rcu", "rcd"):
        market.bid("G", product, (50, 0))
    rows = clear(market).table("awards", "00:00", resource="G").select("product", "mw").rows()
    assert rows == [("energy", 200), ("iru", 7), ("spin", 5)]


def test_sharing_stops_at_a_line_that_was_not_binding():
    """Half of the spin would take 15 MW off FULL, but the line has room for only 5 MW more from A."""
    market = hourly("integrated").node("A").node("B", load_share=1).line("A", "B", 55).load(100, node="B")
    market.unit("G", 100, 20, node="A").unit("H", 100, 20, node="A")
    market.unit("FULL", 50, 20, node="B").unit("IDLE", 50, 90, node="B")
    out = clear(market.bid("FULL", "spin", (30, 2)).bid("IDLE", "spin", (30, 2)).require("spin", 30))
    for name, product, mw in (("G", "energy", 27.5), ("FULL", "energy", 45), ("FULL", "spin", 5), ("IDLE", "spin", 25)):
        assert by_hour(out, name, range(24), product) == [mw] * 24
