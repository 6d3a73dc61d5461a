import doctest
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from tasks import api
from tasks.case.starter import write_starter
from tasks.running.request import RunRequest
from tests.runs import DAY, NEXT_DAY, run_request, three_units

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_starter(Path("my-case"))
    run_request(RunRequest(db="market.duckdb", case="my-case", trade_date=DAY))
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False)
    assert (failed, attempted > 10) == (0, True)


def test_the_manual_lists_every_public_name():
    assert [name for name in api.__all__ if f"`{name}" not in PAGE.read_text()] == []


def test_a_day_cleared_in_memory_after_a_stored_one_equals_the_stored_next_day(settled):
    case, before = api.load_case(settled.case), api.read_store(settled.db, DAY)
    cleared, stored = api.clear_market(case, NEXT_DAY, after=before), api.read_store(settled.db, run_id=2)
    assert cleared["ledger"].filter(sc="L")["amount"].sum() == 38_400
    untimed = [name for name in cleared if "seconds" not in cleared[name].columns]
    assert [name for name in untimed if not cleared[name].equals(stored[name])] == []
    with pytest.raises(api.InputError, match="the day before"):
        api.clear_market(case, NEXT_DAY + timedelta(days=1), after=before)


def test_requirements_are_estimated_from_the_cases_own_history(tmp_path):
    market = three_units(uncertainty_method="histogram")
    market.forecast("ISO", 80, market="dam", start=f"{-24 * 60}:00", end="00:00")
    market.forecast("ISO", 87, market="rt", start=f"{-24 * 60}:00", end="00:00")
    results = api.clear_market(api.load_case(market.write(tmp_path)), DAY, through="requirements")
    assert results["requirements"].filter(product="iru")["mw"].round(3).unique().to_list() == [7]


def test_a_difference_of_times_is_a_duration(settled):
    sql = "SELECT max(interval_start) - min(interval_start) FROM prices WHERE market = 'rtd' AND trade_date = ?"
    assert api.query(settled.db, sql, [DAY]).item() == timedelta(hours=23, minutes=55)


def test_misuse_is_an_input_error(tmp_path):
    case = api.load_case(three_units().write(tmp_path))
    for call, message in (
        (lambda: api.load_case(tmp_path, desing="edam"), "design"),
        (lambda: api.clear_market(case, "25 June"), "not a date"),
        (lambda: api.clear_market(case, DAY, through="dam"), "day_ahead"),
        (lambda: api.clear_market(tmp_path, DAY), "load_case"),
        (lambda: api.read_store(tmp_path / "market.duckdb"), "trade_date or a run_id"),
    ):
        with pytest.raises(api.InputError, match=message):
            call()


def test_a_case_given_its_own_tables_is_unchanged(tmp_path):
    write_starter(tmp_path)
    case = api.load_case(tmp_path)
    again = case.with_tables(**case.tables)
    assert [name for name, rows in case.tables.items() if not rows.equals(again[name])] == []


def test_a_frame_replaces_its_table_and_is_read_as_a_file_is(tmp_path):
    case = api.load_case(three_units(timezone="Etc/GMT+8").write(tmp_path))
    changed = case.with_tables(outages=[{"name": "G1", "start": "2026-06-25 08:00", "end": "2026-06-25 09:00"}])
    at_16 = datetime(2026, 6, 25, 16, tzinfo=UTC)
    assert changed["outages"].select("available_mw", "start", "end").rows() == [(0, at_16, at_16 + timedelta(hours=1))]
    assert (case["outages"].height, changed.with_tables(outages=[])["outages"].height) == (0, 0)
    for tables, message in (
        ({"bid": case["bids"]}, "the nearest is 'bids'"),
        ({"bids": "bids.csv"}, "takes a data frame"),
        ({"bids": case["bids"].rename({"price": "prize"})}, "bids, column prize"),
        ({"bids": case["bids"].with_columns(price=5000)}, "bids, row 1, column price: G1 .* above the limit"),
        ({"resources": case["resources"].slice(1)}, "bids, column resource: .*G1"),
    ):
        with pytest.raises(api.InputError, match=message):
            case.with_tables(**tables)


def test_a_scenario_is_loaded_with_its_settings_under_the_keywords(tmp_path):
    folder, scenario = three_units().write(tmp_path / "case"), tmp_path / "small"
    scenario.mkdir()
    (scenario / "resources.csv").write_text("resource,pmax_mw\nG1,50\n")
    (scenario / "market.toml").write_text('design = "edam"\nmip_gap = 0.5\n')
    case = api.load_case(folder, scenario=scenario, mip_gap=0)
    assert (case["resources"]["pmax_mw"][0], case.settings.design, case.settings.mip_gap) == (50, "edam", 0)


def test_results_in_memory_are_shown_as_stored_ones_are(settled, tmp_path):
    case, stored = api.load_case(settled.case), api.read_store(settled.db, DAY)
    small = case["resources"].with_columns(pmax_mw=pl.when(resource="G1").then(50).otherwise("pmax_mw"))
    cleared = api.clear_market(case.with_tables(resources=small), DAY)
    # G2 now sets the price at $30, so G1 earns $10 on 50 MW all day, and 30 MW cost $10 more to make.
    assert cleared["margins"].filter(resource="G1")["margin"].item() == 12_000
    figures = api.compare({"stored": stored, "small": [cleared]})
    assert figures.filter(variant="small", name="ISO")["difference"].to_list() == [7_200]
    assert "G2" in api.explain(cleared, "price", market="rtd", at="12:00")
    said = settled.dame("explain", "charge", "dam_energy", "--sc", "L", "--date", DAY).out
    assert said.startswith(api.explain(stored, "charge", charge="dam_energy", sc="L"))
    pages = [api.report(results, tmp_path / "page.html").read_text() for results in (stored, cleared)]
    assert [(">Money<" in page, ">Lineage<" in page) for page in pages] == [(True, True), (True, False)]


def test_a_question_that_results_cannot_answer_is_an_input_error(tmp_path):
    case = api.load_case(three_units().write(tmp_path))
    first, second = (api.clear_market(case, day, through="day_ahead") for day in (DAY, NEXT_DAY))
    for call, message in (
        (lambda: api.explain(first, "prices"), "one of price, award"),
        (lambda: api.explain(first, "award"), "which resource"),
        (lambda: api.explain(first, "price", node="A"), "location, at, not node"),
        (lambda: api.explain(first, "price", market="rt"), "dam, fmm, rtd"),
        (lambda: api.explain(first, "charge", charge="dam_energy"), "stop before settlement"),
        (lambda: api.report(case, tmp_path / "page.html"), "results from clear_market"),
        (lambda: api.compare(first), "by name"),
        (lambda: api.compare({"a": first, "b": second}), f"b covers {NEXT_DAY}, but a covers {DAY}"),
        (lambda: api.compare({"a": [first, first]}), "twice"),
        (lambda: api.compare({"a": first}, spike="250"), "spike takes a price"),
        (lambda: api.compare({"a": first}, spike=float("nan")), "spike takes a price"),
    ):
        with pytest.raises(api.InputError, match=message):
            call()
