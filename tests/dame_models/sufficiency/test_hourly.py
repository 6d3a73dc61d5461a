"""The tests before each hour, on states and base schedules set by hand."""

import numpy as np
import polars as pl
import pytest

from dame_models.arrays import to_frame
from dame_models.sufficiency import HourlyTests, Outlook
from dame_models.uncertainty import set_requirements
from tests.markets import Market


def eim(*areas):
    market = Market()
    for area in areas or ["E"]:
        market.add("areas", area=area, role="eim").node(area.lower(), area=area)
    return market


def hour(market, schedules, **state):
    """The first hour's tests. By default every resource is online at its schedule, and bids from pmin to pmax."""
    day = market.day()
    day, fleet = day.after(set_requirements(day)), day.fleet
    mw = np.array([float(schedules.get(name, 0)) for name in fleet.names])
    base = {"reg_up_mw": 0.0, "reg_down_mw": 0.0, "online": True, "derived": False}
    day = day.after({"eim_schedules": to_frame("resource", fleet.names, day.grid("fmm"), mw=mw[:, None], **base)})
    shape, areas = (len(fleet), 4), len(day.footprint.areas)
    fields = {
        "mw": mw,
        "was_online": np.ones(len(fleet), bool),
        "online": np.ones(shape, bool),
        "can_start": np.zeros(shape, bool),
        "can_stop": np.zeros(shape, bool),
        "min_mw": fleet.pmin_mw[:, None] + np.zeros(shape),
        "max_mw": fleet.pmax_mw[:, None] + np.zeros(shape),
        "held_up_mw": np.zeros(shape),
        "held_down_mw": np.zeros(shape),
        "soc_mwh": np.full(len(fleet), np.nan),
        "import_mw": np.zeros(areas),
        "load_mw": np.full(areas, np.nan),
    }
    for name, changes in state.items():
        for key, value in changes.items():
            fields[name][(day.footprint.areas if name in ("import_mw", "load_mw") else fleet.names).index(key)] = value
    return HourlyTests(day).run(Outlook(0, **fields))


def rows(frames, test, direction="up", area="E"):
    found = frames["sufficiency"].filter(test=test, direction=direction, area=area).sort("interval_start")
    return found.select("required_mw", "available_mw", "passed").rows()


@pytest.mark.parametrize(
    ("schedule", "up", "down"), [(89, True, True), (88.9, False, True), (91, True, True), (91.1, True, False)]
)
def test_balancing_allows_one_percent_of_the_forecast(schedule, up, down):
    market = eim().forecast("E", 100).unit("G", 200, 20).add("base_transfers", area="E", import_mw=10)
    frames = hour(market, {"G": schedule})
    assert rows(frames, "balancing")[0] == (100, schedule + 10, up)
    assert rows(frames, "balancing", "down")[0] == (schedule + 10, 100, down)


def test_capacity_is_the_bid_range_less_regulation_and_its_failure_fails_ramping():
    market = eim().forecast("E", 110).forecast("E", 115.5, start="00:30", end="00:45").unit("G", 120, 20)
    frames = hour(market, {"G": 100}, held_up_mw={"G": 5}, load_mw={"E": 100})
    assert rows(frames, "capacity") == [(10, 15, True), (10, 15, True), (15.5, 15, False), (10, 15, True)]
    # Half a megawatt short is within ramping's own tolerance.
    assert rows(frames, "ramping")[2] == (15.5, 15, False)


def test_downward_capacity_counts_a_stop_only_where_real_time_can_make_it():
    market = eim().forecast("E", 40).unit("G", 100, 20, pmin_mw=50)
    frames = hour(market, {"G": 70}, can_stop={"G": [False, False, True, True]})
    assert rows(frames, "capacity", "down") == [(30, 20, False)] * 2 + [(30, 70, True)] * 2


def test_ramp_accumulates_over_the_hour():
    market = eim().forecast("E", 140).unit("G", 155, 20, ramp_mw_per_min=1).require("fru", 6, region="E")
    frames = hour(market, {"G": 100}, load_mw={"E": 100})
    assert rows(frames, "ramping") == [(46, 15, False), (46, 30, False), (46, 45, True), (46, 55, True)]
    assert [row[1] for row in rows(frames, "ramping", "down")] == [15, 30, 45, 60]


