"""The day-ahead tests, through the real engine."""

import numpy as np
import pytest

from tests.dame_models.hourly import hourly
from tests.dame_models.sufficiency.verdicts import verdict


def two_areas():
    return hourly("integrated").node("a", area="A").node("b", area="B")


def test_offers_must_cover_forecast_ancillary_services_and_uncertainty():
    market = (
        hourly("integrated")
        .unit("G", 100, 20)
        .unit("W", 50, 0, kind="ver")
        .unit("V", 500, 90, kind="virtual_supply")
        .load(100)
    )
    market.forecast("W", 20).forecast("W", 10, start="01:00", end="02:00").require("spin", 5).require("iru", 10)
    outcome = market.run("sufficiency")
    assert verdict(outcome, "offers") == (115, 120, True)
    assert verdict(outcome, "offers", at="01:45") == (115, 110, False)
    assert outcome.table("sufficiency", test="offers", passed=False).height == 4


@pytest.mark.parametrize(("ird_mw", "passed"), [(20, True), (21, False)])
def test_offers_downward_must_absorb_inflexible_supply(ird_mw, passed):
    market = (
        hourly("integrated")
        .unit("N", 80, None)
        .unit("M", 50, 20, pmin_mw=10, must_run=True)
        .unit("G", 50, 30, pmin_mw=30)
    )
    market.unit("S", 10, 25, kind="storage", pmin_mw=-10, energy_mwh=40).load(100).require("ird", ird_mw)
    assert verdict(market.run("sufficiency"), "offers", "down") == (90 + ird_mw, 110, passed)


def test_offers_take_the_diversity_credit():
    market = two_areas().unit("G", 125, 20, node="a").unit("H", 105, 20, node="b")
    market.load(100, name="LA", node="a", area="A").load(100, name="LB", node="b", area="B")
    outcome = market.require("iru", 30, region="A").require("iru", 10, region="B").require("iru", 32).run("sufficiency")
    assert verdict(outcome, "offers", area="A") == (124, 125, True)
    assert verdict(outcome, "offers", area="B") == (108, 105, False)


@pytest.mark.parametrize(("iru_bid_mw", "expected"), [(20, (130, 130, True)), (4, (130, 124, False))])
def test_reliability_capacity_counts_schedules_rcu_and_iru(iru_bid_mw, expected):
    market = hourly("integrated").unit("G", 200, 20).bid("G", "rcu", (50, 1)).bid("G", "iru", (iru_bid_mw, 1))
    outcome = market.load(100, forecast=120).require("iru", 10).run("sufficiency")
    assert verdict(outcome, "reliability_capacity") == expected
    rcu = outcome.table("sufficiency_parts", "00:00", test="reliability_capacity", direction="up", part="rcu")
    assert rcu.select("side", "mw").rows() == [("available", pytest.approx(20, abs=0.005))]


@pytest.mark.parametrize(("design", "expected"), [("integrated", (100, 100, True)), ("sequential", (100, 80, False))])
def test_only_a_design_with_rcd_covers_load_cleared_above_the_forecast(design, expected):
    outcome = hourly(design).unit("G", 200, 20).load(100, forecast=80).run("sufficiency")
    assert verdict(outcome, "reliability_capacity", "down") == expected


@pytest.mark.parametrize(("import_mw", "expected"), [(None, (120, 120, True)), (105, (120, 105, False))])
def test_capacity_held_in_another_area_counts_within_the_transfer_limit(import_mw, expected):
    market = two_areas().unit("G", 300, 20, node="a").load(50, name="LA", node="a", area="A")
    market.load(100, name="LB", node="b", area="B", forecast=120).add("transfer_limits", area="B", import_mw=import_mw)
    outcome = market.run("sufficiency")
    assert verdict(outcome, "reliability_capacity", area="B") == expected
    assert verdict(outcome, "reliability_capacity", area="A") == (50, 50, True)


def test_firm_energy_counts_on_the_ver_forecast():
    market = hourly("firm_energy").unit("G", 200, 20).bid("G", "iru", (99, 1)).bid("G", "ird", (99, 1))
    market.unit("W", 50, 90, kind="ver").forecast("W", 30).load(100).require("ird", 10)
    assert verdict(market.run("sufficiency"), "reliability_capacity", "down") == (140, 140, True)


@pytest.mark.parametrize(("emergency_mw", "passed"), [(120, True), (110, False)])
def test_next_day_flows_puts_the_reliability_schedule_on_the_surviving_line(emergency_mw, passed):
    market = hourly("integrated").node("A").node("B").unit("G", 200, 20, node="A").load(100, node="B", forecast=120)
    market.line("A", "B", 100, branch="north", emergency_limit_mw=emergency_mw).line("A", "B", 500, branch="south")
    outcome = market.run("sufficiency")
    assert verdict(outcome, "next_day_flows") == (120, emergency_mw, passed)
    named = outcome.table("sufficiency_parts", "00:00", test="next_day_flows", direction="up")
    assert set(named.select("branch", "outage").rows()) == {("north", "south")}


def test_next_day_flows_includes_the_loss_of_a_dc_line_and_skips_a_radial_one():
    market = hourly("integrated").node("A").node("B").node("C").unit("G", 200, 20, node="A").load(100, node="C")
    market.line("A", "B", 70).line("B", "A", 30, kind="dc").line("B", "C", 150)
    assert verdict(market.run("sufficiency"), "next_day_flows") == (100, 70, False)


def test_next_day_flows_finds_what_solving_every_outage_finds():
    random, count = np.random.default_rng(7), 8
    ends = [(node, (node + 1) % count) for node in range(count)] + [(0, 3), (2, 6), (1, 5)]
    reactance, limit = random.uniform(0.05, 0.3, len(ends)), random.uniform(100, 160, len(ends))
    share = random.dirichlet(np.ones(count))
    market = hourly("integrated").unit("G", 200, 20, node="0")
    for node in range(count):
        market.node(str(node), area="AB"[node >= 4], lap="AB"[node >= 4] * 2, load_share=share[node])
    for area, mw in (("A", 100 * share[:4].sum()), ("B", 100 * share[4:].sum())):
        market.load(mw, name=f"L{area}", node=area * 2, area=area)
    for (one, other), x, mw in zip(ends, reactance, limit, strict=True):
        market.line(str(one), str(other), mw, x)
    outcome = market.run("sufficiency")

    incidence = np.array([np.eye(count)[one] - np.eye(count)[other] for one, other in ends])
    flows = []
    for lost in range(len(ends) + 1):
        weighted = incidence * ((np.arange(len(ends)) != lost) / reactance)[:, None]
        flows.append(weighted @ np.linalg.pinv(incidence.T @ weighted) @ (100 * (np.eye(count)[0] - share)))
    for area, nodes in (("A", slice(4)), ("B", slice(4, None))):
        for direction, sign in (("up", 1), ("down", -1)):
            room = (limit - sign * np.array(flows))[:, incidence[:, nodes].any(axis=1)].min()
            flow_mw, limit_mw, _ = verdict(outcome, "next_day_flows", direction, area)
            assert limit_mw - flow_mw == pytest.approx(room, abs=0.02)
