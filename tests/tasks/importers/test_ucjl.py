"""The instances here are made up, and their optima are worked out in the comments."""

import gzip
import json

import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.errors import InputError
from tasks.case import read_case
from tasks.importers.instances import TRADE_DATE
from tasks.importers.ucjl import read_ucjl


def thermal(pmin, pmax, price, min_load_cost=0, bus="b1", more=None):
    return {
        "Bus": bus,
        "Type": "Thermal",
        "Production cost curve (MW)": [pmin, pmax],
        "Production cost curve ($)": [min_load_cost, min_load_cost + price * (pmax - pmin)],
        "Initial status (h)": -10,
        "Initial power (MW)": 0,
        **(more or {}),
    }


def line(source, target, more=None):
    return {"Source bus": source, "Target bus": target, "Susceptance (S)": 10, **(more or {})}


def instance(folder, load, generators, more=None, step_min=60):
    loads = load if isinstance(load, dict) else {"b1": load}
    steps = max(len(mw) for mw in loads.values() if isinstance(mw, list))
    content = {
        "Parameters": {"Version": "0.4", "Time horizon (min)": steps * step_min, "Time step (min)": step_min},
        "Buses": {bus: {"Load (MW)": mw} for bus, mw in loads.items()},
        "Generators": generators,
        **(more or {}),
    }
    (folder / "instance.json").write_text(json.dumps(content))
    return folder / "instance.json"


def optimum(path, short=False):
    read_ucjl(path).write(path.parent / "case")
    day = run_stages(MarketDay(read_case(path.parent / "case", {"mip_gap": 0}), TRADE_DATE), "day_ahead")
    assert day.result("shortfalls").is_empty() != short
    return pytest.approx(day.result("solves").filter(pass_name="ifm")["objective"].item(), abs=0.05)


def notes(path):
    return "\n".join(read_ucjl(path).notes)


def test_a_gzipped_instance_of_2020_holds_its_reserve_and_survives_its_contingency(tmp_path):
    units = {
        "far": thermal(0, 200, 10, more={"Provides spinning reserves?": False}),
        "near": thermal(0, 50, 30, bus="b2"),
        "spare": thermal(0, 50, 90, 7, bus="b2"),
    }
    limits = {"Reactance (ohms)": 0.1, "Normal flow limit (MW)": 50, "Emergency flow limit (MW)": 60}
    content = {
        "Parameters": {"Time (h)": 26},
        "Buses": {"b1": {"Load (MW)": 0}, "b2": {"Load (MW)": 100}},
        "Generators": {name: {k: v for k, v in unit.items() if k != "Type"} for name, unit in units.items()},
        "Transmission lines": {"l1": line("b1", "b2", limits), "l2": line("b1", "b2", limits)},
        "Contingencies": {"c1": {"Affected lines": ["l1"]}},
        "Reserves": {"Spinning (MW)": [10] * 25 + [11]},
    }
    path = tmp_path / "old.json.gz"
    path.write_bytes(gzip.compress(json.dumps(content).encode()))
    # One line alone carries 60 MW. That leaves `near` 10 MW of reserve, so `spare` is needed in the last hour.
    assert optimum(path) == 26 * (60 * 10 + 40 * 30) + 7
    assert "the keys" not in notes(path)


def test_bus_loads_of_one_shape_are_pooled_and_others_keep_their_own(tmp_path):
    units = {"A": thermal(0, 200, 10), "B": thermal(0, 200, 30, bus="b2")}
    grid = {"Transmission lines": {"l1": line("b1", "b2", {"Normal flow limit (MW)": [25, 15]})}}
    pooled = instance(tmp_path, {"b1": [10, 20], "b2": [30, 60]}, units, grid)
    assert read_ucjl(pooled).frames["resources"].filter(kind="load")["node"].to_list() == ["LAP"]
    assert optimum(pooled) == 10 * (35 + 35) + 30 * (5 + 45)
    assert optimum(instance(tmp_path, {"b1": [10, -5], "b2": [30, 60]}, units, grid)) == 10 * (35 + 10) + 30 * (5 + 45)


@pytest.mark.parametrize("step_min", [15, 30])
def test_costs_and_ramps_are_per_time_step(tmp_path, step_min):
    online = {"Initial status (h)": 5, "Initial power (MW)": 10, "Ramp up limit (MW)": 20}
    path = instance(
        tmp_path, [20, 80], {"A": thermal(10, 100, 1, 4, more=online), "B": thermal(0, 100, 9)}, {}, step_min
    )
    # A gives 20 MW and then 40. Over two quarter-hours it ramps to 30 and then 40, which averages 35.
    second_mw = 40 if step_min == 15 else 35
    assert optimum(path) == 2 * 4 + (10 + second_mw - 10) + 9 * (80 - second_mw)
    assert ("time step of 30" in notes(path)) == (step_min == 30)


def test_five_minute_steps_are_averaged(tmp_path):
    assert optimum(instance(tmp_path, [10, 20, 60], {"A": thermal(0, 100, 2)}, step_min=5)) == 2 * 90


