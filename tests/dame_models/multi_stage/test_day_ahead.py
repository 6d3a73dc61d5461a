"""Multi-stage generators in the day-ahead market, each answer worked by hand."""

import pytest
from pyomo.environ import SolverFactory, value

from dame_models.day_ahead.export import day_ahead_model
from tests.dame_models.hourly import by_hour, clear, demand, hourly, objective, shortfalls
from tests.dame_models.multi_stage.plants import add_cycle, cycle_market, spells
from tests.random_markets import DESIGNS

OFFLINE = {"initial_configuration": None}


def busy_day(design="sequential", **changes):
    return demand(cycle_market(100, design, **changes), 280, "08:00", "20:00")


@pytest.mark.parametrize("design", DESIGNS)
def test_the_plant_moves_up_for_the_busy_hours(design):
    out = clear(busy_day(design))
    assert spells(out) == [("00:00", "1x1"), ("08:00", "2x1"), ("20:00", "1x1")]
    # 12 x (1,500 + 50 x 25) + 12 x (5,400 + 80 x 26) + 2,000
    assert objective(out) == 124_760
    assert out.table("commitments", "08:00", resource="CC")["transition_cost"].item() == 2000


def test_a_load_between_the_two_ranges_falls_to_the_peaker():
    out = clear(cycle_market(170))
    assert (spells(out), out.award("CC"), out.award("PEAKER"), out.price()) == ([("00:00", "1x1")], 150, 20, 60)


def test_a_plant_that_starts_off_passes_through_its_first_configuration():
    out = clear(cycle_market(280, plant=OFFLINE))
    assert spells(out) == [("00:00", "1x1"), ("01:00", "2x1")]
    assert out.table("commitments", "00:00", resource="CC")["start_cost"].item() == 1000


def test_one_move_for_each_commitment_period():
    hours = clear(cycle_market(280, plant=OFFLINE | {"dispatch_minutes": 60}, interval_minutes=15))
    quarters = clear(cycle_market(280, plant=OFFLINE, interval_minutes=15, commitment_minutes=15))
    assert (spells(hours)[1], spells(quarters)[1]) == (("01:00", "2x1"), ("00:15", "2x1"))


def test_minimum_times_hold_for_each_configuration_and_for_the_plant():
    assert spells(clear(cycle_market(280, plant=OFFLINE, low={"min_up_min": 180})))[1] == ("03:00", "2x1")
    # It cannot run 2x1 on the 100 MW at noon, and may not return for three hours.
    dip = demand(cycle_market(280, high={"min_down_min": 180}), 100, "12:00", "13:00")
    assert spells(clear(dip)) in (
        [("00:00", "2x1"), (f"{first}:00", "1x1"), (f"{first + 3}:00", "2x1")] for first in (10, 11, 12)
    )
    rested = cycle_market(100, plant=OFFLINE | {"min_down_min": 300, "initial_status_min": -60})
    assert spells(clear(rested)) == [("00:00", None), ("04:00", "1x1")]


def test_the_ramp_limit_holds_within_a_configuration_but_not_across_a_move():
    slow = {"ramp_mw_per_min": 0.25}
    market = demand(cycle_market(100, plant={"initial_mw": 55}, low=slow, high=slow), 280, "08:00", "20:00")
    assert by_hour(clear(market), "CC", (0, 1, 2, 7, 8, 19, 20)) == [70, 85, 100, 100, 280, 280, 100]


def test_an_outage_rules_out_the_configurations_whose_minimum_it_does_not_reach():
    market = cycle_market(280, high={"min_up_min": 600}).add(
        "outages", name="CC", available_mw=180, start="03:00", end="05:00"
    )
    market.add("outages", name="CC", available_mw=40, start="10:00", end="12:00")
    out = clear(market)
    # The move from 2x1 to off is not listed, but the second outage forces it.
    assert spells(out) == [
        ("00:00", "2x1"), ("03:00", "1x1"), ("05:00", "2x1"), ("10:00", None), ("12:00", "1x1"), ("13:00", "2x1")
    ]  # fmt: skip
    assert out.award("CC", at="03:00") == 150


