"""Faults in the tables of multi-stage generators."""

from tasks.case import validate_case
from tests.tasks.case.folders import assert_lines, faults, write

CONFIGURATIONS = "resource,configuration,pmin_mw,pmax_mw\nCC,1x1,50,150\nCC,2x1,200,300\n"
LADDER = "resource,from_configuration,to_configuration\nCC,,1x1\nCC,1x1,2x1\nCC,2x1,1x1\nCC,1x1,\n"
PLANT = {
    "resources.csv": "resource,kind\nCC,generator\nL,load\n",
    "configurations.csv": CONFIGURATIONS,
    "transitions.csv": LADDER,
    "bids.csv": "resource,product,mw,price\nCC,energy,300,20\nL,energy,80,\n",
    "forecasts.csv": "name,mw\nISO,80\n",
}


def test_a_configuration_that_cannot_be_reached_or_left(tmp_path):
    more = CONFIGURATIONS + "CC,3x1,350,450\nCC,duct,450,500\n"
    write(tmp_path, base=PLANT, configurations=more, transitions=LADDER + "CC,3x1,2x1\nCC,2x1,duct\n")
    assert_lines(
        faults(tmp_path),
        "configurations.csv, row 4, column configuration|3x1 cannot be reached",
        "configurations.csv, row 5, column configuration|duct cannot be left",
    )


def test_rows_that_name_a_configuration_which_does_not_exist(tmp_path):
    write(
        tmp_path,
        base=PLANT,
        resources="resource,kind,initial_configuration\nCC,generator,1X1\nL,load,\n",
        transitions=LADDER + "CC,2x1,off\n",
        bids="resource,product,mw,price,configuration\nCC,energy,300,20,3x1\nL,energy,80,,1x1\nCC,energy,150,9,2x1\n",
    )
    assert_lines(
        faults(tmp_path),
        "resources.csv, row 2, column initial_configuration|the nearest is '1x1'",
        "transitions.csv, row 6, column to_configuration|For off, leave the cell empty",
        "bids.csv, row 2, column configuration|'3x1' is not a configuration of CC",
        "bids.csv, row 3, column configuration|gives it none",
        "bids.csv, row 4, column mw|below its pmin_mw of 200",
    )


def test_limits_that_contradict_each_other(tmp_path):
    write(
        tmp_path,
        base=PLANT,
        resources="resource,kind,pmax_mw,startup_mw,hourly_block,initial_configuration,initial_mw\n"
        "CC,generator,180,40,true,1x1,160\nL,load,,,,,\n",
        configurations=CONFIGURATIONS + "L,big,9,5\n",
        transitions=LADDER + "CC,1x1,1x1\nL,,big\nL,big,\n",
    )
    assert_lines(
        faults(tmp_path),
        "resources.csv, row 2, column hourly_block|cannot be an hourly block",
        "resources.csv, row 2, column initial_mw|outside the 50 to 150 MW of 1x1",
        "configurations.csv, row 3, column pmin_mw|above the resource's pmax_mw of 180",
        "configurations.csv, row 4, column resource|only a generator",
        "configurations.csv, row 4, column pmin_mw|above its pmax_mw of 5",
        "transitions.csv, row 2, column to_configuration|could never start into 1x1",
        "transitions.csv, row 6, column to_configuration|ends where it begins",
    )


def test_an_update_that_every_configuration_overrides_is_a_warning(tmp_path):
    write(
        tmp_path,
        base=PLANT,
        configurations="resource,configuration,pmin_mw,pmax_mw,min_load_cost_per_h\nCC,1x1,50,150,9\nCC,2x1,200,300,9\n",
        resource_updates="resource,min_load_cost_per_h,ramp_mw_per_min\nCC,12,3\n",
    )
    _, warnings = validate_case(tmp_path)
    assert_lines(
        [line for line in warnings if "resource_updates" in line],
        "resource_updates.csv, row 2, column min_load_cost_per_h|changes nothing",
    )
