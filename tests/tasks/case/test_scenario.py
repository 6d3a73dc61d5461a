import random
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from dame_models.market_data import spans
from schemas.errors import InputError
from schemas.inputs import FORECASTS
from tasks.case import read_case, read_settings, scenario_settings
from tasks.case.bearing import Needs
from tasks.case.checks.review import in_order, with_origin
from tasks.case.checks.spans import check_spans
from tasks.case.faults import Faults
from tasks.case.overlay import with_rows

CASE = {
    "market.toml": 'timezone = "UTC"',
    "resources.csv": """resource,kind,pmin_mw,pmax_mw,ramp_mw_per_min,energy_mwh,charge_efficiency
        GAS,generator,10,100,2,,
        BATTERY,storage,-20,20,,80,0.9
        TOWN,load,,,,,""",
    "bids.csv": """resource,product,mw,price
        GAS,energy,50,20
        GAS,energy,100,25
        GAS,spin,10,3
        TOWN,energy,80,""",
    "forecasts.csv": "name,mw\nISO,80",
    "areas.csv": "area\nISO",
}


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text("".join(f"{line.strip()}\n" for line in text.splitlines()))
    return folder


@pytest.fixture
def laid(tmp_path):
    def read(scenario, case=(), warn=lambda warning: None):
        files = {name: text for name, text in (CASE | dict(case)).items() if text}
        folder, over = write(tmp_path / "case", files), write(tmp_path / "what-if", scenario)
        return read_case(folder, scenario_settings(over, read_settings(folder)), needs=Needs(warn=warn), scenario=over)

    return read


def hour(number):
    return datetime(2026, 6, 1, tzinfo=UTC) + timedelta(hours=number)


def test_only_the_cells_given_change_a_resource_and_defaults_follow_them(laid):
    case = laid({"resources.csv": "resource,kind,energy_mwh,ramp_mw_per_min\nBATTERY,,200,\nGAS,,,5\nNEW,generator,,"})
    rows = {row["resource"]: row for row in case["resources"].iter_rows(named=True)}
    battery, gas = rows["BATTERY"], rows["GAS"]
    assert (battery["pmin_mw"], battery["charge_efficiency"], battery["initial_mwh"]) == (-20, 0.9, 100)
    assert (gas["pmin_mw"], gas["ramp_down_mw_per_min"], rows["NEW"]["pmin_mw"]) == (10, 5, 0)


def test_a_curve_replaces_every_step_of_that_curve_and_no_other(laid):
    bids = laid({"bids.csv": "resource,product,mw,price\nGAS,energy,90,40"})["bids"]
    assert bids.filter(resource="GAS").select("product", "mw", "price").rows() == [("energy", 90, 40), ("spin", 10, 3)]


def test_a_curve_for_some_hours_leaves_the_cases_whole_curve_on_either_side(laid):
    text = "resource,product,mw,price,start,end\nGAS,energy,90,40,2026-06-01 08:00,2026-06-01 10:00"
    bids = laid({"bids.csv": text})["bids"].filter(resource="GAS", product="energy")
    assert bids.select("start", "end", "price").rows() == [
        (None, hour(8), 20),
        (None, hour(8), 25),
        (hour(8), hour(10), 40),
        (hour(10), None, 20),
        (hour(10), None, 25),
    ]


GRID = {
    "areas.csv": "area,role,ghg\nISO,iso,true\nEAST,edam,false",
    "nodes.csv": "node,area\nA,ISO\nB,EAST",
    "branches.csv": "branch,from_node,to_node,reactance_pu,limit_mw\nAB,A,B,0.1,50",
    "resources.csv": "resource,kind,node,pmax_mw\nGAS,generator,A,100\nTOWN,load,A,",
}


def test_other_standing_rows_keep_the_columns_left_out_and_lose_the_cells_left_empty(laid):
    case = laid({"areas.csv": "area,role\nISO,edam\nEAST,iso", "branches.csv": "branch,limit_mw\nAB,"}, GRID)
    assert case["areas"].rows() == [("EAST", "iso", False), ("ISO", "edam", True)]
    assert case["branches"].select("reactance_pu", "limit_mw").rows() == [(0.1, None)]


def test_areas_that_only_the_nodes_name_stay_when_one_is_given_a_role(laid):
    case = laid({"areas.csv": "area,role\nEAST,eim"}, GRID | {"areas.csv": None})
    assert case["areas"].select("area", "role").rows() == [("EAST", "eim"), ("ISO", "iso")]


@pytest.mark.parametrize("own", [GRID, GRID | {"areas.csv": None}])
def test_a_new_area_needs_a_node_so_that_a_misspelt_one_is_refused(laid, own):
    with pytest.raises(InputError, match=r"what-if/areas\.csv, row 2, column area: EAS is not an area .* 'EAST'"):
        laid({"areas.csv": "area,role\nEAS,eim"}, own)
    case = laid({"areas.csv": "area,role\nEAS,eim", "nodes.csv": "node,area\nB,EAS"}, own)
    assert ("EAS", "eim") in case["areas"].select("area", "role").rows()


def test_its_settings_must_fit_with_the_case_s_and_not_with_the_defaults(laid):
    own = {"market.toml": "scheduling_level1_share = 0.01"}
    settings = laid({"market.toml": "scheduling_level2_share = 0.02"}, own).settings
    assert (settings.scheduling_level1_share, settings.scheduling_level2_share) == (0.01, 0.02)
    with pytest.raises(InputError, match="do not fit together"):
        laid({"market.toml": "scheduling_level2_share = 0.005"}, own)


