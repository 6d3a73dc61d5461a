import doctest
from datetime import timedelta
from pathlib import Path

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