def test_reserve_fits_the_configurations_range_ramp_and_bid():
    market = cycle_market(130, low={"ramp_mw_per_min": 3}, high={"ramp_mw_per_min": 10}).require("spin", 60)
    market.bid("CC", "spin", (100, 2), configuration="1x1").bid("CC", "spin", (100, 1), configuration="2x1")
    out = clear(demand(market.bid("PEAKER", "spin", (100, 9)), 100, "06:00", "12:00"))
    # At 130 MW there are 20 MW of room. At 100 MW there are 50, but ten minutes of ramp are only 30.
    assert (out.award("CC", "spin"), out.award("CC", "spin", at="08:00")) == (20, 30)
    out = clear(demand(market, 230, "00:00", "01:00"))
    assert (out.award("CC", "spin"), out.price("spin")) == (60, 1)


def test_an_offline_plant_sells_non_spin_from_the_configuration_that_it_starts_into():
    market = cycle_market(10, plant=OFFLINE, low={"ramp_mw_per_min": 4}, notice={"start": 5}).require("non_spin", 100)
    market.bid("CC", "non_spin", (300, 1), configuration="1x1").bid("PEAKER", "non_spin", (100, 9))
    assert clear(market).award("CC", "non_spin") == 50 + 5 * 4


def test_a_self_schedule_takes_the_plant_up_as_soon_as_it_can_go():
    market = cycle_market(280, plant=OFFLINE).unit("CHEAP", 300, 1)
    market.bid("CC", "energy", (250, None), (300, 26), configuration="2x1", end="06:00")
    out = clear(market)
    assert spells(out) == [("00:00", "1x1"), ("01:00", "2x1"), ("06:00", "1x1"), ("07:00", None)]
    assert (shortfalls(out), out.award("CC", at="01:00")) == ({"self_schedule": 100}, 250)


def test_ruc_moves_a_plant_up_and_its_energy_stays_as_awarded():
    market = cycle_market(100).forecast("ISO", 280, start="08:00", end="10:00")
    out = clear(market.bid("CC", "rcu", (300, 1)).bid("PEAKER", "rcu", (300, 100)))
    assert spells(out) == [("00:00", "1x1"), ("08:00", "2x1"), ("10:00", "1x1")]
    assert spells(out, column="ifm_configuration") == [("00:00", "1x1")]
    assert (out.award("CC", at="08:00"), out.award("CC", "rcu", at="08:00")) == (100, 180)


def test_mitigation_lowers_each_configurations_curve_to_its_own_default():
    market = hourly().node("A", load_share=1).node("B", load_share=1).line("A", "B", 60)
    market.unit("G", 500, 20, node="A").load(340, node="B")
    add_cycle(market, {"node": "B"}).bid("CC", "energy", (300, 500), configuration="2x1", market="dam")
    market.add("default_bids", resource="CC", configuration="2x1", product="energy", mw=300, price=40)
    market.add("default_bids", resource="CC", configuration="1x1", product="energy", mw=150, price=30)
    out = clear(market)
    lowered = out.table("mitigations", "00:00").select("configuration", "from_mw", "bid_price").rows()
    assert (lowered, out.price(location="B")) == ([("2x1", 200, 500)], 260)


def test_the_configuration_and_its_times_pass_across_midnight():
    market = demand(cycle_market(100, high={"min_up_min": 240}), 250, "22:00", "24:00")
    market.unit("SINK", 200, 0, "export")
    first = clear(market)
    assert spells(first)[-1] == ("22:00", "2x1")
    assert spells(clear(market, after=first)) == [("00:00", "2x1"), ("02:00", "1x1")]

    market = demand(cycle_market(280, high={"min_down_min": 240}), 100, "23:00", "24:00")
    assert spells(clear(market, after=clear(market))) == [("00:00", "1x1"), ("03:00", "2x1")]


def test_convex_hull_prices_relax_the_configurations_too():
    # 170 MW is cheapest as a mix of 1x1 at 150 MW ($4,000/h) and 2x1 at 300 MW ($8,000/h).
    assert clear(cycle_market(170, pricing="convex_hull")).price(at="12:00") == pytest.approx(4000 / 150, abs=1)


def test_the_exported_model_names_configurations_and_solves_to_the_same_cost():
    model = day_ahead_model(busy_day().run("requirements").day)
    SolverFactory("highs").solve(model)
    assert value(model.cost) == pytest.approx(124_760)
    assert value(model.configuration["CC", "2x1", 8]) == value(model.transition["CC", "1x1", "2x1", 8]) == 1
