"""Checks across rows and tables: every fault at once, and none where the rules allow the input."""

from datetime import date
from itertools import combinations

import numpy as np

from tasks.case import check_case, check_day, limits, validate_case
from tasks.case.checks import graph
from tests.markets import TRADE_DATE, Market
from tests.tasks.case.folders import assert_lines, faults, read, refusal, write


def test_unknown_and_repeated_names(tmp_path):
    write(
        tmp_path,
        areas="area\nEAST\nWEST\n",
        nodes="node,area,zone,lap\nA,EAST,Z,B\nB,WEST,Z,\nC,,,\nD,EASt,,\n",
        resources="resource,kind,node\nG1,generator,A\nG1,generator,A\nL,load,\nW,ver,AA\nEAST,ver,A\n",
        bids="resource,product,mw,price\ng1,energy,100,20\n",
        forecasts="name,mw\nL,80\nEAST,1\n",
        requirements="product,mw,region\nspin,1,WETS\nspin,-1,Z\n",
        outages="name\nG2\n",
        tags="resource,mw\nW,1\n",
    )
    assert_lines(
        faults(tmp_path),
        "nodes.csv, row 2, column lap|name of a node",
        "nodes.csv, row 3, column zone|both EAST and WEST",
        "nodes.csv, row 4, column area|C has no area",
        "nodes.csv, row 5, column area|the nearest is 'EAST'",
        "resources.csv, row 3, column resource|G1 is a duplicate of row 2",
        "resources.csv, row 4, column node|L has no node",
        "resources.csv, row 5, column node|the nearest is 'A'",
        "bids.csv, row 2, column resource|'g1'|the nearest is 'G1'",
        "forecasts.csv, row 2, column name|load resource",
        "forecasts.csv, row 3, column name|both an area and a VER",
        "requirements.csv, row 2, column region|the nearest is 'WEST'",
        "requirements.csv, row 3, column mw|at least 0",
        "outages.csv, row 2, column name|the nearest is 'G1'",
        "tags.csv, row 2, column resource|import, export",
    )


def test_faulty_curves(tmp_path):
    bids = """resource,product,mw,price
G1,energy,100,20
G1,energy,50,30
L,energy,40,50
L,energy,80,60
G2,energy,10,5
G2,energy,50,1001
G2,energy,60,
G2,spin,5,251
G2,reg_up,5,-1
G2,reg_down,-5,1
G2,iru,5,1
G2,iru,5,2
L,spin,5,1
V,energy,5,-151
"""
    resources = "resource,kind,pmin_mw\nG1,generator,\nG2,generator,20\nL,load,\nV,virtual_supply,\n"
    assert_lines(
        faults(write(tmp_path, resources=resources, bids=bids)),
        "bids.csv, row 2, column price|G1|falls from 30 at 50 MW (row 3) to 20 at 100 MW",
        "bids.csv, row 5, column price|L|rises",
        "bids.csv, row 6, column mw|below its pmin_mw of 20",
        "bids.csv, row 7, column price|energy_bid_cap",
        "bids.csv, row 8, column price|after a priced step (row 7)",
        "bids.csv, row 9, column price|capacity_bid_cap",
        "bids.csv, row 10, column price|limit of 0",
        "bids.csv, row 11, column mw|positive",
        "bids.csv, row 13, column mw|duplicate",
        "bids.csv, row 14, column product|only energy",
        "bids.csv, row 15, column price|energy_bid_floor",
    )


def test_a_cell_that_cannot_be_read_sets_off_no_other_fault(tmp_path):
    write(
        tmp_path,
        resources="resource,kind,pmin_mw,pmax_mw\nG1,generater,x,100\nL,load,,\n",
        bids="resource,product,mw,price\nG1,energy,50,20\nG1,energy,100,abc\n",
        forecasts="name,mw,start\nISO,80,\nISO,90,soon\n",
    )
    assert_lines(
        faults(tmp_path),
        "resources.csv, row 2, column kind|the nearest is 'generator'",
        "resources.csv, row 2, column pmin_mw",
        "bids.csv, row 3, column price",
        "forecasts.csv, row 3, column start",
    )


