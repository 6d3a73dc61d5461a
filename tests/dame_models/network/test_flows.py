import pytest

from tests.dame_models.hourly import clear, flow, hourly, objective, shortfalls, two_buses


def nodal(out, locations="AB", at="00:00", part="price"):
    return [out.price(location=location, at=at, part=part) for location in locations]


@pytest.mark.parametrize(("ends", "side"), [("AB", 1), ("BA", -1)])
def test_a_full_line_parts_prices_whichever_way_it_points(ends, side):
    out = clear(two_buses(None).line(*ends, 60))
    assert (nodal(out), nodal(out, part="energy"), nodal(out, part="congestion")) == ([20, 50], [50, 50], [-30, 0])
    columns = ("flow_mw", "shadow_price", "binding_side")
    assert [flow(out, ends, column=column) for column in columns] == [60 * side, 30, side]


def test_under_integrated_energy_and_ren_prices_add_up_to_the_bids():
    out = clear(two_buses(design="integrated"))
    assert (nodal(out), [out.price("ren", node) for node in "AB"]) == ([20, 50], [0, 0])


def test_a_negative_reactance():
    out = clear(two_buses(None).node("C").line("A", "B", None, 0.2).line("A", "C", 40, 0.3).line("C", "B", None, -0.1))
    assert (out.award("GA"), nodal(out, "ABC")) == (80, [20, 50, 35])


def test_a_phase_shifter():
    out = clear(two_buses(None).line("A", "B", 60).line("A", "B", branch="PS", phase_shift_deg=2.864789))
    assert (flow(out, "AB"), flow(out, "PS"), objective(out)) == (60, 10, pytest.approx(24 * 2900))


def test_a_dc_line_is_filled_whatever_the_ac_line_beside_it_does():
    out = clear(two_buses(30).line("B", "A", 45, kind="dc"))
    assert (flow(out, "AB"), flow(out, "BA"), nodal(out)) == (30, -45, [20, 50])


@pytest.mark.parametrize("design", ["integrated", "sequential"])
def test_a_dc_line_joins_two_islands(design):
    out = clear(two_buses(None, design=design).line("A", "B", 45, kind="dc"))
    assert (out.award("GA"), nodal(out)) == (45, [20, 50])


@pytest.mark.parametrize(("sign", "limit"), [(1, {"max_mw": 45}), (-1, {"min_mw": -45})])
def test_an_interface_limits_a_weighted_sum(sign, limit):
    market = two_buses(None).line("A", "B").line("B", "A").add("interfaces", interface="I", branch="AB", weight=sign)
    out = clear(market.add("interfaces", interface="I", branch="BA", weight=-0.5 * sign, **limit))
    assert (out.award("GA"), flow(out, "I"), flow(out, "I", column="shadow_price")) == (60, 45 * sign, 40)


def test_branch_outages_derate_reroute_and_island():
    market = two_buses(60).line("A", "B", 70, branch="TWIN").add("outages", name="AB", start="02:00", end="04:00")
    market.add("outages", name="TWIN", available_mw=20, start="01:00", end="02:00")
    out = clear(market.add("outages", name="TWIN", start="03:00", end="04:00"))
    assert [out.award("GA", at=f"{hour}:00") for hour in range(5)] == [100, 40, 70, 0, 100]
    assert (nodal(out, at="03:00"), out.table("shortfalls").height) == ([20, 50], 0)


def test_a_load_cut_off_from_supply_is_priced_at_the_cap_and_no_one_else_is():
    market = hourly().node("A").node("B").line("A", "B").unit("G", 200, 20, node="A").load(100, node="B")
    out = clear(market.add("outages", name="AB", end="01:00"))
    assert (nodal(out), shortfalls(out)) == ([20, 1000], {"self_schedule": 100, "reliability_short": 100})


def test_a_lap_is_priced_by_its_shares():
    market = hourly().node("A", lap="LAP", load_share=1).node("B", lap="LAP", load_share=3).line("A", "B", 60)
    out = clear(market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B").load(100, node="LAP"))
    assert (out.award("GA"), out.price(location="LAP"), out.price(part="energy")) == (85, 42.5, 42.5)


@pytest.mark.parametrize("limit", [{"area": "ISO", "import_mw": 35}, {"area": "X", "export_mw": 35}])
def test_a_transfer_limit_counts_as_congestion(limit):
    market = hourly().node("A", area="X").node("B", area="ISO").line("A", "B").add("transfer_limits", **limit)
    out = clear(market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B").load(100, node="B"))
    assert out.table("transfers", "00:00").select("area", "import_mw").rows() == [("ISO", 35), ("X", -35)]
    assert (nodal(out), nodal(out, part="congestion")) == ([20, 50], [-30, 0])
    assert out.table("binding_transfers", "00:00", scenario="energy")["shadow_price"].item() == 30


def test_marginal_losses():
    """The line loses flow^2 / 10,000, withdrawn at B: flow = 100 + loss gives 101.02, and a loss factor of 2.02%."""
    out = clear(two_buses(None, losses=True).line("A", "B", resistance_pu=0.01))
    assert out.award("GA") == pytest.approx(101.0205, abs=1e-3)
    assert nodal(out) == pytest.approx([20, 20 / (1 - 0.020204)], abs=1e-3)
    assert (nodal(out, part="loss"), nodal(out, part="congestion")) == (pytest.approx([-0.4124, 0], abs=1e-3), [0, 0])


def test_losses_can_turn_the_merit_order():
    """Delivered, A's next MW costs 20 / (1 - flow / 500), which is $25 at 100 MW."""
    market = hourly(losses=True).node("A").node("B").line("A", "B", resistance_pu=0.1)
    out = clear(market.unit("GA", 300, 20, node="A").unit("GB", 300, 25, node="B").load(200, node="B"))
    assert out.award("GA") == pytest.approx(100, abs=2)
    assert out.award("GA") + out.award("GB") - 200 == pytest.approx(out.award("GA") ** 2 / 1000, abs=0.1)
    assert nodal(out) == pytest.approx([20, 25], abs=0.1)


def test_with_no_forecast_areas_share_the_reference_equally_though_an_outage_later_cuts_one():
    market = hourly().node("A", area="X").node("B", area="ISO").node("C", area="ISO").line("A", "B", 60).line("B", "C")
    market.unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B").load(100, node="B", forecast=0)
    out = clear(market.forecast("X", 0).add("outages", name="BC", available_mw=0, start="05:00", end="06:00"))
    assert (nodal(out, "ABC"), nodal(out, "ABC", part="energy")) == ([20, 50, 50], [35, 35, 35])
