"""The integrated design."""

import polars as pl
import pytest

from tests.dame_models.hourly import by_hour, clear, flow, hourly, shortfalls, two_buses
from tests.dame_models.published_markets import caiso_example
from tests.markets import MarketResults

# Load bid, its price, forecast; then MW cleared, energy price, ren price and awards.
CAISO_ROWS = [
    (125, 50, 155, 125, 23, 2, {"G1 energy": 100, "G2 energy": 25, "G3 rcu": 30}),
    (126, 50, 155, 126, 23, 2, {"G1 energy": 100, "G2 energy": 26, "G3 rcu": 29}),
    (125, 21, 155, 100, 21, 2, {"G1 energy": 100, "G3 rcu": 55}),
    (125, 50, 75, 125, 30, -5, {"G1 energy": 100, "G1 rcd": 50, "G2 energy": 25}),
    (125, 21, 75, 75, 21, -1, {"G1 energy": 75}),
    (225, 24, 225, 200, 24, 2, {"G1 energy": 100, "G2 energy": 100, "G3 rcu": 25}),
]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("bid_mw", "bid", "forecast", "cleared", "energy", "ren", "awards"), CAISO_ROWS)
def test_caiso_example(minutes, bid_mw, bid, forecast, cleared, energy, ren, awards):
    out = clear(caiso_example(bid_mw, bid, forecast, interval_minutes=minutes))
    for at in ("00:00", "12:00", "23:00"):
        assert (out.price(at=at), out.price("ren", at=at)) == (energy, ren)
        rows = out.table("awards", at).select("resource", "product", "mw").iter_rows()
        assert {f"{name} {product}": mw for name, product, mw in rows} == pytest.approx(awards | {"L energy": cleared})


def test_virtual_supply_does_not_count_toward_the_forecast():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (200, 4)).load(100)
    out = clear(market.unit("V", 40, 10, "virtual_supply"))
    assert (out.award("V"), out.award("G"), out.award("G", "rcu")) == (40, 60, 40)
    assert (out.price(), out.price("ren")) == (26, 4)


def test_ruc_net_short_adds_to_the_forecast():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (200, 4)).load(100)
    out = clear(market.add("conformance", area="ISO", mw=25, reason="fire", market="dam", start="01:00"))
    assert by_hour(out, "G", (0, 1), "rcu") == [0, 25]


def test_with_no_bids_for_it_reliability_capacity_is_free_and_the_least_is_bought():
    market = hourly("integrated").unit("G", 200, 30).load(100, forecast=130).forecast("ISO", 80, start="01:00")
    out = clear(market)
    assert (by_hour(out, "G", (0, 1), "rcu"), by_hour(out, "G", (0, 1), "rcd")) == ([30, 0], [0, 20])
    assert (out.price(), out.price("ren")) == (30, 0)


def test_a_ver_always_offers_rcu_up_to_its_forecast():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (200, 4)).load(100, forecast=150)
    out = clear(market.unit("WIND", 90, 80, "ver").forecast("WIND", 35))
    assert (out.award("WIND"), out.award("WIND", "rcu"), out.award("G", "rcu")) == (0, 35, 15)


def test_reliability_capacity_short_either_way_prices_at_its_penalty():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (10, 4)).bid("G", "rcd", (10, 4))
    out = clear(market.load(100, forecast=130).forecast("ISO", 75, start="01:00"))
    assert (shortfalls(out), out.price("ren"), out.price()) == ({"reliability_short": 20}, 250, -220)
    assert (shortfalls(out, "01:00"), out.price("ren", at="01:00")) == ({"reliability_surplus": 15}, -250)


