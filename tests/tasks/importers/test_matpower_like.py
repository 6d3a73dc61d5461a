"""The grids here are made up. Expected values come from RTS-GMLC's own files and the rules in the manual."""

from datetime import UTC, date, datetime
from importlib.resources import files

import polars as pl
import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from tasks.case import read_case
from tasks.importers.matpower import read_matpower
from tasks.importers.matpower.like import read_matpower_like_rts_gmlc
from tests.runs import run_command
from tests.tasks.importers.test_matpower import case_file

DAY = date(2020, 7, 6)
MIDNIGHT = datetime(2020, 7, 6, 8, tzinfo=UTC)
# A tenth of the load in RTS-GMLC's peak hour, so that every load and requirement is a tenth of its own.
PEAK_MW = 819.1835957
BUSES = ["1 3 0 0 0 0 1", f"2 1 {PEAK_MW} 0 0 0 2"]
LINE = ["1 2 0 0.1 0 300 0 0 0 0 1"]


def generator(bus, pmax, pmin=0, status=1):
    return f"{bus} 0 0 0 0 1 100 {status} {pmax} {pmin}"


def fuels(*names):
    return "mpc.genfuel = {\n" + "".join(f"\t'{name}';\n" for name in names) + "};\n"


def first_period(name):
    """The sum over a file's series, at midnight on the day."""
    rows = pl.read_csv(files("dispatches_data.packages.rts_gmlc") / "timeseries_data_files" / name)
    return sum(rows.filter(Year=2020, Month=7, Day=6, Period=1).drop("Year", "Month", "Day", "Period").row(0))


def at_midnight(frame, **equal):
    return frame.filter(start=MIDNIGHT, **equal)["mw"].item()


