"""The market's screen and the checker's, each against a power flow on every contingency's own network."""

from datetime import date
from itertools import product

import numpy as np
import pytest

from dame_models.lazy_rows.line_limits import LineLimits
from dame_models.market_data.footprint import Footprint
from dame_models.network import Network, Topology
from dame_models.network.outage_screen import OutageScreen
from dame_models.solver.model import Model
from dame_models.verify.outage_bounds import suspect_contingencies
from dame_models.verify.power_flow import GridElements, PowerFlow
from schemas.trade_calendar import market_grid
from tests.dame_models.hourly import hourly

NODES, COLUMNS = 20, 3


def ring_with_chords(rng):
    """The last node hangs on one line, and the first line is out of service."""
    market = hourly()
    for node in range(NODES + 1):
        market.node(f"N{node:02}")
    ends = [(node, (node + 1) % NODES) for node in range(NODES)] + [(0, NODES)]
    ends += [rng.choice(NODES, 2, replace=False) for _ in range(12)]
    for start, end in ends:
        market.line(f"N{start:02}", f"N{end:02}", None, rng.uniform(0.02, 0.4), branch=f"L{rng.integers(1e9)}")
    case = market.case()
    lines = GridElements(case, Footprint(case).nodes, "dam", market_grid(date(2026, 1, 1), case.settings, "dam"))
    lost = [(line,) for line in range(len(ends))]
    lost += [tuple(sorted(rng.choice(len(ends), size, replace=False).tolist())) for size in (2, 3) for _ in range(8)]
    lines.contingencies = {str(index): list(out) for index, out in enumerate(lost)}
    return Network(case, Footprint(case)).branches, lines, lost


def flows_after_each(branches, in_service, lost, injection_mw):
    """None where the contingency splits an island."""
    islands = Topology(branches, in_service).island.max()
    left = [Topology(branches, in_service & ~np.isin(np.arange(len(branches)), out)) for out in lost]
    return [each.flows(injection_mw) if each.island.max() == islands else None for each in left]


@pytest.mark.parametrize("seed", range(3))
def test_both_screens_find_every_overload_as_flows_grow(seed):
    rng = np.random.default_rng(seed)
    branches, lines, lost = ring_with_chords(rng)
    in_service = np.arange(len(branches)) != np.flatnonzero(branches.to_node != NODES)[0]
    topology = Topology(branches, in_service)
    rating_mw = rng.choice([300, 900, np.inf], len(branches))
    screen, counts = OutageScreen(topology, dict(enumerate(lost)), rating_mw), []
    limit_mw = np.outer(rating_mw, [1, 1, 0.8])
    limit_mw[rng.integers(len(branches)), 0] = 100
    for scale_mw in (10, 120, 150, 400):
        injection_mw = rng.uniform(-scale_mw, scale_mw, (NODES + 1, COLUMNS))
        injection_mw -= injection_mw.mean(axis=0)
        flow_mw, after = topology.flows(injection_mw), flows_after_each(branches, in_service, lost, injection_mw)
        expected = {
            (branch, index, column): each[branch, column]
            for index, each in enumerate(after)
            if each is not None
            for branch, column in np.argwhere(np.abs(each) > limit_mw)
        }

        def found(most, flow_mw=flow_mw):
            parts = screen.overloads(flow_mw, limit_mw, 0, np.full(len(branches), most))
            return {(b, c, t): mw for part in parts for b, c, t, mw, _ in zip(*part, strict=True)}

        assert found(len(lost)) == pytest.approx(expected)
        assert worst_of_each_cell(found(1)) == pytest.approx(worst_of_each_cell(expected))
        broken = {str(index) for _, index, _ in expected}
        splitting = {str(index) for index, each in enumerate(after) if each is None}
        assert suspect_contingencies(PowerFlow(lines, in_service), flow_mw, limit_mw) == broken | splitting
        counts.append(len(expected))
    assert counts[0] == 0 < counts[-1]


def worst_of_each_cell(flows):
    by_size = sorted(flows.items(), key=lambda item: abs(item[1]))
    return {(branch, column): abs(mw) for (branch, _, column), mw in by_size}


def test_equal_overloads_get_the_same_row_whatever_their_order_and_last_digits():
    """A screen's order and rounding depend on the flows that it has seen, which another thread may have shown it."""
    limits, known = LineLimits(Model()), np.zeros((3, 1), dtype=int)
    keys = np.array([[0, 2, contingency, 1, 0, 0] for contingency in (7, 4)])

    for order, noise_mw in product((keys, keys[::-1]), (1e-12, -1e-12)):
        assert limits._worst(order, np.array([30, 30 + noise_mw]), known).tolist() == [[0, 2, 4, 1, 0, 0]]
