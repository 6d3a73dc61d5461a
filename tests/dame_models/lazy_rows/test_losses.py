import pytest

from tests.dame_models.hourly import clear, hourly


def test_losses_settle_when_the_commitment_moves_a_flow_for_good():
    """Wind that bids below zero gains from losses, so no tangents are kept and only the step closes in.

    The relaxation runs a part of GB. Whole, its minimum is more than the load, so the line takes it all:
    flow = 150 + flow^2 / 10,000.
    """
    market = hourly(losses=True).node("A").node("B").line("A", "B", resistance_pu=0.01).load(150, node="B")
    market.unit("WIND", 300, -20, node="A").unit("GB", 400, -30, node="B", pmin_mw=300, min_load_cost_per_h=-9000)
    out = clear(market)
    assert out.table("solves", pass_name="ifm")["notes"].item() is None
    assert out.award("WIND") == pytest.approx(152.32, abs=0.01)