def one(frame, resource, *columns):
    return frame.filter(resource=resource).select(columns).row(0)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Two areas, with one generator of each sort and a bus of negative load."""
    units = [
        ("coal", generator(1, 700, 100), "2 0 0 3 0 20 500 0 0 0"),
        ("ng", generator(2, 710), "2 0 0 3 0.01 50 0 0 0 0"),
        ("ng", generator(2, 110, 10, status=0), "1 0 0 3 10 900 60 4900 110 9900"),
        ("wind", generator(1, 250.79, 250.79), "2 0 0 3 0 0 0 0 0 0"),
        ("nuclear", generator(1, 40, 40, status=0), "2 0 0 3 0 7 0 0 0 0"),
        ("biomass", generator(2, 355), "2 0 0 3 0 5000 0 0 0 0"),
        ("dl", generator(2, 0, -20), "2 0 0 3 0 30 0 0 0 0"),
        ("syncgen", generator(2, 0, status=0), "2 0 0 3 0 0 0 0 0 0"),
    ]
    names, gen, gencost = zip(*units, strict=True)
    buses = [*BUSES, f"3 1 {-PEAK_MW / 10} 0 0 0 2"]
    lines = [*LINE, "2 3 0 0.1 0 0 0 0 0 0 1", "2 3 0 0.1 0 0 0 0 0 0 1"]
    folder = tmp_path_factory.mktemp("mixed")
    path = case_file(folder, bus=buses, gen=gen, gencost=gencost, branch=lines, after=fuels(*names))
    notes = read_matpower_like_rts_gmlc(path, DAY, DAY, contingencies=True).write(folder / "case")
    return read_case(folder / "case"), "\n".join(notes)


def test_a_unit_takes_after_the_nearest_of_its_fuel_scaled_to_its_size(mixed):
    case, _ = mixed
    columns = "technology", "ramp_mw_per_min", "min_up_min", "min_down_min", "pmin_mw", "min_load_cost_per_h"
    # Each is twice the size of its model: a 350 MW coal unit, a 355 MW combined cycle and a 55 MW turbine.
    assert one(case["resources"], "G1", *columns) == ("coal", 8, 1440, 2880, 100, 2500)
    assert one(case["resources"], "G2", *columns) == ("gas_cc", 8.28, 480, 270, 0, 0)
    assert one(case["resources"], "G3", *columns) == ("gas_ct", 7.4, 132, 132, 10, 900)
    # A combined cycle's cold start burns 7,215.1 MMBtu at $3.88722.
    assert case["startup_costs"].filter(resource="G2")["cost"].max() == pytest.approx(2 * 7215.1 * 3.88722, abs=0.01)
    assert one(case["bids"].filter(product="spin"), "G1", "mw", "price") == (10 * 8, 0.1 * 20)


def test_running_costs_are_the_files(mixed):
    case, notes = mixed

    def curve(table, resource):
        return case[table].filter(resource=resource, product="energy").sort("mw")["mw", "price"].rows()

    assert curve("bids", "G2") == [(177.5, 51.775), (355, 55.325), (532.5, 58.875), (710, 62.425)]
    assert curve("bids", "G3") == [(60, 80), (110, 100)]
    assert curve("default_bids", "G3") == [(60, 88), (110, 110)]
    assert curve("bids", "G4") == [(250.79, 0)]
    assert curve("bids", "G6") == curve("default_bids", "G6") == [(355, 1000)]
    assert curve("bids", "G7_demand") == [(20, 30)]
    assert "bid at that limit (1 generator)" in notes
    assert "1 generator (biomass)" in notes
    assert "All the rest is made up" in notes


def test_a_unit_that_is_off_in_the_file_begins_offline(mixed):
    resources = mixed[0]["resources"].filter(kind="generator")
    assert resources.filter(pl.col("initial_status_min") > 0)["resource"].sort().to_list() == ["G1", "G2", "G6"]
    assert resources.height == 5
    assert not resources["must_run"].any()


def test_series_are_rts_gmlcs_to_scale(mixed):
    forecasts, requirements = mixed[0]["forecasts"], mixed[0]["requirements"]
    for market, prefix in (("dam", "DAY_AHEAD"), ("rtd", "REAL_TIME")):
        load_mw = first_period(f"Load/{prefix}_regional_Load.csv") / 10
        assert at_midnight(forecasts, name="A2", market=market) == pytest.approx(load_mw, abs=1e-3)
        assert at_midnight(forecasts, name="INJECTION_3", market=market) == pytest.approx(load_mw / 10, abs=1e-3)
        # RTS-GMLC has 2,507.9 MW of wind.
        wind_mw = first_period(f"WIND/{prefix}_wind.csv") / 10
        assert at_midnight(forecasts, name="G4", market=market) == pytest.approx(wind_mw, abs=1e-3)
    spin_mw = sum(first_period(f"Reserves/DAY_AHEAD_regional_Spin_Up_R{area}.csv") for area in "123") / 10
    assert at_midnight(requirements, product="spin", market="dam", region="A2") == pytest.approx(spin_mw, abs=1e-3)
    assert set(requirements["product"]) == {"reg_up", "reg_down", "spin", "iru", "ird", "fru", "frd"}


def test_contingencies_leave_the_network_whole(mixed, tmp_path):
    assert mixed[0]["contingencies"]["branch"].sort().to_list() == ["L2", "L3"]
    plain = read_matpower(case_file(tmp_path, branch=LINE * 2), contingencies=True)
    assert plain.frames["contingencies"]["branch"].to_list() == ["L1", "L2"]


def test_it_clears_as_worked_out_by_hand(tmp_path):
    gen = [generator(1, 700, 100), generator(2, 710)]
    path = case_file(tmp_path, bus=BUSES, gen=gen, branch=LINE, after=fuels("coal", "ng"))
    arguments = "--source", path, "--like", "rts-gmlc", "--from", DAY
    assert run_command("import", "matpower", tmp_path / "case", *arguments).status == 0
    case = read_case(tmp_path / "case", {"design": "sequential", "interval_minutes": 60})
    day = run_stages(MarketDay(case, DAY), "day_ahead")
    # Coal at $20 fills the 300 MW line, and gas at $50 serves the rest of the load behind it.
    awards = dict(day.result("awards").filter(product="energy", interval_start=MIDNIGHT)["resource", "mw"].rows())
    load_mw = first_period("Load/DAY_AHEAD_regional_Load.csv") / 10
    assert (awards["G1"], awards["G2"]) == pytest.approx((300, load_mw - 300), abs=1e-3)
    prices = dict(day.result("prices").filter(product="energy", interval_start=MIDNIGHT)["location", "price"].rows())
    assert (prices["1"], prices["2"]) == pytest.approx((20, 50), abs=0.01)
    assert day.result("shortfalls").is_empty()


def test_a_fleet_unlike_rts_gmlcs_still_meets_the_requirements(tmp_path):
    buses = ["1 3 0 0 0 0 1", "2 1 50 0 0 0 2"]
    path = case_file(tmp_path, bus=buses, gen=[generator(1, 55), generator(1, 55)], branch=LINE)
    imported = read_matpower_like_rts_gmlc(path, DAY, DAY)
    # Both are turbines, which as a rule bid no regulation, and the area with the load has no unit to hold its spin.
    assert imported.frames["bids"].filter(product="reg_up")["resource"].to_list() == ["G1", "G2"]
    assert imported.frames["requirements"]["region"].is_null().all()
    assert "no mpc.genfuel" in "\n".join(imported.notes)
    assert run_stages(MarketDay(imported.case(), DAY), "day_ahead").result("shortfalls").is_empty()


def test_a_grid_with_no_thermal_unit_is_a_valid_case(tmp_path):
    path = case_file(tmp_path, after=fuels("hydro", "Solar"))
    read_matpower_like_rts_gmlc(path, DAY, DAY).write(tmp_path / "case")
    assert set(read_case(tmp_path / "case")["resources"]["kind"]) == {"ver", "load"}


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"after": fuels("coal")}, "--like rts-gmlc --from 2020-07-06", "names 1 fuels for 2 generators"),
        ({"bus": ["1 3 0 0 0", "2 1 0 0 0"]}, "--like rts-gmlc --from 2020-07-06", "column PD: no bus has load"),
        ({}, "--like rts-gmlc --from 2021-07-06", "does not cover"),
        ({}, "--like rts-gmlc --from 2020-07-06 --to 2020-07-05", "is before --from"),
        ({}, "--like rts-gmlc", "needs --from"),
        ({}, "--like ercot --from 2020-07-06", "the only choice is rts-gmlc"),
        ({}, "--from 2020-07-06", "need --like"),
    ],
)
def test_what_cannot_be_a_market_is_refused(tmp_path, changes, options, message):
    source = case_file(tmp_path, **changes)
    said = run_command("import", "matpower", tmp_path / "case", "--source", source, *options.split())
    assert said.status == 2
    assert message in said.err
    assert not (tmp_path / "case").exists()