def test_resources_that_contradict_themselves():
    wrong = {
        "pmin_mw": {"pmin_mw": 101},
        "initial_mw": {"initial_mw": 101},
        "startup_mw": {"pmin_mw": 50, "startup_mw": 49},
        "shutdown_mw": {"pmin_mw": 50, "shutdown_mw": 49},
        "dispatch_minutes": {"dispatch_minutes": 10},
        "energy_mwh": {"energy_mwh": 10},
        "initial_mwh": {"kind": "storage", "energy_mwh": 10, "initial_mwh": 11},
        "charge_efficiency": {"kind": "storage", "energy_mwh": 10, "charge_efficiency": 0},
        "discharge_efficiency": {"kind": "storage", "energy_mwh": 10, "discharge_efficiency": 90},
    }
    market = Market().load(1).unit("OFF", 100, initial_mw=5, initial_status_min=-60).unit("PUMP", 100, pmin_mw=-5)
    for column, columns in wrong.items():
        market.unit(column.upper(), 100, **columns)
    market.unit("COLD", 100, startup_cost=15)
    for off_min, cost in ((60, 10), (120, 20), (180, 19)):
        market.add("startup_costs", resource="COLD", off_min=off_min, cost=cost)
    assert_lines(
        refusal(check_case, market.case()),
        *(f"resources, column {column}: {column.upper()}" for column in wrong),
        "resources, column initial_mw: OFF|offline",
        "resources, column pmin_mw: PUMP|negative",
        "startup_costs, column cost|startup_cost is 15",
        "startup_costs, column cost|19 after 180",
    )


def test_overlapping_spans(tmp_path):
    allowed = """name,mw,market,start,end
A,1,,,
A,1,dam,,
A,1,,2026-06-25,
A,1,,2026-06-26,
A,1,,,2026-06-25
A,1,,2026-06-25 00:00,2026-06-25 02:00
A,1,,2026-06-25 02:00,2026-06-25 04:00
A,1,,2026-06-25 01:00,2026-06-25 04:00
"""
    assert read(write(tmp_path, forecasts=allowed)).height == 8
    more = "A,2,dam,,\nA,1,,2026-06-25 03:00,2026-06-25 05:00\nB,1,,,2026-06-26\nB,1,,2026-06-25,\n"
    more += "C,1,,2026-06-25,2026-06-25\n"
    assert_lines(
        refusal(read, write(tmp_path, forecasts=allowed + more)),
        "forecasts.csv, row 10|duplicate of row 3",
        "forecasts.csv, row 11|overlaps row 8",
        "forecasts.csv, row 13|overlaps row 12",
        "forecasts.csv, row 14, column end|after its start",
    )


def two_nodes():
    return Market().node("A").node("B").unit("G", 100, 20, node="A").load(50, node="B")


def test_faulty_branches():
    market = two_nodes().line("A", "B", reactance_pu=0).line("B", "B").line("A", "B", None, None, "DC", kind="dc")
    market.add("interfaces", interface="I", branch="AB", min_mw=9, max_mw=5)
    market.add("interfaces", interface="I", branch="DC", max_mw=6)
    assert_lines(
        refusal(check_case, market.case()),
        "branches, column reactance_pu: AB",
        "branches, column to_node: BB",
        "interfaces, column min_mw|above",
        "interfaces, column max_mw|both 5 and 6",
    )


def test_only_a_branch_in_a_loop_needs_a_reactance():
    market = two_nodes().line("A", "B", reactance_pu=None)
    assert check_case(market.case()) == []
    assert_lines(refusal(check_case, market.line("B", "A").case()), "branches, column reactance_pu: AB|loop")


def test_reactances_that_cancel():
    def triangle(reactance_pu):
        return (
            two_nodes().node("C").line("A", "B", None, 0.2).line("A", "C", None, 0.1).line("C", "B", None, reactance_pu)
        )

    assert check_case(triangle(-0.1).case()) == []
    assert_lines(refusal(check_case, triangle(-0.3).case()), "branches, column reactance_pu|singular|CB")
    market = triangle(-0.3).line("A", "B", branch="SPARE").add("outages", name="SPARE", start="10:00")
    assert_lines(refusal(check_day, market.case(), TRADE_DATE), "outages, column name|SPARE|singular")


def test_a_load_node_with_no_line_is_named():
    market = two_nodes().node("LONELY").line("A", "B").load(5, name="L2", node="LONELY", forecast=None)
    assert_lines(refusal(check_case, market.case()), "nodes, column node: LONELY has load|not connected")
    assert_lines(check_case(market.unit("G2", 10, 5, node="LONELY").case()), "nodes, column node: LONELY|island")


