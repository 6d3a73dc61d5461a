"""The examples of CAISO's November 2017 proposal, and their mirror images."""

import numpy as np
import pytest

from dame_models.real_time.limiter import Limiter
from tests.dame_models.first_hours import first_hours, prices, series
from tests.dame_models.hourly import hourly, shortfalls

# Conformance and infeasibility; then the intervals in which each rule triggers, and the enhanced rule's C.
CAISO_ROWS = [
    ([-350, -100], [0, 80], [], [1], [0, -170]),
    ([100, 250], [0, 200], [1], [], [0, 50]),
    ([100, 350, 350, 350, 350], [0, 80, 0, 0, 40], [1, 4], [1], [0, -170, 0, 0, 40]),
]
MIRRORED = pytest.mark.parametrize("side", [1, -1])


def run_rule(rule, conformance, infeasibility):
    limiter, seen = Limiter(rule, np.zeros(1), np.full(1, np.nan), np.zeros(1)), []
    for k, i in zip(conformance, infeasibility, strict=True):
        limiter, triggered = limiter.test(np.array([i]), np.array([k]))
        seen.append((bool(triggered[0]), limiter.capability_mw[0]))
    return seen


@MIRRORED
def test_a_shortage_that_was_real_is_remembered(side):
    """C is 50, then (220 - 200) - 40 + 50, then (230 - 220) - 40 + 30 = 0, which does not trigger."""
    seen = run_rule("enhanced", side * np.array([100, 250, 290, 330, 340]), side * np.array([0, 200, 220, 230, 230]))
    assert seen == [(False, 0), (False, side * 50), (False, side * 30), (False, 0), (True, side * -10)]


def test_with_no_memory_conformance_is_taken_not_to_have_changed():
    assert run_rule("enhanced", [300], [80]) == [(False, 80)]


def add_area(market, area, side, conformance, infeasibility):
    """A $30 unit of 1,000 to 2,000 MW, with no transfers, and a load that makes each interval that infeasible."""
    market.node(area + "_BUS", area=area).add("transfer_limits", area=area, import_mw=0, export_mw=0)
    market.unit(f"G_{area}", 2000, 30, node=area + "_BUS", pmin_mw=1000, must_run=True)
    market.load(1500, name=f"L_{area}", area=area, node=area + "_BUS")
    for index, (k, i) in enumerate(zip(conformance, infeasibility, strict=True)):
        for name, minutes in (("rtd", 5), ("fmm", 15)):
            span = {"market": name, "start": f"0:{index * minutes}", "end": f"0:{(index + 1) * minutes}"}
            market.forecast(area, 1500 + side * (500 + i - k if i else -k), **span)
            market.add("conformance", area=area, mw=side * k, reason="ace", **span)


@pytest.mark.parametrize("rule", ["legacy", "enhanced"])
def test_caiso_examples_short_and_in_surplus_in_six_areas_at_once(rule):
    market = hourly(limiter=rule, rtd_intervals=2, fmm_intervals=2)
    areas = {f"X{number}{side}": (side, *row) for number, row in enumerate(CAISO_ROWS) for side in (1, -1)}
    for area, (side, conformance, infeasibility, *_) in areas.items():
        add_area(market, area, side, conformance, infeasibility)
        if area != "X01":
            market.line("X01_BUS", area + "_BUS", kind="dc", limit_mw=0)
    out = first_hours(market, 2)
    for name in ("fmm", "rtd"):
        for area, (side, _, infeasibility, legacy, enhanced, capability) in areas.items():
            rows = out.table("limiter", market=name, area=area).head(len(infeasibility))
            triggers, penalty = legacy if rule == "legacy" else enhanced, 1000 if side > 0 else -155
            assert rows["infeasibility_mw"].to_list() == [side * mw for mw in infeasibility]
            assert rows["triggered"].arg_true().to_list() == triggers
            assert rule == "legacy" or rows["capability_mw"].to_list() == [side * mw for mw in capability]
            expected = [penalty if mw and at not in triggers else 30 for at, mw in enumerate(infeasibility)]
            assert prices(out, name, count=len(expected), location=area + "_BUS") == expected


@MIRRORED
@pytest.mark.parametrize("rule", ["enhanced", "legacy", "off"])
def test_caiso_example_as_a_market(rule, side):
    market = hourly("integrated", limiter=rule).load(1000)
    market.unit("G", 2000, 30, ramp_mw_per_min=34, initial_mw=1000 - side * 350)
    market.add("conformance", area="ISO", mw=side * -350, reason="load_forecast", market="rtd", end="00:05")
    out = first_hours(market.add("conformance", area="ISO", mw=side * -100, reason="ace", market="rtd", start="00:05"))
    penalty, name = (1000, "power_balance_short") if side > 0 else (-155, "power_balance_surplus")
    assert series(out, "G") == [1000 - side * mw for mw in (350, 180, 100)]
    assert prices(out) == [30, 30 if rule == "enhanced" else penalty, 30]
    assert shortfalls(out, "00:05", "rtd") == {name: 80}
    assert out.table("area_loads", market="rtd")["conformance_reason"][:2].to_list() == ["load_forecast", "ace"]


def test_the_area_that_was_conformed_is_the_one_found_short():
    market = hourly().node("A", area="ISO").node("B", area="X").line("A", "B").unit("G", 250, 30, node="A")
    market.load(100, node="A").load(100, name="M", area="X", node="B")
    out = first_hours(
        market.add("conformance", area="X", mw=90, reason="ace", market="rtd", start="00:05", end="00:15")
    )
    assert out.table("limiter", "00:05", market="rtd").select("infeasibility_mw", "triggered").rows() == [
        (0, False),
        (40, True),
    ]
    assert prices(out, count=4) == [30, 30, 1000, 30]
