import pytest

from dame_models.verify import check_stage
from tests.dame_models.first_hours import first_hours, settled_hours
from tests.dame_models.verify.unusual_markets import unusual_market
from tests.markets import SHORT_HORIZONS, Market

pytestmark = pytest.mark.slow


def findings(market):
    return check_stage(market.run("day_ahead", verify=False).day, "day_ahead")


@pytest.mark.parametrize("seed", [2, 4, 8])
def test_an_unusual_market_passes(seed):
    assert findings(unusual_market(seed)) == []


def test_a_market_with_nothing_to_sell_passes():
    assert findings(Market(design="edam").load(50)) == []


def test_an_area_with_no_load_and_storage_outside_the_market_pass():
    market = Market(interval_minutes=60).add("areas", area="ISO").add("areas", area="HILLS")
    market.add("areas", area="EAST", role="eim").node("A", area="ISO").node("B", area="HILLS").node("C", area="EAST")
    market.unit("G", 100, 20, node="B").unit("STORE", 10, 30, "storage", node="C", pmin_mw=-10, energy_mwh=20)
    assert findings(market.load(50, node="A").load(0, name="L_EAST", area="EAST", node="C")) == []


def test_a_unit_with_no_commitment_returns_from_an_outage_at_its_start_up_level():
    market = Market(interval_minutes=60).unit("G", 100, 20, startup_mw=10).unit("PEAKER", 300, 80).load(100)
    outcome = market.add("outages", name="G", start="05:00", end="07:00").run("day_ahead")
    assert [outcome.award("G", at=at) for at in ("06:00", "07:00", "08:00")] == [0, 10, 100]


def test_a_load_with_a_ramp_limit_has_no_reliability_schedule_to_ramp():
    market = Market(interval_minutes=60).unit("G", 200, 20).load(100, 60, ramp_mw_per_min=0.2, initial_mw=40)
    assert market.run("day_ahead").award("L") == 52


def test_the_loss_of_a_dc_line_between_islands_is_skipped():
    market = Market(interval_minutes=60).node("A", load_share=1).node("B").node("C", load_share=1)
    market.line("A", "B", 60).line("B", "C", 60, kind="dc").add("contingencies", contingency="lose_BC", branch="BC")
    market.unit("G", 200, 20, node="B").unit("H", 200, 50, node="C")
    market.load(50, node="A", forecast=100).load(50, name="L_C", node="C", forecast=None)
    assert market.run("day_ahead").award("G") == 100


def test_fmm_keeps_corrective_capacity_that_was_bid_day_ahead_only():
    market = Market(interval_minutes=60, **SHORT_HORIZONS).node("A").node("B").load(100, node="B")
    for branch in ("NORTH", "SOUTH"):
        market.line("A", "B", 50, branch=branch, emergency_limit_mw=100)
    market.add("contingencies", contingency="lose_NORTH", branch="NORTH", corrective=True)
    for name, price, node in (("G", 20, "A"), ("H", 50, "B")):
        market.unit(name, 200, price, node=node).bid(name, "corrective", (60, 1), market="dam")
    assert settled_hours(market, 1).award("H", "corrective", "fmm") == 50


@pytest.mark.parametrize("design", ["integrated", "imbalance_reserve"])
def test_a_supplier_at_a_lap_counts_in_a_zone_by_its_share(design):
    market = Market(interval_minutes=60, design=design).node("A", lap="P", zone="Z", load_share=1)
    market.node("B", lap="P", load_share=3).unit("G", 200, 20, node="P").load(100, node="P")
    outcome = market.bid("G", "iru", (100, 2)).require("iru", 10, region="Z").run("day_ahead")
    # A quarter of G lies in the zone, so 10 MW there take 40 of its MW, at four times its bid.
    assert outcome.award("G", "iru") == 40
    assert [outcome.price("iru", location) for location in ("A", "B", "P")] == [8, 0, 2]


def test_a_load_ramps_from_where_it_ended_the_day_before():
    market = Market(interval_minutes=60).unit("G", 200, 20).load(100, 60, ramp_mw_per_min=0.2, initial_mw=40)
    assert market.run("day_ahead", after=market.run("day_ahead")).award("L", at="24:00") == 100


def test_a_branch_with_no_limit_has_none_in_an_interval_it_is_out_for_part_of():
    market = Market(interval_minutes=60).node("A").node("B").line("A", "B").load(100, node="B")
    market.unit("G", 200, 20, node="A").unit("H", 200, 50, node="B")
    outcome = market.add("outages", name="AB", start="05:00", end="06:05").run("day_ahead")
    assert [outcome.award("G", at=at) for at in ("05:00", "06:00")] == [0, 100]


def test_a_ver_may_be_ordered_above_its_forecast():
    market = Market(interval_minutes=60, fmm_intervals=2, rtd_intervals=2).unit("G", 300, 30).load(100)
    market.unit("W", 100, 0, "ver").forecast("W", 20)
    market.add("exceptional_dispatch", resource="W", mw=50, reason="test", start="02:00", end="03:00")
    assert first_hours(market, 4).award("W", market="rtd", at="02:00") == 50