@pytest.mark.parametrize(("ramp_mw", "passed"), [(297, True), (296.9, False)])
def test_a_large_ramp_is_allowed_one_percent(ramp_mw, passed):
    market = eim().forecast("E", 400).unit("G", 900, 20, ramp_mw_per_min=ramp_mw / 15)
    assert rows(hour(market, {"G": 100}, load_mw={"E": 100}), "ramping")[0] == (300, ramp_mw, passed)


def test_a_unit_counts_from_its_start_at_its_start_up_level():
    market = eim().forecast("E", 0).unit("G", 100, 20, pmin_mw=10, startup_mw=25, ramp_mw_per_min=2)
    state = {"was_online": {"G": False}, "online": {"G": False}, "can_start": {"G": [False, True, True, True]}}
    assert [row[1] for row in rows(hour(market, {}, **state), "ramping")] == [0, 25, 55, 85]


def test_an_outage_takes_ramp_away():
    market = eim().forecast("E", 100).unit("G", 100, 20, pmin_mw=10).unit("H", 80, 30, ramp_mw_per_min=4)
    frames = hour(market, {"G": 100}, online={"G": [True, False, False, False]}, max_mw={"G": [100, 0, 0, 0]})
    assert rows(frames, "ramping")[:2] == [(0, 60, True), (0, -20, False)]


def test_diversity_is_shared_in_proportion_to_uncertainty():
    market = eim("E", "F").forecast("E", 50).forecast("F", 50).require("fru", 30)
    market.require("fru", 30, region="E").require("fru", 10, region="F")
    market.unit("G", 72, 20, node="e").unit("H", 56, 20, node="f")
    frames = hour(market, {"G": 50, "H": 50})
    assert rows(frames, "ramping")[0] == (22.5, 22, True)
    assert rows(frames, "ramping", area="F")[0] == (7.5, 6, False)
    parts = frames["sufficiency_parts"].filter(
        test="ramping", direction="up", area="E", interval_start=market.time("00:00")
    )
    assert set(parts.select("side", "part", "mw").rows()) == {
        ("required", "uncertainty", 30),
        ("required", "diversity_credit", -7.5),
        ("available", "generator", 22),
    }


def test_a_footprint_requirement_alone_is_split_by_load():
    market = eim("E", "F").forecast("E", 75).forecast("F", 25).require("fru", 20)
    frames = hour(market.unit("G", 99, 20, node="e").unit("H", 99, 20, node="f"), {"G": 75, "H": 25})
    assert [rows(frames, "ramping", area=area)[0][0] for area in "EF"] == [15, 5]


def test_exports_beyond_the_schedule_can_be_recalled():
    market = eim().forecast("E", 90).unit("G", 100, 20)
    frames = hour(market, {"G": 70}, mw={"G": 100}, import_mw={"E": -30}, load_mw={"E": 70})
    assert rows(frames, "ramping")[0] == (20, 30, True)


def test_cutting_an_export_is_upward_capacity_and_storage_needs_the_energy():
    market = eim().forecast("E", 0).unit("X", 50, 20, kind="export")
    market.unit("S", 40, 20, kind="storage", pmin_mw=-40, energy_mwh=12, discharge_efficiency=0.5)
    frames = hour(market, {"X": 30}, soc_mwh={"S": 10})
    assert rows(frames, "capacity")[0] == (30, 30 + 20, True)
    assert rows(frames, "capacity", "down")[0] == (-30, 20 + 8, True)


@pytest.mark.parametrize(("limit_mw", "passed"), [(80, True), (79, False)])
def test_feasibility_puts_base_schedules_on_the_network(limit_mw, passed):
    market = eim().node("town", area="E", load_share=1).line("e", "town", limit_mw)
    frames = hour(market.forecast("E", 80).unit("G", 100, 20, node="e"), {"G": 80})
    assert rows(frames, "feasibility")[0] == (80, limit_mw, passed)
    assert rows(frames, "feasibility", "down")[0] == (-80, limit_mw, True)
    assert set(frames["sufficiency_parts"].filter(test="feasibility")["branch"]) == {"etown"}


def test_parts_sum_to_each_side():
    market = eim().forecast("E", 140).unit("G", 155, 20, ramp_mw_per_min=1).require("fru", 6)
    frames = hour(market, {"G": 100})
    key = ["interval_start", "area", "test", "direction"]
    sums = frames["sufficiency_parts"].pivot("side", index=key, values="mw", aggregate_function="sum")
    both = frames["sufficiency"].join(sums, on=key, how="left").fill_null(0)
    assert both.height == 32
    assert both.filter(
        (pl.col("required") != pl.col("required_mw")) | (pl.col("available") != pl.col("available_mw"))
    ).is_empty()
