import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from schemas.errors import InputError
from schemas.table import TEXT, Column
from tasks.store import connection, layout, load_day, migrations
from tasks.store.audit import audit_journal, audit_parts
from tasks.store.transaction import writing
from tests.runs import DAY, NEXT_DAY, Desk, three_units

OLD_CLIENT = Path(sys.prefix) / "old-duckdb"
READ_EVERY_VIEW = """
import duckdb, sys
with duckdb.connect(sys.argv[1], read_only=True) as store:
    views = store.execute("SELECT schema_name || '.' || view_name FROM duckdb_views() WHERE NOT internal").fetchall()
    rows = sum(len(store.execute(f"FROM {view}").fetchall()) for (view,) in views)
    [(paid,)] = store.execute("SELECT sum(amount) FROM ledger WHERE sc = 'L'").fetchall()
    print(duckdb.__version__, len(views), rows, paid)
"""


def test_every_table_view_and_column_has_a_comment(settled):
    for catalogue in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        comments = settled.rows(f"SELECT comment FROM {catalogue} WHERE database_name = 'store' AND NOT internal")
        assert len(comments) > 40
        assert all(comment for (comment,) in comments)


def test_views_carry_date_and_run_and_the_promised_types(settled):
    types = dict(row[:2] for row in settled.rows("DESCRIBE ledger"))
    assert list(types)[:2] == ["trade_date", "run_id"]
    assert (types["interval_start"], types["amount"]) == ("TIMESTAMP WITH TIME ZONE", "DECIMAL(18,2)")
    for view in ("prices", "history.prices", "inputs.bids", "history_inputs.bids"):
        assert settled.rows(f"SELECT DISTINCT trade_date, run_id FROM {view} ORDER BY 1") == [(DAY, 1), (NEXT_DAY, 2)]


def test_inputs_that_two_days_share_are_stored_once(settled):
    assert settled.value("SELECT count(*) FROM inputs.resources") == 8
    assert settled.value("SELECT count(*) FROM stored_inputs.resources") == 4


def test_a_stored_day_reads_back_as_it_was_given(settled):
    day, given = load_day(settled.db, NEXT_DAY), three_units().case()
    assert day.settings == given.settings
    assert all(day.case[name].equals(rows) for name, rows in given.tables.items())
    assert day.earlier_result("states").filter(resource="G1")["mw"].to_list() == pytest.approx([80, 80])


@pytest.mark.slow
@pytest.mark.skipif(not OLD_CLIENT.exists(), reason="`make test` installs DuckDB 1.1 for this")
def test_a_duckdb_1_1_client_reads_every_view(settled):
    def read(**environment):
        command = [sys.executable, "-c", READ_EVERY_VIEW, settled.db]
        return subprocess.check_output(command, env=os.environ | environment, text=True).split()

    old, new = read(PYTHONPATH=str(OLD_CLIENT)), read()
    assert old[0].startswith("1.1.")
    assert old[1:] == new[1:]
    assert old[-1] == "76800.00"


def test_a_newer_format_is_refused_by_name(settled):
    settled.tamper("UPDATE store_info SET format_version = 7, written_by = '9.0'")
    before = settled.db.read_bytes()
    with pytest.raises(InputError, match=r"format 7, written by dame-market 9\.0"):
        settled.run()
    assert settled.dame("query", "SELECT 1").status == 2
    assert settled.db.read_bytes() == before


def test_a_migration_runs_once_and_new_columns_leave_old_hashes_alone(settled, monkeypatch):
    ledger = layout.PART_TABLES["stored.ledger"]
    wider = replace(ledger, columns=(*ledger.columns, Column("memo", TEXT, "Added by a later release")))
    applied = []
    monkeypatch.setitem(layout.PART_TABLES, "stored.ledger", wider)
    monkeypatch.setattr(connection, "FORMAT_VERSION", 2)
    monkeypatch.setitem(migrations.MIGRATIONS, 2, applied.append)
    for _ in range(2):
        with writing(settled.db):
            pass
    assert len(applied) == 1
    assert settled.value("SELECT format_version FROM store_info") == 2
    assert settled.rows("SELECT DISTINCT memo FROM ledger") == [(None,)]
    with connection.reading(settled.db) as store:
        assert [*audit_journal(store)[0], *audit_parts(store, 1, set())] == []


def test_another_file_is_left_alone(tmp_path):
    desk = Desk(tmp_path, three_units())
    desk.db.write_text("my notes" * 2000)
    with pytest.raises(InputError, match="is not a dame-market store"):
        desk.run()
    assert desk.db.read_text() == "my notes" * 2000
    desk.db.unlink()
    desk.tamper("CREATE TABLE mine (a INTEGER)")
    with pytest.raises(InputError, match="is not a dame-market store"):
        desk.run()


@pytest.mark.parametrize("make", [lambda desk: desk.db.touch(), lambda desk: desk.tamper("SELECT 1")])
def test_an_empty_file_or_database_becomes_a_store(tmp_path, make):
    desk = Desk(tmp_path, three_units())
    make(desk)
    assert desk.run(through="validate").is_current
    assert "v1.0.0" in desk.value("SELECT tags::TEXT FROM duckdb_databases() WHERE database_name = 'store'")


@pytest.mark.parametrize("name", ["o'brien [1] folder/history.duckdb", "which?/what if?.duckdb"])
def test_the_file_may_have_any_name(tmp_path, name):
    desk = Desk(tmp_path, three_units().require("spin", 0))
    desk.db = tmp_path / name
    desk.run(through="requirements")
    assert desk.value("SELECT count(*) FROM history.requirements WHERE market = 'dam'") == 24