def test_ruc_passes_when_every_area_is_outside_the_day_ahead_market():
    assert findings(Market(design="edam").unit("G", 300, 30).load(100).add("areas", area="ISO", role="eim")) == []


def test_an_area_with_no_nodes_buys_no_reserve():
    market = Market().unit("G", 300, 30).load(100).add("areas", area="ISO").add("areas", area="EMPTY")
    outcome = market.node("A", area="ISO").require("spin", 5, region="EMPTY").run("requirements")
    assert outcome.table("requirements").is_empty()


def test_a_requirement_ends_on_time_in_a_market_with_no_load_forecast():
    market = Market().unit("W", 100, 0, "ver").forecast("W", 50).unit("X", 50, 30, "export")
    outcome = market.require("spin", 5, end="01:00").run("requirements")
    assert outcome.table("requirements", "01:00", market="dam")["mw"].item() == 0


def test_a_radial_line_needs_no_reactance():
    market = Market(interval_minutes=60).node("A").node("B").line("A", "B", 60, None).load(100, node="B")
    outcome = market.unit("G", 200, 20, node="A").unit("H", 200, 50, node="B").run("sufficiency")
    assert [outcome.price(location=node) for node in "AB"] == [20, 50]


@pytest.mark.parametrize("design", ["sequential", "edam"])
def test_real_time_dispatches_a_unit_that_ruc_started(design):
    market = Market(interval_minutes=60, design=design).unit("G", 100, 20).load(80, forecast=140)
    outcome = first_hours(market.unit("SLOW", 100, 50, pmin_mw=30, start_time_min=600, min_load_cost_per_h=1500))
    assert outcome.table("commitments", "00:00", market="rtd", resource="SLOW")["committed_by"].item() == "ruc"
    assert [outcome.award("SLOW", market=name) for name in ("dam", "fmm", "rtd")] == [0, 40, 40]


def test_the_self_schedule_of_a_filled_bid_counts_in_no_pay():
    market = Market(interval_minutes=60, **SHORT_HORIZONS).unit("H", 200, 50).load(100)
    market.unit("G", 100).bid("G", "energy", (40, None), (100, 60), market="dam").bid("G", "spin", (20, 4))
    market.require("spin", 20).add("outages", name="G", available_mw=45, market="rt", start="01:00", end="02:00")
    # 5 MW are left above the self-schedule, so 15 MW of spin are taken back for an hour, at $4.
    assert settled_hours(market, 3).amount(charge="no_pay") == 60


def test_a_self_schedule_that_was_cut_is_not_expected_to_sell_downward_reserve():
    market = Market(interval_minutes=60).unit("G", 100, None).bid("G", "reg_down", (20, 5)).load(60)
    assert findings(market.require("reg_down", 10)) == []


def test_an_import_that_was_ordered_to_zero_returns_as_from_a_start():
    market = Market(interval_minutes=60).unit("G", 200, 50).load(100)
    market.unit("I", 60, 20, "import", ramp_mw_per_min=1, startup_mw=25)
    outcome = first_hours(market.add("exceptional_dispatch", resource="I", mw=0, reason="test", end="00:30"))
    assert [outcome.award("I", market="rtd", at=at) for at in ("00:25", "00:30", "00:35")] == [0, 25, 30]


def test_a_committed_hourly_block_may_be_held_at_zero():
    market = Market(interval_minutes=60).unit("G", 200, 20).load(100)
    market.unit("I", 60, 50, "import", hourly_block=True, must_run=True, min_up_min=120)
    assert first_hours(market).award("I", market="rtd") == 0


def test_non_spin_sold_offline_is_kept_only_as_far_as_the_unit_can_ramp_once_it_runs():
    market = Market(interval_minutes=60).unit("G", 100, 20).load(80).require("non_spin", 20)
    market.unit("H", 100, 50, pmin_mw=30, ramp_mw_per_min=0.5, start_time_min=5, min_load_cost_per_h=1500)
    market.bid("H", "non_spin", (20, 1)).bid("H", "energy", (30, None), (100, 50), market="rt")
    outcome = first_hours(market)
    assert [outcome.award("H", "non_spin", name) for name in ("dam", "fmm")] == [20, 0.5 * 10]


def test_a_bid_that_shrinks_at_midnight_overrides_the_ramp_for_the_days_last_frd():
    market = Market(interval_minutes=60, **SHORT_HORIZONS | {"rtd_intervals": 2}).unit("H", 200, 50).load(100)
    market.unit("G", 100, 20, ramp_mw_per_min=1, initial_mw=100).bid("G", "energy", (40, 20), start="24:00")
    outcome = market.require("frd", 500).run("real_time")
    movement_mw = outcome.table("movements", "23:55", market="rtd", resource="G")["mw"].item()
    assert outcome.award("G", "frd", "rtd", "23:55") - movement_mw > 1 * 5
