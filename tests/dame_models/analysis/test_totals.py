import pytest

from dame_models.analysis.totals import day_totals
from dame_models.verify.cleared import Cleared
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS


def totals(market, through):
    return day_totals(Cleared(market.run(through).day, "dam"))


def test_a_settled_day_with_uplift_reserve_and_an_hour_short():
    """G is needed all day, at its $20 bid, and its start is made whole unless the hour at $1,000 pays for it."""
    market = hourly(**SHORT_HORIZONS).unit(
        "G", 100, 20, pmin_mw=10, min_load_cost_per_h=200, startup_cost=600, sc="GEN"
    )
    market.unit("R", 10, 90, sc="GEN").bid("R", "spin", (10, 3)).require("spin", 10)
    found = totals(market.load(80).forecast("ISO", 130, market="rtd", start="18:00", end="19:00"), "settlement")
    expected = {
        "hours": 24,
        "dam_production_cost": 600 + 24 * 80 * 20,
        "production_cost": 600 + 24 * 80 * 20 + 20 * 20,
        "dam_load_cost": 24 * 80 * 20,
        "dam_reserve_cost": 24 * 10 * 3,
        "reserve_cost": 24 * 10 * 3,
        "ancillary_cost": 24 * 10 * 3,
        "flexible_ramp_cost": 0,
        "uplift": 600,
        # Load pays for what was bought: the day-ahead energy, 20 MWh more at $1,000, the reserve and the uplift.
        "load_paid": 24 * 80 * 20 + 20 * 1000 + 24 * 10 * 3 + 600,
        "market_load_mwh": 24 * 80 + 50,
        "short_mwh": 30,
        "spikes": 12,
        "starts": 1,
        "dam_price_h": 24 * 20,
        "rtd_price_h": 23 * 20 + 1000,
        "spread_size_h": 980,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.5)


def test_before_settlement_load_pays_both_prices_and_nothing_is_said_of_real_time():
    market = hourly("integrated").unit("G", 200, 30).bid("G", "rcu", (200, 4)).load(100, forecast=120)
    found = totals(market, "day_ahead")
    assert found["dam_price_h"] / 24 == pytest.approx(26)
    assert found["dam_load_cost"] == pytest.approx(24 * 100 * 30)
    assert found["dam_reserve_cost"] == pytest.approx(24 * 20 * 4)
    assert not {"load_paid", "production_cost", "failed_tests"} & found.keys()


def test_the_mean_price_is_weighted_by_load_across_areas():
    market = hourly().node("A", area="X").node("B", area="Y").line("A", "B", 10)
    market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B")
    market.load(100, node="A", area="X").load(50, name="M", node="B", area="Y")
    assert totals(market, "day_ahead")["dam_price_h"] / 24 == pytest.approx((100 * 20 + 50 * 50) / 150)
