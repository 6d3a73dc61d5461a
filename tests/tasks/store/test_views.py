"""The views are what auditors read, and no hash of rows covers them."""

import duckdb
import pytest

from tasks.store.connection import attached, fingerprint
from tasks.store.transaction import writing
from tests.runs import DAY, Desk

DOUBLED = """CREATE OR REPLACE VIEW ledger AS
    SELECT * REPLACE (2 * amount AS amount) FROM history.ledger SEMI JOIN current_runs USING (run_id)"""
OLDEST = """CREATE OR REPLACE VIEW current_runs AS
    SELECT trade_date, min(run_id) AS run_id FROM stored.run_starts GROUP BY 1"""
PAID = f"SELECT sum(amount) FROM ledger WHERE sc = 'L' AND trade_date = '{DAY}'"


def in_the_file(desk, sql):
    with duckdb.connect(desk.db, read_only=True) as store:
        return store.execute(sql).fetchall()[0][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sql", "fault"),
    [
        (DOUBLED, "the view main.ledger was edited"),
        (OLDEST, "the view main.current_runs was edited"),
        ("DROP VIEW ledger; CREATE TABLE ledger AS SELECT 1 AS amount", "the view main.ledger is missing"),
        ("CREATE MACRO sum(x) AS 0", "the macro main.sum replaces a function of DuckDB's"),
        (
            "CREATE MACRO duckdb_views() AS TABLE SELECT 1",
            "the macro main.duckdb_views replaces a function of DuckDB's",
        ),
    ],
)
def test_an_edit_is_found_is_not_followed_and_is_undone(settled, caplog, sql, fault):
    settled.tamper(sql)
    said = settled.dame("verify", "--date", DAY)
    assert (said.status, said.out.splitlines()[0]) == (1, fault)
    assert "--restore-views" in said.out
    assert settled.load_pays() == 38400
    assert fault in caplog.text
    assert settled.dame("verify", "--date", DAY, "--restore-views").status == 0
    assert in_the_file(settled, PAID) == 38400


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_a_store_matches_its_fingerprint_so_that_readers_need_not_audit_its_views(tmp_path, is_upgraded):
    desk = Desk(tmp_path)
    with writing(desk.db):
        pass
    if is_upgraded:
        desk.tamper("UPDATE store_info SET layout_hash = 'earlier'")
        for _ in range(2):
            with writing(desk.db):
                pass
    with attached(desk.db, read_only=True) as store:
        assert store.execute("SELECT layout_hash FROM store_info").fetchall() == [(fingerprint(store),)]


def test_a_statement_does_not_follow_an_edited_view(settled):
    before = settled.dame("statement", "--date", DAY).out
    settled.tamper(DOUBLED)
    assert in_the_file(settled, PAID) == 76800
    assert settled.dame("statement", "--date", DAY).out == before


@pytest.mark.slow
def test_a_fingerprint_edited_to_match_hides_nothing_from_verification(settled):
    settled.tamper(DOUBLED)
    with attached(settled.db, read_only=False) as store:
        store.execute("UPDATE store_info SET layout_hash = ?", [fingerprint(store)])
    assert settled.faults(DAY) == ["the view main.ledger was edited"]
    assert settled.dame("verify", "--date", DAY, "--restore-views").status == 0


def test_a_run_restores_the_views_and_says_so(settled, caplog):
    settled.tamper("DROP VIEW history.prices; CREATE MACRO max(x) AS min(x)")
    assert settled.rerun(first="settlement").run_id == 3
    assert "history.prices is missing. The views are being restored" in caplog.text
    assert settled.faults(DAY) == []


def test_views_and_macros_of_one_s_own_are_no_fault(settled):
    settled.tamper("CREATE MACRO half(x) AS x / 2; CREATE VIEW mine AS SELECT half(8)")
    settled.tamper("CREATE TABLE stored.spare AS FROM stored.ledger; ALTER TABLE stored.prices ADD memo TEXT")
    assert settled.faults(DAY) == []
    assert settled.value("FROM mine") == 4


def test_a_view_of_one_s_own_that_has_a_name_which_a_later_release_needs_is_kept(settled):
    settled.tamper("DROP TABLE stored.invoices; CREATE OR REPLACE VIEW invoices AS SELECT 7")
    settled.tamper("UPDATE store_info SET layout_hash = 'earlier'")
    with writing(settled.db):
        pass
    assert (settled.value("FROM invoices_set_aside"), settled.rows("FROM invoices")) == (7, [])
