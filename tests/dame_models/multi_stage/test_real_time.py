"""Multi-stage generators in real time and in settlement, each answer worked by hand."""

import pytest

from dame_models.real_time import RealTime, RealTimeState
from tests.dame_models.first_hours import first_hours, settled_hours
from tests.dame_models.hourly import demand
from tests.dame_models.multi_stage.plants import add_cycle, cycle_market, spells
from tests.dame_models.verify.corrupt import assert_caught, both, change, drop, shift
from tests.markets import SHORT_HORIZONS, Market

pytestmark = pytest.mark.slow


def recovered(outcome, item):
    return -outcome.amount(charge="bid_cost_recovery", resource="CC", item=item)


@pytest.fixture(scope="module")
def busy_day():
    return demand(cycle_market(100), 280, "08:00", "20:00").run()


def test_the_busy_day_settles_as_one_resource(busy_day):
    out = busy_day
    assert spells(out, "rtd") == spells(out) == [("00:00", "1x1"), ("08:00", "2x1"), ("20:00", "1x1")]
    assert [out.price(at=at) for at in ("07:00", "08:00", "19:00", "20:00")] == [25, 26, 26, 25]
    # It costs $124,760 and earns 12 x 100 x 25 + 12 x 280 x 26.
    assert (recovered(out, "dam"), recovered(out, "rt")) == (7400, 0)


def row(market, at):
    return {"market": market, "resource": "CC", "interval_start": at}


UP, HIGH = {"to_configuration": "2x1"}, {"configuration": "2x1"}
SPOILT_DAY_AHEAD = {
    "configuration: has the configuration 3x1": change("commitments", row("dam", "09:00"), configuration="3x1"),
    "configuration: rule out": drop("case.bids", **HIGH),
    "transition: from 1x1 to 2x1, which is not a listed": drop("case.transitions", **UP),
    "minimum_time: in the configuration it leaves": change("case.configurations", HIGH, min_up_min=780),
    "capacity: energy is 280, below 290": change("case.configurations", HIGH, pmin_mw=290),
    "start_cost: transition_cost is 2000, not 2001": shift("case.transitions", UP, cost=1),
    "price_support: CC": shift("case.bids", HIGH, price=1),
    "state: 2x1": shift("configuration_states", HIGH | {"market": "dam"}, status_min=60),
}
SPOILT_REAL_TIME = {
    "transition: but FMM has it in 2x1": change("commitments", row("rtd", "09:05"), configuration="1x1"),
    "commitment: below its scheduled": change("commitments", row("fmm", "09:00"), configuration="1x1"),
    "notice: its transition needs": both(
        change("commitments", row("dam", "08:00"), configuration="1x1"), change("case.transitions", UP, notice_min=600)
    ),
}


@pytest.mark.parametrize("expected", SPOILT_DAY_AHEAD | SPOILT_REAL_TIME)
def test_verification_catches_each_broken_rule(busy_day, expected):
    stage = "day_ahead" if expected in SPOILT_DAY_AHEAD else "real_time"
    assert_caught((SPOILT_DAY_AHEAD | SPOILT_REAL_TIME)[expected](busy_day.day), stage, expected)


def test_a_move_up_waits_for_its_notice_and_its_costs_are_recovered():
    market = cycle_market(100, notice={"up": 45}, stuc_intervals=12)
    market.forecast("ISO", 280, market="rt", start="01:00", end="04:00", known_at="00:30")
    out = settled_hours(market, 5)
    # STUC learns of the load at 01:00, and FMM cannot give 45 minutes.
    assert spells(out, "rtd") == [("00:00", "1x1"), ("01:45", "2x1"), ("04:00", "1x1")]
    # In 2x1 it costs 7,480 - 2,750 more an hour and earns 180 x 26. Before that it gains 50 x (60 - 25) an hour.
    assert float(recovered(out, "rt")) == 2000 + 2.25 * (4730 - 4680) - 0.75 * 1750


