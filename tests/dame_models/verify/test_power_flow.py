import numpy as np
import pytest

from dame_models.verify.power_flow import GridElements
from schemas.trade_calendar import market_grid
from tests.markets import Market


def network(market):
    case = market.case()
    lines = GridElements(
        case, case["nodes"]["node"].to_list(), "dam", market_grid(market.trade_date, case.settings, "dam")
    )
    return lines.topologies[0][0]


def flows(flow, *injection_mw):
    return flow.flows_mw(np.array(injection_mw, dtype=float)[:, None], np.zeros((len(flow.in_service), 1)))[:, 0]


def test_a_negative_reactance():
    market = Market().node("A").node("B").node("C")
    flow = network(market.line("A", "B", None, 0.2).line("A", "C", None, 0.3).line("C", "B", None, -0.1))
    assert flows(flow, 80, -80, 0) == pytest.approx([40, 40, 40])


def test_a_phase_shift_pushes_flow_onto_the_other_line():
    market = Market().node("A").node("B").line("A", "B").line("A", "B", branch="SHIFTED", phase_shift_deg=2.864789)
    assert flows(network(market), 70, -70) == pytest.approx([60, 10])


def test_a_contingency_is_a_new_network_unless_it_splits_this_one():
    market = Market().node("A").node("B").node("C").line("A", "B").line("A", "B", None, 0.2, "AB2").line("B", "C")
    flow = network(market)
    assert flows(flow, 150, 0, -150) == pytest.approx([100, 50, 150])
    assert flows(flow.without([0]), 150, 0, -150) == pytest.approx([0, 150, 150])
    assert flow.without([2]) is None
