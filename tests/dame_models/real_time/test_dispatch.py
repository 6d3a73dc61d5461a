"""Energy, flexible ramp and the network in FMM and RTD."""

import pytest

from tests.dame_models.first_hours import first_hours, prices, series
from tests.dame_models.hourly import flow, hourly, shortfalls, two_buses

BOTH = ("fmm", "rtd")


def test_pge_flexible_ramp_example():
    market = hourly(rtd_intervals=2, frp_up_penalty=50, frp_down_penalty=50).load(185).require("fru", 9)
    market.require("frd", 10).forecast("ISO", 270, market="rtd", start="00:05")
    market.unit("G1", 50, kind="import").bid("G1", "energy", (50, None), market="rtd", start="00:05")
    market.unit("G2", 190, 40, ramp_mw_per_min=2, initial_mw=170).unit("G3", 40, 35, ramp_mw_per_min=8, initial_mw=0)
    out = first_hours(market)
    assert [out.award(name, market="rtd") for name in ("G1", "G2", "G3")] == [0, 179, 6]
    moved = out.table("movements", "00:00", market="rtd").select("resource", "mw").rows()
    assert moved == [("G1", 50), ("G2", 1), ("G3", 34)]
    assert out.award("G2", "fru", "rtd") == 9
    assert out.table("awards", "00:00", market="rtd", product="frd")["mw"].sum() == pytest.approx(10)
    assert [out.price(product, market="rtd") for product in ("energy", "fru", "frd")] == [40, 5, 0]


def test_flexible_ramp_short_prices_at_its_penalty_by_region():
    market = hourly(rtd_intervals=2, fmm_intervals=2).node("A").node("B", zone="Z").load(100, node="A")
    market.unit("GA", 300, 20, node="A").unit("GB", 4, 90, node="B").require("fru", 10, region="Z")
    out = first_hours(market.require("frd", 130, start="00:30"))
    for name in BOTH:
        assert [out.price("fru", node, name) for node in "AB"] == [0, 247]
        assert (shortfalls(out, "00:30", name), out.price("frd", "A", name, "00:30")) == ({"fru": 6, "frd": 30}, 152)


def test_a_ramp_limit_can_make_a_price_negative():
    market = hourly().unit("G", 200, 20, initial_mw=100, ramp_mw_per_min=2).unit("PEAK", 100, 50).load(100)
    out = first_hours(market.forecast("ISO", 115, market="rtd", start="00:05"))
    assert (series(out, "G"), prices(out)) == ([100, 110, 115], [-10, 50, 20])


def test_load_is_the_forecast_and_load_bids_and_virtuals_are_gone():
    market = hourly().unit("G", 200, 30).load(70, 45, forecast=100).unit("V", 40, 10, "virtual_supply")
    out = first_hours(market)
    assert [(out.award("G", market=name), out.price(market=name)) for name in ("dam", *BOTH)] == [
        (30, 30),
        (100, 30),
        (100, 30),
    ]
    assert set(out.table("awards", market="rtd")["resource"]) == {"G"}


def test_a_missing_fmm_forecast_is_the_mean_of_rtds():
    market = hourly().unit("G", 30_000, 30).load(20_000)
    market.rows["forecasts"][0]["market"] = "dam"
    for index, mw in enumerate((23_700, 24_500, 24_700)):
        market.forecast("ISO", mw, market="rtd", start=f"0:{5 * index}", end=f"0:{5 * index + 5}")
    assert series(first_hours(market), "G", "fmm", count=2) == [24_300, 20_000]


def test_a_run_does_not_foresee_conformance():
    """Foreseen, the step would be priced -10 beforehand, as a step in the forecast is."""
    market = hourly().unit("G", 200, 20, initial_mw=100, ramp_mw_per_min=2).unit("PEAK", 100, 50).load(100)
    out = first_hours(market.add("conformance", area="ISO", mw=15, reason="ace", market="rtd", start="00:05"))
    assert (prices(out), series(out, "G", "fmm")) == ([20, 50, 20], [100] * 3)


def test_the_binding_balance_outranks_advisory_ones():
    """Running over now would shrink the shortage in each of the next five intervals."""
    market = hourly().unit("G", 300, 20, initial_mw=100, ramp_mw_per_min=2).load(100)
    out = first_hours(market.forecast("ISO", 160, market="rtd", start="00:05"))
    assert (series(out, "G"), shortfalls(out, market="rtd"), prices(out)[1:]) == ([100, 110, 120], {}, [1000, 1000])


def test_ancillary_awards_hold_capacity_but_not_ramp_in_rtd():
    market = hourly().unit("G", 130, 20, initial_mw=100, ramp_mw_per_min=2).bid("G", "spin", (15, 1)).load(100)
    market.unit("PEAK", 100, 50).require("spin", 15).forecast("ISO", 140, market="rtd", start="00:05")
    assert series(first_hours(market), "G") == [100, 110, 115]


