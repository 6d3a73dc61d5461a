import csv
import json
from decimal import Decimal

import polars as pl
import pytest

from schemas.errors import InputError
from tasks.store import current_runs, find_run, load_day, query
from tests.markets import Market
from tests.runs import DAY, NEXT_DAY, Desk, three_units


def test_a_query_prints_whole_rows_in_each_format(settled):
    sql = "SELECT trade_date, sum(amount) AS paid FROM ledger WHERE sc = 'L' GROUP BY ALL ORDER BY 1"
    assert settled.dame("query", sql).out.splitlines()[2] == f"{DAY}  38400.00"
    assert settled.dame("query", sql, "--format", "csv").out.splitlines()[:2] == ["trade_date,paid", f"{DAY},38400.00"]
    assert json.loads(settled.dame("query", sql, "--format", "json").out)[1] == {
        "trade_date": str(NEXT_DAY),
        "paid": "38400.00",
    }


def test_a_query_can_neither_write_nor_reach_files(settled):
    before, out = settled.db.read_bytes(), settled.folder / "out.csv"
    for sql in (
        "DELETE FROM stored.ledger",
        "SELECT 1; DROP VIEW ledger",
        f"COPY ledger TO '{out}'",
        f"EXPLAIN ANALYZE COPY ledger TO '{out}'",
        f"FROM read_csv('{settled.case}/bids.csv')",
        f"FROM '{settled.case}/bids.csv'",
        f"FROM glob('{settled.case}/*')",
        f"ATTACH '{out}'",
        "SET enable_external_access = true",
        "SELECT nothing FROM nowhere",
        "",
    ):
        said = settled.dame("query", sql)
        assert (said.status, said.out) == (2, ""), sql
    assert settled.rows("SELECT current_setting('enable_external_access')") == [(False,)]
    assert not out.exists()
    assert settled.db.read_bytes() == before


def test_a_missing_store_run_or_date_is_named(settled, tmp_path):
    with pytest.raises(InputError, match="no store at"):
        query(tmp_path / "none.duckdb", "SELECT 1")
    assert not (tmp_path / "none.duckdb").exists()
    with pytest.raises(InputError, match="no completed run of 2026-01-01"):
        load_day(settled.db, DAY.replace(month=1, day=1))
    with pytest.raises(InputError, match=f"Run 2 is of {NEXT_DAY}"):
        find_run(settled.db, DAY, 2)
    assert settled.dame("diff", 1, 9).status == 2
    assert [run.run_id for run in current_runs(settled.db)] == [1, 2]


def test_a_date_with_only_a_study_says_how_to_open_it(tmp_path):
    desk = Desk(tmp_path, three_units())
    desk.run(study="what if", through="day_ahead")
    with pytest.raises(InputError, match=r"a comparison's runs are never current.* --run"):
        find_run(desk.db, DAY)


def test_export_writes_what_the_views_hold(settled):
    out = settled.folder / "out"
    assert settled.dame("export", "--out", out, "--date", NEXT_DAY).status == 0
    ledger = pl.read_parquet(out / "ledger.parquet")
    assert ledger.filter(sc="L")["amount"].sum() == Decimal("38400.00")
    assert ledger["trade_date"].unique().to_list() == [NEXT_DAY]
    assert pl.read_parquet(out / "inputs" / "resources.parquet").height == 4
    assert pl.read_parquet(out / "mitigations.parquet").is_empty()

    assert settled.dame("export", "--out", out, "--format", "csv", "--table", "history.ledger").status == 0
    lines = list(csv.DictReader((out / "history" / "ledger.csv").read_text().splitlines()))
    assert sum(Decimal(line["amount"]) for line in lines if line["sc"] == "G1") == Decimal("-76800.00")
    assert min(line["interval_start"] for line in lines) == f"{DAY}T07:00:00+00:00"
    assert settled.dame("export", "--out", out, "--table", "ledger; DROP").status == 2


def test_names_and_reasons_stay_text(tmp_path):
    name, reason = "=SUM(1);'--", "'); DROP TABLE runs; --\x1b[2J"
    desk = Desk(tmp_path, Market().unit(name, 100, 20).load(80))
    desk.run(through="validate", reason=reason)
    assert desk.value("SELECT reason FROM runs") == reason
    assert "DROP TABLE runs; --\\x1b[2J" in desk.dame("runs").out
    desk.dame("export", "--out", tmp_path, "--format", "csv", "--table", "inputs.resources")
    assert "'" + name in pl.read_csv(tmp_path / "inputs" / "resources.csv")["resource"]
    assert "'" + name in desk.dame("query", "SELECT resource FROM inputs.bids", "--format", "csv").out.splitlines()


def test_a_query_may_pivot_or_be_explained(settled):
    pivot = "PIVOT (FROM ledger WHERE sc IN ('G1', 'L')) ON sc USING sum(amount) GROUP BY trade_date ORDER BY 1"
    lines = settled.dame("query", f"/* né */ {pivot}", "--format", "csv").out.splitlines()
    assert lines[:2] == ["trade_date,G1,L", f"{DAY},-38400.00,38400.00"]
    assert query(settled.db, f"SELECT L FROM ({pivot})")["L"].sum() == 76800
    for sql in ("EXPLAIN FROM ledger", f"explain analyze {pivot}", "EXPLAIN (FORMAT json) (SELECT 1)"):
        said = settled.dame("query", sql)
        assert said.status == 0, said.err
        assert len(said.out.splitlines()) > 3
    for sql in (f"CREATE TEMP TABLE mine AS {pivot}", "EXPLAIN ANALYZE DELETE FROM stored.ledger"):
        assert "Queries are read-only" in settled.dame("query", sql).err


def test_json_is_valid_whatever_the_numbers(settled):
    sql = "SELECT 'nan'::DOUBLE a, [{'x': '-inf'::DOUBLE}] b, MAP {DATE '2026-01-02': 1.5::DOUBLE} c"
    rows = json.loads(settled.dame("query", sql, "--format", "json").out, parse_constant=pytest.fail)
    assert rows == [{"a": "NaN", "b": [{"x": "-Infinity"}], "c": {"2026-01-02": 1.5}}]
