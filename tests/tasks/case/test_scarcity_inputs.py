"""Demand curves and greenhouse-gas bids, as a case gives them. All of the data is made up."""

from tasks.case import validate_case
from tests.tasks.case.folders import SMALL, assert_lines, faults, write

TWO_AREAS = {
    "areas": "area,ghg\nISO,true\nEAST,\n",
    "nodes": "node,area\nA,ISO\nB,EAST\n",
    "resources": "resource,kind,pmax_mw,node\nG1,generator,100,A\nL,load,,A\nG2,generator,50,B\nX,export,10,B\n",
    "forecasts": "name,mw\nISO,80\nEAST,0\n",
}


def warnings(folder):
    return validate_case(folder)[1]


def test_a_curve_may_be_given_in_any_order_and_revised(tmp_path):
    rows = "spin,,700,\nspin,70,500,\nspin,210,700,\nspin,,40,2026-06-25T09:00\n"
    write(tmp_path, requirements="product,mw\nspin,10\n", demand_curves="product,short_mw,price,known_at\n" + rows)
    assert [line for line in warnings(tmp_path) if "curve" in line.partition(": ")[2]] == []


def test_each_fault_in_a_curve_names_its_row(tmp_path):
    rows = [
        "spin,10,50,",
        "spin,,40,",
        "reg_up,0,5,",
        "reg_up,,5,",
        "reg_up,,6,",
        "fru,5,1,",
        "fru,5,2,",
        "fru,,3,",
        "frd,9,1,",
        "iru,,1,NOWHERE",
    ]
    write(tmp_path, demand_curves="\n".join(["product,short_mw,price,region", *rows]))
    assert_lines(
        faults(tmp_path),
        "demand_curves.csv, row 3, column price|falls from 50 (row 2) to 40",
        "demand_curves.csv, row 4, column short_mw|ends at 0 MW",
        "demand_curves.csv, row 6, column short_mw|two steps with no end (row 5)",
        "demand_curves.csv, row 8, column short_mw|two steps that end at 5 MW short (row 7)",
        "demand_curves.csv, row 10, column short_mw|last step must leave short_mw empty",
        "demand_curves.csv, row 11, column region|'NOWHERE' is not an area or a zone",
    )


def test_a_curve_that_prices_nothing_or_would_cut_load_is_warned_of(tmp_path):
    curves = "product,price,region\nspin,50,\nspin,4000,ISO\n"
    write(tmp_path, requirements="product,mw,region\nspin,10,ISO\n", demand_curves=curves)
    assert_lines(
        warnings(tmp_path),
        "demand_curves.csv, row 2, column region|no spin is required of the whole footprint",
        "demand_curves.csv, row 3, column price|may cut load",
    )


def test_each_fault_in_a_ghg_bid_names_its_row(tmp_path):
    bids = SMALL["bids.csv"] + "G2,ghg,10,\nG2,ghg,20,-1\nX,ghg,10,1\nL,ghg,10,1\n"
    write(tmp_path, bids=bids, default_bids="resource,product,mw,price\nG2,ghg,10,1\n", **TWO_AREAS)
    assert_lines(
        faults(tmp_path),
        "bids.csv, row 4, column price|no price",
        "bids.csv, row 5, column price|below the limit of 0",
        "bids.csv, row 6, column product|X is an export",
        "bids.csv, row 7, column product|bids only energy",
        "default_bids.csv, row 2, column product|none is mitigated",
    )


def test_a_ghg_bid_or_area_that_can_do_nothing_is_warned_of(tmp_path):
    assert_lines(warnings(write(tmp_path, **TWO_AREAS)), "areas.csv, row 2, column ghg|nobody bids ghg")
    bids = SMALL["bids.csv"] + "G1,ghg,10,1\n"
    assert_lines(warnings(write(tmp_path, bids=bids, **TWO_AREAS)), "bids.csv, row 4, column product|in a ghg area")
    unflagged = TWO_AREAS | {"areas": "area\nISO\nEAST\n"}
    assert_lines(warnings(write(tmp_path, bids=bids, **unflagged)), "bids.csv, row 4, column product|no row of areas")