def test_day_ahead_imbalance_reserve_holds_nothing_back():
    market = hourly("integrated").unit("G", 130, 20).bid("G", "iru", (30, 1)).require("iru", 30).load(100)
    out = first_hours(market.forecast("ISO", 130, market="rt"))
    assert (out.award("G", "iru"), out.award("G", market="fmm"), out.award("G", market="rtd")) == (30, 130, 130)


def test_lines_contingencies_and_outages_hold_in_real_time():
    market = two_buses(None, 180).line("A", "B", 100, 0.1, "ONE").line("A", "B", 90, 0.2, "TWO")
    market.add("contingencies", contingency="lose_ONE", branch="ONE")
    out = first_hours(market.add("outages", name="TWO", market="rt", start="00:30", end="00:45"))
    for name in BOTH:
        assert [out.award("GA", market=name, at=at) for at in ("00:15", "00:30", "00:45")] == [90, 100, 90]
        assert [out.price(location=node, market=name) for node in "AB"] == [20, 50]
        assert flow(out, "TWO", "00:30", name) == 0


def test_fmm_buys_corrective_capacity_and_rtd_stays_within_it():
    market = (
        two_buses(None, 120).line("A", "B", 100, 0.1, "ONE").line("A", "B", 100, 0.1, "TWO", emergency_limit_mw=150)
    )
    market.add("contingencies", contingency="lose_ONE", branch="ONE", corrective=True)
    market.bid("GA", "corrective", (99, 2)).bid("GB", "corrective", (99, 3))
    out = first_hours(market.forecast("ISO", 130, market="fmm").forecast("ISO", 145, market="rtd"))
    assert [out.award("GB", "corrective", name) for name in ("dam", "fmm")] == [20, 30]
    assert (out.price("corrective", "B", "fmm"), out.award("GA", market="rtd")) == (3, 130)


def test_losses_in_real_time():
    out = first_hours(two_buses(None, losses=True).line("A", "B", resistance_pu=0.01))
    for name in BOTH:
        assert out.award("GA", market=name, at="00:30") == pytest.approx(101.0205, abs=1e-3)
        assert out.price(location="B", market=name, at="00:30") == pytest.approx(20.4124, abs=1e-3)


def test_a_freeze_that_contradicts_a_transfer_limit_is_listed_and_priced_once():
    """EAST promised an export that its limit forbids, and it lacks the capacity, so it is frozen at that export."""
    market = hourly().add("areas", area="ISO").add("areas", area="EAST", role="eim").load(100, node="A")
    market.node("A", area="ISO").node("E", area="EAST").line("A", "E").unit("G", 200, 50, node="A")
    market.unit("E1", 70, 10, node="E").load(60, name="LE", area="EAST", node="E")
    market.add("base_transfers", area="EAST", import_mw=-20).add("transfer_limits", area="EAST", export_mw=0)
    out = first_hours(market)
    assert shortfalls(out, market="rtd") == {"transfer_limit": 20}
    assert out.table("binding_transfers", "00:00", market="rtd").height <= 1


def test_both_sides_of_a_contradiction_are_listed_when_the_transfer_lies_between_them():
    """EAST promised to take 20 MW that its limit forbids, and has a fixed 50 MW for its 60 MW of load."""
    market = hourly().add("areas", area="ISO").add("areas", area="EAST", role="eim").load(100, node="A")
    market.node("A", area="ISO").node("E", area="EAST").line("A", "E").unit("G", 200, 5, node="A")
    market.unit("E1", 50, None, node="E").load(60, name="LE", area="EAST", node="E")
    market.add("base_transfers", area="EAST", import_mw=20).add("transfer_limits", area="EAST", import_mw=0)
    out = first_hours(market)
    for name in BOTH:
        assert out.table("transfers", "00:00", market=name, area="EAST")["import_mw"].item() == pytest.approx(10)
        assert shortfalls(out, market=name) == {"transfer_limit": 20}


def test_an_eim_area_trades_in_real_time_and_keeps_its_regulation_range():
    market = hourly().add("areas", area="ISO").add("areas", area="EAST", role="eim").load(100, node="A")
    market.node("A", area="ISO").node("E", area="EAST").line("A", "E").unit("G", 200, 50, node="A")
    market.unit("E1", 120, 10, node="E").load(60, name="LE", area="EAST", node="E")
    market.add("base_schedules", resource="E1", mw=60, reg_up_mw=15)
    out = first_hours(market.add("transfer_limits", area="EAST", export_mw=20, start="00:30"))
    for name in BOTH:
        assert [out.award("E1", market=name, at=at) for at in ("00:00", "00:30")] == [105, 80]
        assert [out.price(location="E", market=name, at=at) for at in ("00:00", "00:30")] == [50, 10]
        assert out.table("transfers", "00:00", market=name, area="ISO")["import_mw"].item() == 45