CONFORMED = {
    "conformance.csv": """area,mw,reason,market,start,end,known_at
        ISO,1,ace,dam,2026-06-01 08:00,2026-06-01 09:00,
        ISO,2,ace,rtd,2026-06-01 08:00,2026-06-01 09:00,
        ISO,3,ace,rtd,2026-06-01 08:00,2026-06-01 09:00,2026-06-01 07:00
        ISO,4,ace,,2026-06-01 08:00,2026-06-01 09:00,"""
}


@pytest.mark.parametrize(
    ("market", "known_at", "left"),
    [
        ("", "", []),
        ("rt", "", [1, 4]),
        ("dam", "", [2, 3, 4]),
        ("fmm", "", [1, 2, 3, 4]),
        ("", "2026-06-01 07:00", [1, 2, 4]),
        ("", "2026-06-01 06:00", [1, 2, 3, 4]),
    ],
)
def test_a_row_replaces_the_markets_it_names_and_one_revision_or_all(laid, market, known_at, left):
    case = laid({"conformance.csv": f"area,mw,reason,market,known_at\nISO,0,ace,{market},{known_at}"}, CONFORMED)
    assert sorted(case["conformance"]["mw"]) == [0, *left]


def test_a_budget_replaces_only_one_over_the_same_span(laid):
    head = "name,max_mwh,start,end\n"
    own = {"energy_budgets.csv": head + "GAS,900,2026-06-01,2026-06-02\nGAS,5000,2026-06-01,2026-06-08"}
    case = laid({"energy_budgets.csv": head + "GAS,500,2026-06-01,2026-06-02"}, own)
    assert case["energy_budgets"].select("max_mwh", "end").rows() == [(500, hour(24)), (5000, hour(168))]


@pytest.mark.parametrize("seed", range(4))
def test_the_scenario_wins_where_it_speaks_and_the_case_is_unchanged_elsewhere(seed):
    draw, names = random.Random(seed), [f"N{number}" for number in range(250)]

    def drawn(count, sign):
        rows = []
        for name in names:
            for length in draw.sample(range(1, 16), draw.randint(0, count)):
                start = draw.randrange(24)
                rows.append({"name": name, "start": hour(start), "end": hour(start + length)})
            rows += [{"name": name, "start": None, "end": None}] * (draw.random() < 0.2)
        return with_origin("f", FORECASTS.conform(pl.DataFrame(rows).with_row_index("mw", 1)), Faults()).with_columns(
            pl.col("mw") * sign
        )

    def in_force(rows):
        times_us = np.array([hour(number).timestamp() * 1e6 for number in range(-1, 42)], dtype=np.int64)
        return np.append(rows["mw"].to_numpy(), 0)[spans.winners(rows, "name", names, "dam", times_us)]

    own, over = drawn(5, 1), drawn(2, -1)
    both, faults = with_rows(own, over, FORECASTS), Faults()
    assert (in_force(both) == np.where(in_force(over) < 0, in_force(over), in_force(own))).all()
    faults.register("f")
    check_spans(in_order(both, FORECASTS), FORECASTS, faults)
    assert faults.errors == []


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"resources.csv": "resource,pmax_mw\nGAS,lots"}, "what-if/resources.csv, row 2, column pmax_mw"),
        ({"resources.csv": "resource,pmin_mw\nGAS,150"}, "what-if/resources.csv, row 2, column pmin_mw: .* of 100"),
        ({"resources.csv": "resource,pmax_mw\nBATERY,5"}, "row 2, column resource: BATERY is not in .* 'BATTERY'"),
        ({"resources.csv": "resource,pmax_mw\nGAS,60\nGAS,70"}, "what-if/resources.csv, row 3.* duplicate of row 2"),
        ({"resources.csv": "resource,pmax_mw\n,60"}, r"1 fault:\s+what-if/resources.csv, row 2, column resource"),
        ({"bids.csv": "resource,product,mw,price\nGAZ,energy,5,1"}, "what-if/bids.csv, row 2, column resource"),
        ({"forecasts.csv": "name,mw,start,end\nISO,5,2026-06-02,2026-06-01"}, "forecasts.csv, row 2, column end"),
        ({"market.toml": "\nlimitr = 'off'"}, "(?s)The scenario .*what-if has 1 fault.*market.toml, row 2"),
        ({"bid.csv": "resource\nGAS"}, "(?s)what-if has 1 fault.*bid.csv: is not a table"),
        ({"notes.txt": "nothing"}, "would change nothing"),
    ],
)
def test_a_fault_names_the_scenarios_file_row_and_column(laid, files, message):
    with pytest.raises(InputError, match=message):
        laid(files)


def test_a_change_that_may_have_no_effect_is_warned_of(laid):
    warnings, own = [], {"resource_updates.csv": "resource,pmax_mw\nGAS,95"}
    laid({"resources.csv": "resource,pmax_mw\nGAS,120", "outages.csv": "name"}, own, warnings.append)
    assert [warning.partition(":")[0] for warning in warnings] == [
        "what-if/outages",
        "what-if/resources.csv, row 2, column pmax_mw",
    ]
