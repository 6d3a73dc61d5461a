import shutil
from datetime import UTC, date, datetime

import polars as pl
import pytest

from dame_models.market_data import series, spans
from dame_models.market_data.knowledge import day_ahead_cut_off, known_by, seen_by
from schemas.errors import InputError
from schemas.trade_calendar import Grid
from tasks.case import check_day, read_case
from tasks.importers.rts_gmlc import rts_gmlc_case, write_demo_case
from tasks.importers.rts_gmlc.source import Source
from tests.runs import run_command

DAY = date(2020, 1, 1)
MIDNIGHT = datetime(2020, 1, 1, 8, tzinfo=UTC)


@pytest.fixture(scope="module")
def case():
    return rts_gmlc_case(DAY, DAY, contingencies=True)


def test_the_grid_and_fleet_are_whole(case):
    assert (case["nodes"].height, case["areas"]["role"].to_list()) == (73, ["iso"] * 3)
    assert dict(case["branches"]["kind"].value_counts().rows()) == {"ac": 120, "dc": 1}
    assert dict(case["resources"]["kind"].value_counts().rows()) == {
        "generator": 73,
        "ver": 81,
        "storage": 1,
        "load": 3,
    }
    assert set(case["branches"]["branch"]) - set(case["contingencies"]["branch"]) == {"B11", "C11", "DC1"}
    assert check_day(case, DAY) == []


def test_costs_follow_from_heat_rates_and_fuel_prices(case):
    # 101_CT_1 burns $10.3494 oil: 13.114 MMBtu/MWh at 8 MW, then 9.456, 9.476 and 10.352.
    assert case["resources"].filter(resource="101_CT_1")["min_load_cost_per_h"].item() == 1085.78
    assert case["bids"].filter(resource="101_CT_1").select("mw", "price").rows() == [
        (12, 97.8639),
        (16, 98.0709),
        (20, 107.137),
    ]
    # 101_STEAM_3 needs 3,379.4, 4,861.4 or 5,284.8 MMBtu of $2.11399 coal; it is warm after 10 hours and cold after 12.
    tiers = case["startup_costs"].filter(resource="101_STEAM_3").select("off_min", "cost").rows()
    assert tiers == [(0, 7144.02), (600, 10276.95), (720, 11172.01)]


def test_series_land_on_their_intervals(case):
    first = case["forecasts"].filter(start=MIDNIGHT).with_columns(minutes=(pl.col("end") - MIDNIGHT).dt.total_minutes())
    assert first.filter(name="1").select("market", "minutes", "mw").rows() == [
        ("dam", 60, 985.0197922),
        ("rtd", 5, 908.2773922),
    ]
    assert first.filter(name="303_WIND_1")["mw"].to_list() == [480.8, 826.2]
    needs = case["requirements"].filter(start=MIDNIGHT, market="dam")
    assert {(product, region): mw for product, region, mw in needs["product", "region", "mw"].rows()} == {
        **{("iru", None): 73, ("ird", None): 61, ("reg_up", None): 55, ("reg_down", None): 54},
        **{("spin", "1"): 29.551, ("spin", "2"): 33.08, ("spin", "3"): 37.489},
    }
    assert case["requirements"].filter(start=MIDNIGHT, product="fru")["mw"].item() == 33.4


def test_hydro_and_rooftop_solar_self_schedule(case):
    fixed = case["bids"].filter(pl.col("price").is_null())["resource"].unique()
    assert dict(fixed.str.extract("(HYDRO|RTPV|LOAD)").value_counts().rows()) == {"HYDRO": 20, "RTPV": 31, "LOAD": 3}


def test_the_command_writes_the_same_case_with_its_options(tmp_path):
    options = ["--from", "2020-12-31", "--to", "2020-12-31", "--eim-area", "2", "--history-days", "2", "--no-flex"]
    said = run_command("import", "rts-gmlc", tmp_path, *options)
    assert (said.status, "3 synchronous condensers" in said.out) == (0, True)
    written = read_case(tmp_path)
    assert written["areas"]["role"].to_list() == ["iso", "eim", "iso"]
    assert set(written["requirements"]["product"]) == {"reg_up", "reg_down", "spin"}
    assert set(written["requirements"]["region"]) == {None, "1", "3"}
    assert written["forecasts"].filter(name="1", market="dam").height == 72
    assert written["bids"].equals(rts_gmlc_case(date(2020, 12, 31), date(2020, 12, 31), eim_areas=["2"])["bids"])


def test_the_demo_is_a_valid_case_with_an_eim_area_and_a_surprise(tmp_path):
    day = write_demo_case(tmp_path)
    demo = read_case(tmp_path)
    assert (day, check_day(demo, day)) == (date(2020, 7, 6), [])
    assert demo["areas"].filter(role="eim").height == 1
    assert demo.settings.real_time_forecast == "persistence"
    assert known_by(demo, day_ahead_cut_off(demo.settings, day))["outages"].is_empty()
    # The conformance covers the unit's whole output, and hands over to the outage with no gap or overlap.
    seen, evening = seen_by(demo, day, "rtd"), Grid(demo["outages"]["start"].item(), 5, 9)
    unit = demo["resources"].filter(resource=demo["outages"]["name"].item())
    left_mw = spans.mean(seen["outages"], "name", list(unit["resource"]), "rtd", evening, "available_mw", 355)
    assert (unit["pmax_mw"].item(), left_mw.tolist()) == (355, [[355] * 7 + [0] * 2])
    assert series.conformance_mw(seen, ["3"], "rtd", evening).tolist() == [[0] + [355] * 6 + [0] * 2]
    assert "surprise is made up" in (tmp_path / "market.toml").read_text()
    assert "NREL" in (tmp_path / "RTS-GMLC-NOTICE.md").read_text()


def test_upstreams_layout_is_read_and_its_faults_are_named(tmp_path, case):
    packaged, copy = Source().folder, tmp_path / "RTS_Data" / "SourceData"
    shutil.copytree(packaged, copy)
    (copy.parent / "timeseries_data_files").symlink_to(packaged.parent / "timeseries_data_files")
    pointers = copy / "timeseries_pointers.csv"
    pointers.write_text(pointers.read_text().replace("Hydro/", "HYDRO/").replace("regional_Load", "regional_load"))
    assert rts_gmlc_case(DAY, DAY, tmp_path)["forecasts"].equals(case["forecasts"])
    (copy / "branch.csv").write_text((copy / "branch.csv").read_text().replace("0.211", "x"))
    with pytest.raises(InputError, match=r"branch\.csv, row 3, column X: 'x' is not a number"):
        rts_gmlc_case(DAY, DAY, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first": date(2019, 12, 31)}, "runs from 2020-01-01 to 2020-12-31"),
        ({"first": date(2020, 1, 2)}, "is before --from"),
        ({"eim_areas": ["4"]}, "the areas are 1, 2, 3"),
        ({"eim_areas": ["1", "2", "3"]}, "at least one area"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        rts_gmlc_case(**{"first": DAY, "last": DAY, **arguments})
