"""Faults in groups, budgets, storage rules and updates each name their row. All inputs are made up."""

from datetime import UTC, datetime

import pytest

from schemas.inputs import INPUTS
from schemas.settings import Settings
from tasks.case import validate_case
from tasks.case.faults import Faults
from tasks.case.tables import read_table
from tests.tasks.case.folders import assert_lines, faults, write

RESOURCES = """resource,kind,pmin_mw,pmax_mw,energy_mwh,startup_mw
G1,generator,20,100,,30
B,storage,-10,10,40,
L,load,,,,
"""
DAY = "2026-06-25,2026-06-26"


def folder(tmp_path, **tables):
    return write(tmp_path, **{"resources": RESOURCES} | tables)


def test_groups_and_their_limits(tmp_path):
    groups = "group_name,resource\nP,G1\nP,G2\nP,L\nP,G1\n"
    limits = "group_name,min_mw,max_mw\nP,50,40\nQ,,10\n"
    assert_lines(
        faults(folder(tmp_path, groups=groups, group_limits=limits)),
        "groups.csv, row 3, column resource|'G2' is not a resource|'G1'",
        "groups.csv, row 4, column resource|L is a load",
        "groups.csv, row 5|duplicate of row 2",
        "group_limits.csv, row 2, column min_mw|above its max_mw of 40",
        "group_limits.csv, row 3, column group_name|'Q' is not a group",
    )


def test_a_group_cannot_straddle_an_eim_area(tmp_path):
    tables = {
        "areas": "area,role\nISO,iso\nE,eim\n",
        "nodes": "node,area\ni,ISO\ne,E\n",
        "resources": "resource,kind,pmax_mw,node\nG1,generator,100,i\nG2,generator,50,e\nL,load,,i\n",
        "groups": "group_name,resource\nP,G1\nP,G2\n",
    }
    assert_lines(faults(folder(tmp_path, **tables)), "groups.csv, row 3|G2 is in the eim area E")


def test_budgets(tmp_path):
    budgets = f"""name,min_mwh,max_mwh,start,end
G1,2401,,{DAY}
G9,,5,{DAY}
B,5,,{DAY}
L,,5,{DAY}
G1,9,8,2026-07-01,2026-07-02
G1,,100,2026-08-01,2026-09-01
G1,200,,2026-08-03,2026-08-04
G1,,5,2026-10-01,
NET,,5,{DAY}
"""
    assert_lines(
        faults(folder(tmp_path, energy_budgets=budgets, groups="group_name,resource,weight\nNET,G1,-1\n")),
        "energy_budgets.csv, row 2, column min_mwh|cannot be met|at most 2400 MWh",
        "energy_budgets.csv, row 3, column name|'G9' is not a resource or a group",
        "energy_budgets.csv, row 4, column min_mwh|storage",
        "energy_budgets.csv, row 5, column name|load",
        "energy_budgets.csv, row 6, column min_mwh|above its max_mwh",
        "energy_budgets.csv, row 8, column min_mwh|row 7 allows 100 MWh",
        "energy_budgets.csv, row 9, column end|empty",
        "energy_budgets.csv, row 10, column name|negative weight",
    )


def test_a_minimum_above_the_daily_limits_of_the_days_that_it_touches(tmp_path):
    resources = "resource,kind,pmax_mw,daily_limit_mwh\nG1,generator,100,100\nL,load,,\n"
    budgets = f"name,min_mwh,start,end\nG1,150,{DAY}\nG1,150,2026-07-01 12:00,2026-07-02 12:00\n"
    assert_lines(
        faults(folder(tmp_path, resources=resources, energy_budgets=budgets)),
        "energy_budgets.csv, row 2, column min_mwh|at most 100 MWh",
    )


def test_storage_rules(tmp_path):
    resources = """resource,kind,pmax_mw,energy_mwh,initial_mwh,min_mwh,self_discharge_per_day
G1,generator,100,,,5,
B,storage,10,40,10,20,1
L,load,,,,,
"""
    targets = "resource,due_at,min_mwh\nB,2026-06-25 18:00,41\nG1,2026-06-25 18:00,1\n"
    assert_lines(
        faults(folder(tmp_path, resources=resources, storage_targets=targets)),
        "resources.csv, row 2, column min_mwh|is for storage",
        "resources.csv, row 3, column initial_mwh|below its min_mwh",
        "resources.csv, row 3, column self_discharge_per_day|below 1",
        "storage_targets.csv, row 2, column min_mwh|energy_mwh is 40",
        "storage_targets.csv, row 3, column resource|generator",
    )


def test_updates_are_judged_together_on_each_day_that_they_hold(tmp_path):
    updates = """resource,configuration,pmin_mw,pmax_mw,dispatch_minutes,start,end
G1,,,25,,2026-06-01,2026-07-01
G1,,28,,,2026-06-20,2026-06-22
G1,,35,,,2026-08-01,2026-08-02
G1,,,0,,2026-09-01,2026-09-02
G1,,,,10,2026-10-01,
G1,2x1,,50,,,
"""
    assert_lines(
        faults(folder(tmp_path, resource_updates=updates)),
        "resource_updates.csv, row 3, column pmin_mw|pmin_mw of 28 is above its pmax_mw of 25",
        "resource_updates.csv, row 4, column pmin_mw|could never start",
        "resource_updates.csv, row 6, column dispatch_minutes|not one of",
        "resource_updates.csv, row 7, column configuration|'2x1' is not a configuration of G1",
    )


@pytest.mark.parametrize("table", ["resource_updates", "energy_budgets"])
def test_rolling_budgets_may_overlap_and_a_row_that_no_market_knew_is_a_warning(tmp_path, table):
    header = {"resource_updates": "resource,pmax_mw", "energy_budgets": "name,max_mwh"}[table]
    rows = f"{header},start,end,known_at\nG1,90,{DAY},2026-06-24 10:01\n"
    if table == "energy_budgets":
        rows += "G1,500,2026-07-01,2026-07-03,\nG1,500,2026-07-02,2026-07-04,\n"
    _, warnings = validate_case(folder(tmp_path, **{table: rows}))
    assert_lines([line for line in warnings if table in line], f"{table}.csv, row 2, column known_at|ignored")


@pytest.mark.parametrize("line_end", ["\n", ""])
def test_storage_targets_of_other_days_are_not_read(tmp_path, line_end):
    targets = "resource,due_at,min_mwh\nGONE,2026-01-25 18:00,1" + line_end
    period = datetime(2026, 6, 25, tzinfo=UTC), datetime(2026, 6, 26, tzinfo=UTC)
    (tmp_path / "storage_targets.csv").write_text(targets)
    rows, _ = read_table(
        tmp_path, [tmp_path / "storage_targets.csv"], INPUTS["storage_targets"], Settings(), period, Faults()
    )
    assert rows.is_empty()