def test_real_time_keeps_the_day_ahead_configuration_until_an_outage_rules_it_out():
    market = cycle_market(280, rtd_intervals=3, fmm_intervals=2).unit("SINK", 200, 1, "export")
    market.forecast("ISO", 100, market="rt", start="00:15", end="00:45")
    market.add("outages", name="CC", available_mw=180, start="01:05", end="02:00", known_at="01:00")
    market.add("outages", name="CC", start="02:35", end="03:00", known_at="02:30")
    out = settled_hours(market, 4)
    assert out.award("CC", market="rtd", at="00:30") == 200
    assert spells(out, "rtd") == [
        ("00:00", "2x1"), ("01:05", "1x1"), ("02:00", "2x1"), ("02:35", None), ("03:00", "1x1"), ("03:15", "2x1")
    ]  # fmt: skip


def test_an_order_a_reading_and_a_fall_back_each_leave_it_in_a_configuration_that_fits():
    market = cycle_market(100, plant={"must_run": True}, low={"ramp_mw_per_min": 2}).unit("SINK", 200, 1, "export")
    market.add("exceptional_dispatch", resource="CC", mw=250, reason="voltage", start="00:15", end="00:45")
    market.add("telemetry", resource="CC", mw=175, measured_at="01:11")
    market.add("interruptions", kind="fall_back", market="rt", start="02:00", end="03:00")
    out = settled_hours(demand(market, 280, "02:00", "04:00"), 5)
    assert spells(out, "rtd") == [
        ("00:00", "1x1"),
        ("00:15", "2x1"),
        ("00:45", "1x1"),
        ("02:00", "2x1"),
        ("04:00", "1x1"),
    ]
    assert [out.award("CC", market="rtd", at=at) for at in ("00:30", "01:15", "01:20", "02:30")] == [250, 165, 155, 280]
    # It must run, so it bears the cost of 1x1, and recovers only what the two hours in 2x1 added.
    assert out.table("cost_recovery", resource="CC", item="dam")["commitment_cost"].item() == 2 * (5400 - 1500) + 2000


def test_a_move_ordered_before_midnight_is_made_after_it():
    market = cycle_market(100, notice={"up": 90}, stuc_intervals=16)
    market.forecast("ISO", 280, market="rt", start="24:30", end="28:00")
    first = market.run("real_time")
    assert first.table("configuration_states", market="rtd", configuration="2x1")["enters_in_min"].item() == 30

    day = market.run("sufficiency", after=first).day
    state, real_time = RealTimeState.at_midnight(day), RealTime()
    for _ in range(7):
        assert state.dispatch.configurations.active.tolist() == [True, False]
        state = RealTimeState.from_bytes(real_time.step(state, day)[1].to_bytes())
    assert state.dispatch.configurations.active.tolist() == [False, True]


def test_a_base_schedule_has_a_configuration_and_the_tests_count_only_those_in_reach():
    market = Market(design="sequential", interval_minutes=60, **SHORT_HORIZONS).add("areas", area="ISO")
    market.add("areas", area="EAST", role="eim").node("A", area="ISO").node("B", area="EAST").line("A", "B", 500)
    market.unit("G", 500, 70, node="A").load(10, node="A").unit("LB", None, kind="load", node="B")
    market.forecast("EAST", 100).forecast("EAST", 280, start="02:00", end="03:00")
    out = first_hours(add_cycle(market, {"node": "B"}, notice={"up": 600}), 4)
    planned = [out.table("eim_schedules", at, resource="CC")["configuration"].item() for at in ("01:45", "02:00")]
    assert planned == ["1x1", "2x1"]
    assert spells(out, "rtd") == [("00:00", "1x1"), ("02:00", "2x1"), ("03:00", "1x1")]
    tests = out.table("sufficiency", "00:00", area="EAST", test="capacity", direction="up")
    assert tests["available_mw"].item() == 150 - 100