def test_each_quarter_of_imbalance_reserve_short_costs_a_quarter_more():
    market = hourly("integrated").unit("G", 400, 30).load(200).require("iru", 100).require("ird", 100)
    for hour, mw in enumerate((90, 60, 40, 10)):
        span = {"start": f"{hour}:00", "end": f"{hour + 1}:00"}
        market.bid("G", "iru", (mw, 1), **span).bid("G", "ird", (mw, 1), **span)
    out = clear(market)
    assert [out.price("iru", at=f"{hour}:00") for hour in range(4)] == [61.75, 123.5, 185.25, 247]
    assert [out.price("ird", at=f"{hour}:00") for hour in range(4)] == [38, 76, 114, 152]
    assert shortfalls(out, "01:00") == {"iru": 40, "ird": 40}


@pytest.mark.parametrize(("design", "most_mw"), [("integrated", 15), ("edam", 30)])
def test_imbalance_reserve_is_limited_by_the_ramp_in_its_window(design, most_mw):
    market = hourly(design).unit("G", 400, 30, ramp_mw_per_min=1).bid("G", "iru", (100, 1)).load(200)
    out = clear(market.unit("H", 100, 40).bid("H", "iru", (100, 7)).require("iru", 50))
    assert (out.award("G", "iru"), out.award("H", "iru"), out.price("iru")) == (most_mw, 50 - most_mw, 7)


@pytest.mark.parametrize(("available_mwh", "iru_mw"), [(80, 20), (79, 0)])
def test_a_poor_record_bars_a_resource_from_imbalance_reserve(available_mwh, iru_mw):
    market = hourly("integrated", performance_threshold=0.8).unit("G", 200, 30).bid("G", "iru", (50, 1)).load(100)
    record = pl.DataFrame({"resource": ["G"], "awarded_mwh": 100, "available_mwh": available_mwh})
    yesterday = MarketResults(market, clear(market.require("iru", 20)).day.after({"reserve_performance": record}))
    assert clear(market, after=yesterday).award("G", "iru", at="24:00") == iru_mw


def test_reserve_is_not_stranded_behind_a_full_line():
    market = two_buses(design="integrated").bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 6)).require("iru", 20)
    out = clear(market.bid("GA", "rcd", (0.001, 200)))
    assert (out.award("GA"), out.award("GA", "iru"), out.award("GB", "iru")) == (60, 0, 20)
    assert out.price("iru", "B") == 6
    assert out.price("iru", "A") <= 1


def test_reliability_schedules_must_fit_the_line_too():
    market = two_buses(load_mw=40, design="integrated").forecast("ISO", 100, market="dam")
    out = clear(market.bid("GA", "rcu", (200, 1)).bid("GB", "rcu", (200, 6)))
    assert (out.award("GA"), out.award("GA", "rcu"), out.award("GB", "rcu")) == (40, 20, 40)
    assert (out.price("ren", "A"), out.price("ren", "B"), out.price(location="B")) == (1, 6, 19)
    assert (flow(out, "AB"), flow(out, "AB", scenario="ren", column="shadow_price")) == (40, 5)


def test_a_zone_buys_its_own_imbalance_reserve():
    market = hourly("integrated").node("A").node("B", zone="SOUTH").load(50, node="A").require("iru", 30)
    market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B").require("iru", 10, region="SOUTH")
    out = clear(market.bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 6)))
    assert [(out.award(f"G{node}", "iru"), out.price("iru", node)) for node in "AB"] == [(20, 1), (10, 6)]


def test_ren_has_ramp_rows_of_its_own():
    """The forecast rises 100 MW in an hour in which G ramps 60, so H has to give the other 40."""
    market = hourly("integrated").unit("G", 400, 30, ramp_mw_per_min=1).unit("H", 100, 900).load(100, forecast=60)
    market.bid("G", "rcd", (100, 1)).bid("G", "rcu", (100, 1)).bid("H", "rcu", (100, 100))
    out = clear(market.forecast("ISO", 160, start="01:00"))
    assert (out.award("G", "rcd"), out.award("G", "rcu", at="01:00"), out.award("G", "rcu", at="02:00")) == (40, 20, 60)
