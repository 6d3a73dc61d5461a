"""The tests before each hour and the freeze, through the real engine. One morning holds every case, hours apart."""

import pytest

from tests.dame_models.first_hours import first_hours
from tests.dame_models.sufficiency.verdicts import verdict
from tests.markets import Market


@pytest.fixture(scope="module")
def outcome():
    """The ISO has a large $20 unit. The `eim` area E has 100 MW of load at the end of a 150 MW line, and a $50 unit
    that bids 60 to 130 MW and ramps 2 MW/min. Its base schedule is 100 MW, so it imports 40 and runs at 60.
    """
    market = Market(interval_minutes=60, fmm_intervals=2, rtd_intervals=2, stuc_intervals=4)
    market.add("areas", area="ISO").add("areas", area="E", role="eim")
    market.node("iso", area="ISO").node("plant", area="E").node("town", area="E", load_share=1)
    market.line("iso", "town").line("plant", "town", 150)
    market.unit("G", 500, 20, node="iso").load(100, node="iso")
    market.unit("H", 130, 50, node="plant", pmin_mw=60, ramp_mw_per_min=2, initial_mw=60, must_run=True)
    market.forecast("E", 100).add("base_schedules", resource="H", mw=100)
    market.add("base_schedules", resource="H", mw=98, start="02:00", end="02:15")
    market.add("outages", name="planttown", available_mw=90, start="04:00", end="04:15")
    market.forecast("E", 135, start="06:00", end="06:15")
    market.forecast("E", 120, start="08:15", end="08:30").require("fru", 45, region="E", start="08:15", end="08:30")
    market.add("base_schedules", resource="H", mw=120, start="08:15", end="08:30")
    market.forecast("E", 50, start="10:45", end="11:00")
    return first_hours(market, 12)


def test_a_quiet_hour_passes_everything(outcome):
    assert verdict(outcome, "balancing", area="E", at="01:00") == (100, 100, True)
    assert verdict(outcome, "capacity", area="E", at="01:00") == (0, 30, True)
    assert verdict(outcome, "capacity", "down", "E", "01:00") == (0, 40, True)
    assert verdict(outcome, "ramping", area="E", at="01:00") == (0, 30, True)
    assert verdict(outcome, "feasibility", area="E", at="01:00") == (100, 150, True)


def test_each_test_fails_in_its_own_quarter_hour(outcome):
    assert verdict(outcome, "balancing", area="E", at="02:00") == (100, 98, False)
    assert verdict(outcome, "feasibility", area="E", at="04:00") == (100, 90, False)
    assert verdict(outcome, "capacity", area="E", at="06:00") == (35, 30, False)
    assert verdict(outcome, "ramping", area="E", at="08:15") == (20 + 45, 60, False)
    assert verdict(outcome, "capacity", "down", "E", "10:45") == (50, 40, False)
    # Back up from 50 MW of load: 30 MW of ramp, and 10 MW of exports recalled.
    assert verdict(outcome, "ramping", area="E", at="11:00") == (50, 40, False)
    failed = outcome.table("sufficiency", passed=False)
    clocks = ("02:00", "04:00", "06:00", "08:15", "10:45", "11:00")
    assert set(failed["interval_start"]) == {outcome.market.time(clock) for clock in clocks}
    assert set(failed["area"]) == {"E"}


def test_a_frozen_areas_price_separates_for_that_quarter_hour_alone(outcome):
    assert outcome.table("transfers", "08:15", market="fmm", area="E")["import_mw"].item() == pytest.approx(40)
    assert outcome.award("H", market="fmm", at="08:15") == 80
    for clock in ("08:00", "08:15", "08:30"):
        assert outcome.price(location="iso", market="fmm", at=clock) == 20
    assert [outcome.price(location="town", market="fmm", at=clock) for clock in ("08:00", "08:15", "08:30")] == [
        20,
        50,
        20,
    ]


def test_only_capacity_and_ramping_freeze(outcome):
    limits = outcome.table("transfers", market="fmm", area="E")
    frozen = limits.drop_nulls("import_limit_mw")["interval_start"].to_list()
    assert frozen == [outcome.market.time(clock) for clock in ("06:00", "08:15", "11:00")]
    assert limits.drop_nulls("export_limit_mw")["interval_start"].to_list() == [outcome.market.time("10:45")]
