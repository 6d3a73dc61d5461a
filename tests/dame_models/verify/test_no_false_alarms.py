import pytest

from dame_models.verify import check_stage
from tests.dame_models.verify.odd_markets import odd_market
from tests.markets import Market


def findings(market):
    return check_stage(market.run("day_ahead", verify=False).day, "day_ahead")


@pytest.mark.parametrize("seed", [2, 4, 8])
def test_an_unusual_market_passes(seed):
    assert findings(odd_market(seed)) == []


def test_a_market_with_nothing_to_sell_passes():
    assert findings(Market(design="edam").load(50)) == []


def test_an_area_with_no_load_and_storage_outside_the_market_pass():
    market = Market(interval_minutes=60).add("areas", area="ISO").add("areas", area="HILLS")
    market.add("areas", area="EAST", role="eim").node("A", area="ISO").node("B", area="HILLS").node("C", area="EAST")
    market.unit("G", 100, 20, node="B").unit("STORE", 10, 30, "storage", node="C", pmin_mw=-10, energy_mwh=20)
    assert findings(market.load(50, node="A").load(0, name="L_EAST", area="EAST", node="C")) == []
