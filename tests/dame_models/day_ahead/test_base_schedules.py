"""`eim` areas in the day-ahead market."""

import pytest

from dame_models.day_ahead.market import clear_day_ahead
from tasks.running.stage_keys import visible_to
from tasks.showing.explain.award import explain_award
from tasks.stages import STAGES
from tests.dame_models.hourly import clear, flow, hourly, shortfalls


def with_neighbour():
    market = hourly("integrated").add("areas", area="ISO").add("areas", area="EAST", role="eim")
    market.node("A", area="ISO").node("E", area="EAST").unit("G", 200, 50, node="A").load(100, node="A")
    return market.unit("E1", 60, 10, node="E").unit("E2", 60, 25, node="E").load(80, name="LE", area="EAST", node="E")


def schedules(out, at="00:00"):
    return out.table("eim_schedules", at).select("resource", "mw", "derived").rows()


def test_an_area_that_submits_nothing_gets_its_own_least_cost_schedule():
    market = with_neighbour().line("A", "E").add("base_transfers", area="EAST", import_mw=30, start="00:15")
    out = clear(market)
    assert schedules(out) == [("E1", 60, True), ("E2", 20, True), ("LE", 80, True)]
    assert schedules(out, "00:15") == [("E1", 50, True), ("E2", 0, True), ("LE", 80, True)]
    assert (out.award("G"), out.award("E1"), out.price(), shortfalls(out)) == (100, 0, 50, {})


def test_submitted_schedules_stand_and_their_mismatch_stays_at_home():
    market = with_neighbour().line("A", "E").add("base_schedules", resource="E2", mw=55)
    out = clear(market.add("base_schedules", resource="LE", mw=70))
    assert schedules(out) == [("E1", 0, False), ("E2", 55, False), ("LE", 70, False)]
    assert (out.award("G"), flow(out, "AE")) == (100, 0)


def test_base_schedules_load_the_lines():
    """EAST sends 60 MW from W to E, a third of it by way of A."""
    market = with_neighbour().node("W", area="EAST").unit("W1", 60, 5, node="W")
    out = clear(market.line("W", "E").line("W", "A").line("A", "E"))
    assert (flow(out, "WE"), flow(out, "WA"), flow(out, "AE")) == (40, 20, 20)


def test_a_dc_line_draws_nothing_from_an_area_outside_the_market():
    out = clear(with_neighbour().line("E", "A", 40, kind="dc"))
    assert (out.award("G"), flow(out, "EA")) == (100, 0)


def test_an_area_cut_in_two_does_not_spill_into_the_market():
    market = with_neighbour().node("W", area="EAST").unit("W1", 60, 5, node="W").line("W", "A").line("W", "E")
    out = clear(market.add("outages", name="WE", start="01:00"))
    assert (out.award("G"), out.award("G", at="01:00")) == (100, 100)


def test_two_areas_that_submit_nothing_share_one_row_of_solves():
    market = with_neighbour().line("A", "E").add("areas", area="WEST", role="eim").node("W", area="WEST")
    out = clear(market.line("A", "W").unit("W1", 60, 5, node="W").load(40, name="LW", area="WEST", node="W"))
    assert [mw for _, mw, _ in schedules(out)] == [60, 20, 80, 40, 40]
    solved = out.table("solves", pass_name="base_schedule").select("objective", "bound", "supply_cost", "gap", "status")
    cost = pytest.approx(24 * (60 * 10 + 20 * 25 + 40 * 5))
    assert solved.rows() == [(cost, cost, cost, pytest.approx(0, abs=1e-9), "optimal")]


def test_a_derived_schedule_fits_the_areas_own_lines():
    """W1 could serve all of EAST, but its own line carries 30 MW. The way round through A is not EAST's to use."""
    market = with_neighbour().node("W", area="EAST").unit("W1", 90, 5, node="W")
    out = clear(market.line("W", "E", 30).line("W", "A").line("A", "E"))
    assert schedules(out) == [("E1", 50, True), ("E2", 0, True), ("LE", 80, True), ("W1", 30, True)]
    assert (out.price(), shortfalls(out)) == (50, {})


def test_a_plant_that_only_a_neighbours_lines_reach_is_scheduled_within_them():
    market = with_neighbour().node("W", area="EAST").unit("W1", 90, 5, node="W")
    out = clear(market.line("W", "A", 45).line("A", "E"))
    assert schedules(out) == [("E1", 35, True), ("E2", 0, True), ("LE", 80, True), ("W1", 45, True)]


def test_a_derived_schedule_keeps_the_areas_regulation_range():
    market = with_neighbour().line("A", "E").require("reg_up", 12, region="EAST").require("reg_down", 25, region="EAST")
    out = clear(market.bid("E1", "reg_up", (20, 1)).bid("E2", "reg_down", (30, 1)).require("reg_up", 40))
    rows = out.table("eim_schedules", "00:00").select("mw", "reg_up_mw", "reg_down_mw").rows()
    assert rows == [(48, 12, 0), (32, 0, 25), (80, 0, 0)]
    assert "12 MW of regulation up" in explain_award(out.day, "E1", at="00:00")[0]


def test_a_stored_run_derives_from_real_time_services_although_it_hides_other_real_time_rows():
    market = with_neighbour().line("A", "E").require("reg_up", 12, region="EAST", market="rt")
    market.bid("E1", "reg_up", (20, 1), market="rt").require("reg_up", 5, market="rt")
    seen = visible_to(STAGES["day_ahead"], market.day(), {"requirements": []})
    assert seen.case["requirements"]["region"].to_list() == ["EAST"]
    assert clear_day_ahead(seen)["eim_schedules"].filter(resource="E1")["reg_up_mw"].unique().to_list() == [12]