def test_commitment_status_and_a_maximum_that_varies(tmp_path):
    cheap = {"Production cost curve (MW)": [0, [50, 50, 20]], "Production cost curve ($)": [0, [50, 50, 40]]}
    units = {
        "cheap": thermal(0, 50, 1, more=cheap | {"Commitment status": [None, False, None]}),
        "dear": thermal(10, 50, 20, 300, more={"Must run?": [True, False, False]}),
        "idle": thermal(0, 50, 50, 5, more={"Commitment status": [None, None, True]}),
    }
    assert optimum(instance(tmp_path, [30, 30, 20], units)) == (300 + 20) + (300 + 20 * 20) + (40 + 5)


def test_profiled_units_storage_and_price_sensitive_loads(tmp_path):
    wind = {"Bus": "b1", "Type": "Profiled", "Cost ($/MW)": 2, "Maximum power (MW)": [45, 0]}
    battery = {
        "Bus": "b1",
        "Maximum level (MWh)": 100,
        "Initial level (MWh)": 10,
        "Last period minimum level (MWh)": 4,
        "Charge cost ($/MW)": 1,
        "Discharge cost ($/MW)": 3,
        "Charge efficiency": 0.5,
        "Maximum charge rate (MW)": 20,
        "Maximum discharge rate (MW)": 30,
    }
    more = {
        "Storage units": {"G": battery},
        "Price-sensitive loads": {"p": {"Bus": "b1", "Revenue ($/MW)": 8, "Demand (MW)": 50}},
    }
    path = instance(tmp_path, [20, 20], {"W": wind, "G": thermal(0, 100, 50)}, more)
    # Of 25 MW of spare wind, 20 charge the store and 5 earn $8. The store then gives 10 + 10 - 4 MWh.
    assert optimum(path) == 2 * 45 + 1 * 20 - 8 * 5 + 3 * 16 + 50 * 4
    assert "G is G_" in notes(path)


def test_named_reserves_run_short_at_their_own_penalties(tmp_path):
    reserves = {
        "r1": {"Type": "spinning", "Amount (MW)": 10, "Shortfall penalty ($/MW)": 70},
        "r2": {"Type": "Spinning", "Amount (MW)": 5, "Shortfall penalty ($/MW)": 6},
        "r3": {"Type": "flexiramp", "Amount (MW)": 5},
    }
    units = {"A": thermal(0, 58, 1, more={"Reserve eligibility": ["r1", "r2"]}), "B": thermal(0, 99, 100)}
    path = instance(tmp_path, [50], units, {"Reserves": reserves})
    assert optimum(path, short=True) == 50 + 5 * 6 + 2 * 70
    assert "type flexiramp (1 reserve)" in notes(path)


def test_load_is_shed_and_a_line_overloaded_at_the_instances_penalties(tmp_path):
    limits = {"Normal flow limit (MW)": 30, "Flow limit penalty ($/MW)": 200}
    grid = {"Transmission lines": {"l1": line("b1", "b2", limits)}}
    path = instance(
        tmp_path, {"b1": 0, "b2": [60]}, {"A": thermal(0, 50, 1), "B": thermal(0, 50, 1500, bus="b2")}, grid
    )
    assert optimum(path, short=True) == 50 + 20 * 200 + 10 * 1000


def test_branches_of_the_newest_format_and_what_is_left_out(tmp_path):
    more = {
        "Branches": {
            "l1": {"Source bus": "b1", "Target bus": "b2", "Reactance (p.u.)": 0.2, "Normal flow limit (MVA)": 9}
        },
        "Contingencies": {"c1": {"Affected generators": ["A"]}},
        "Shunt devices": {},
    }
    varying = {"Production cost curve (MW)": [[5, 8], 50], "Startup limit (MW)": 2, "Fuel": "gas"}
    path = instance(tmp_path, {"b1": 0, "b2": [9, 9]}, {"A": thermal(5, 50, 1, more=varying)}, more)
    assert read_ucjl(path).case()["branches"].select("reactance_pu", "limit_mw").rows() == [(0.2, 9)]
    for words in ("loss of a generator", "minimum output that varies", "below the minimum", "keys Fuel, Shunt devices"):
        assert words in notes(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Bus": "b9"}, "Generators, G, Bus: b9 is not in the file"),
        ({"Ramp up limit (MW)": "fast"}, r"Generators, G, Ramp up limit \(MW\): Input should be a valid number"),
        ({"Production cost curve (MW)": [0, [1, 2, 3]]}, r"G, Production cost curve \(MW\): has 3 values for 2 time"),
        ({"Production cost curve (MW)": [9, 5]}, r"G: Production cost curve \(MW\) falls"),
        ({"Startup costs ($)": [1, 2]}, "differ in length"),
        ({"Type": "Profiled"}, "a profiled unit needs"),
        ({"Reserve eligibility": ["r1"]}, "Reserve eligibility: r1 is not in the file"),
    ],
)
def test_faults_are_named_by_their_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_ucjl(instance(tmp_path, [5, 5], {"G": thermal(0, 10, 1, more=changes)}))


def test_a_cut_off_download_is_named_as_such(tmp_path):
    (tmp_path / "cut.json.gz").write_bytes(gzip.compress(b'{"Parameters": {}}')[:-9])
    with pytest.raises(InputError, match="gzip file is damaged"):
        read_ucjl(tmp_path / "cut.json.gz")


def test_a_blank_name_is_refused_in_the_file_and_not_later_in_the_case(tmp_path):
    with pytest.raises(InputError, match=r"instance\.json: Generators: a name is blank"):
        read_ucjl(instance(tmp_path, [5], {" ": thermal(0, 10, 1)}))