def test_warnings_about_the_network():
    market = two_nodes().node("C").line("A", "C").line("A", "C", branch="TWIN").line("C", "B")
    for name, branch in (("RADIAL", "CB"), ("ONE", "AC"), ("BOTH", "AC"), ("BOTH", "TWIN")):
        market.add("contingencies", contingency=name, branch=branch)
    market.add("outages", name="CB", start="10:00", end="11:00")
    splits = ("contingencies|RADIAL|CB|splits", "contingencies|BOTH|splits")
    assert_lines(check_day(market.case(), TRADE_DATE), *splits, "nodes|cut B off")
    assert_lines(check_day(market.case(), date(2026, 6, 26), reviewed=True), *splits)


def test_a_contingency_on_a_dc_line_between_islands_is_named():
    market = two_nodes().node("C").line("A", "B").line("A", "B", branch="INSIDE", kind="dc").line("B", "C", kind="dc")
    for branch in ("INSIDE", "BC"):
        market.add("contingencies", contingency=f"LOSE_{branch}", branch=branch)
    assert_lines(check_case(market.case()), "contingencies|LOSE_BC|DC line between two islands|skipped")


def test_a_requirement_that_its_region_cannot_buy_is_named():
    market = Market().unit("G", 100, 20, node="A").load(50, node="A").node("A", area="ISO")
    market.add("areas", area="ISO").add("areas", area="EMPTY").add("areas", area="EAST", role="eim")
    market.node("B", area="EAST", zone="HILLS").require("spin", 5, region="EMPTY")
    market.require("iru", 5, region="HILLS").require("spin", 5, region="EAST").require("iru", 5, region="ISO")
    assert_lines(check_case(market.case()), "requirements|EMPTY has no nodes", "requirements|HILLS|real time only|iru")


def test_splitting_agrees_with_counting_islands():
    random = np.random.default_rng(7)
    for _ in range(8):
        ends = random.integers(0, 7, (9, 2))
        groups = [*combinations(range(9), 1), *combinations(range(9), 2), *combinations(range(6), 3)]
        counts = [graph.islands(7, np.delete(ends, group, axis=0)).max() for group in groups]
        assert graph.splitting(7, ends, groups) == [count > graph.islands(7, ends).max() for count in counts]


def test_what_the_rules_allow_passes_without_a_warning(tmp_path):
    market = Market().add("areas", area="ISO").add("areas", area="EMPTY").add("areas", area="WEST", role="eim")
    market.node("A", area="ISO", lap="LAP", zone="ISO").node("B", area="EMPTY").node("C", area="WEST")
    market.line("A", "B").line("B", "C", reactance_pu=None, kind="dc")
    market.load(80, node="LAP", forecast=None).forecast("ISO", 80, market="dam").forecast("WEST", 5, market="rt")
    market.unit("PAST_PMAX", 100, node="B", pmin_mw=50).bid("PAST_PMAX", "energy", (150, 30), (50, None), (70, 30))
    market.bid("PAST_PMAX", "energy", (0, 0), start="03:00", end="04:00").unit("SILENT", 10, kind="ver", node="A")
    market.unit("BATTERY", 10, kind="storage", node="A", pmin_mw=-10, energy_mwh=40, initial_mw=-5)
    market.bid("BATTERY", "energy", (-5, None), (0, 10), (10, 1000))
    market.unit("OUT", 10, kind="export", node="A").bid("OUT", "energy", (5, 9), (10, 8)).bid(
        "OUT", "spin", (1, 1), (2, 2)
    )
    daylight = {"start": "06:00", "end": "20:00"}
    market.unit("SUN", 10, kind="ver", node="A").bid("SUN", "energy", (10, -150), **daylight).forecast(
        "SUN", 5, **daylight
    )
    assert validate_case(market.write(tmp_path))[1] == []
    assert validate_case(tmp_path, None, TRADE_DATE)[1] == []


def test_input_that_no_market_reads_is_a_warning():
    market = Market().load(80).unit("B", 10, 5, kind="storage", energy_mwh=1, startup_cost=5)
    market.require("fru", 5, market="dam").add("base_schedules", resource="B", mw=1)
    expected = ("resources, column startup_cost", "requirements|dam buys no fru", "base_schedules|not in an eim area")
    assert_lines(check_case(market.case()), *expected)


def test_limits_on_resources_steps_and_dates(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.TABLE_ROWS, "resources", 1)
    monkeypatch.setattr(limits, "CURVE_STEPS", 2)
    write(tmp_path, bids="resource,product,mw\nL,energy,1\nL,energy,2\nL,energy,3\nL,energy,4\n")
    assert_lines(faults(tmp_path), "resources.csv|limit of 1 rows", "bids.csv, row 4|limit of 2 steps")
    assert "outside the limits" in faults(tmp_path, date(9999, 12, 31))[0]
