"""However awkward a valid case is, every market clears and its results verify."""

import pytest

from tasks.case import check_case
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import hourly, shortfalls
from tests.dame_models.solver.odd_markets import odd_market
from tests.markets import SHORT_HORIZONS
from tests.random_markets import DESIGNS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 26])
def test_a_random_odd_market(seed):
    market = odd_market(seed, hours=(0, 2), interval_minutes=60)
    check_case(market.case())
    assert first_hours(market, 2).table("solves", market="rtd")["status"].to_list() == ["optimal"] * 24


@pytest.mark.parametrize("design", DESIGNS[:3])
def test_no_supply(design):
    out = first_hours(hourly(design, **SHORT_HORIZONS).load(50))
    assert [out.price(market=name) for name in ("dam", "fmm", "rtd")] == [1000] * 3
    assert shortfalls(out, market="rtd") == {"power_balance_short": 50}


@pytest.mark.parametrize("design", DESIGNS[2:])
def test_no_load(design):
    out = first_hours(hourly(design, **SHORT_HORIZONS).unit("G", 100, 20).forecast("ISO", 0))
    assert (out.table("awards").height, out.table("shortfalls").height, out.price(market="rtd")) == (0, 0, 20)


def test_nothing_bid_at_all():
    out = first_hours(hourly("integrated", **SHORT_HORIZONS).unit("G", 100).forecast("ISO", 0))
    assert (out.table("awards").height, set(out.table("prices")["price"])) == (0, {0})


def test_a_lone_battery_serves_load_until_it_is_empty():
    market = hourly("integrated", **SHORT_HORIZONS).unit("B", 20, 5, "storage", pmin_mw=-20, energy_mwh=12).load(12)
    out = first_hours(market)
    assert [out.award("B", market="rtd", at=at) for at in ("00:25", "00:30")] == [12, 0]
    assert out.price(market="rtd", at="00:30") == 1000
