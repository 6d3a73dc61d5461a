"""`dame init` and `dame validate`, as a user runs them."""

import re
from datetime import date

import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from tasks.case import read_case
from tests.tasks.case.folders import write


def test_help_lists_commands_in_the_order_of_use(dame):
    listed = re.findall(r"^\W{1,2}([a-z][a-z-]*)  ", dame("--help")[1], re.MULTILINE)
    assert listed[:17] == [
        "demo",
        "init",
        "import",
        "validate",
        "run",
        "rerun",
        "correct-price",
        "revert",
        "invoice",
        "lock",
        "unlock",
        "export-model",
        "intake",
        "live",
        "serve",
        "console",
        "status",
    ]


def test_init_writes_a_case_that_is_valid_on_any_date(dame, tmp_path):
    assert dame("init", tmp_path / "new" / "case")[0] == 0
    for options in ((), ("--date", "2026-11-01"), ("--date", "1999-01-01", "--set", "design=edam")):
        status, output = dame("validate", tmp_path / "new" / "case", *options)
        assert status == 0
        assert "is valid" in output
        assert "Warning" not in output


def test_validate_warns_of_a_solver_that_this_machine_lacks(dame, tmp_path):
    dame("init", tmp_path)
    status, output = dame("validate", tmp_path, "--set", "commitment_solver=gurobbi")
    assert status == 0
    assert "Warning: commitment_solver is 'gurobbi', which is not a solver that Pyomo knows" in output
    assert "Warning" not in dame("validate", tmp_path, "--set", "commitment_solver=highs")[1]


def test_the_starter_case_clears_with_a_congested_line_and_nothing_short(dame, tmp_path):
    dame("init", tmp_path)
    day = run_stages(MarketDay(read_case(tmp_path), date(2026, 3, 8)), "day_ahead")
    assert day.result("shortfalls").is_empty()
    flows = day.result("flows").filter(scenario="energy")
    assert flows["flow_mw"].to_list() == pytest.approx([150] * 92)


def test_a_command_that_uses_no_store_accepts_db_and_makes_none(dame, tmp_path):
    assert [dame(command, "case", "--db", "market.duckdb")[0] for command in ("init", "validate")] == [0, 0]
    assert [path.name for path in tmp_path.iterdir()] == ["case"]


def test_init_never_overwrites(dame, tmp_path):
    write(tmp_path, {"bids.parquet": "mine"}, base={})
    status, output = dame("init", tmp_path)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["bids.parquet"])
    assert "bids.parquet already exists" in output
    assert dame("init", tmp_path / "bids.parquet")[0] == 2
    assert (tmp_path / "bids.parquet").read_text() == "mine"


def test_validate_lists_every_fault_and_exits_with_2(dame, tmp_path):
    write(tmp_path, bids="resource,product,mw,price\nG2,energy,100,20\nL,energy,eighty,\n")
    assert dame("validate", tmp_path) == (
        2,
        f"The case {tmp_path} has 2 faults:\n"
        "  bids.csv, row 2, column resource: 'G2' is not a resource; the nearest is 'G1'\n"
        "  bids.csv, row 3, column mw: 'eighty' is not a number\n",
    )


def test_validate_prints_warnings_and_exits_with_0(dame, tmp_path):
    dame("init", tmp_path)
    write(tmp_path, base={}, contingencies="contingency,branch\nSTORM,NORTH_SOUTH\n")
    status, output = dame("validate", tmp_path)
    assert status == 0
    assert "Warning: contingencies.csv, row 2, column contingency: the contingency STORM" in output
