"""`dame invoice`, on two days on each of which load owes G1 $38,400."""

import csv
import shutil
import zipfile
from datetime import timedelta

import pytest

from schemas.errors import RunError
from tasks.store import journal
from tasks.store.audit import audit_journal
from tasks.store.connection import reading
from tasks.store.finality_checks import audit_finality
from tasks.store.transaction import writing
from tests.runs import DAY, NEXT_DAY, Desk, three_units
from tests.tasks.finality.books import issue, lock, printed, refusal, resettle, unlock

BOTH = ("invoice", "--from", DAY, "--to", NEXT_DAY)


def rows_of(file):
    with file.open(newline="", encoding="utf-8") as text:
        return list(csv.DictReader(text))


def test_a_preview_records_nothing_and_an_issue_bills_only_what_is_new(settled):
    before, folder = settled.db.read_bytes(), settled.folder / "invoices"
    assert "Preview of the invoice to L" in printed(settled, *BOTH)
    assert (settled.db.read_bytes(), folder.exists()) == (before, False)
    assert issue(settled) == {"G1": -38400, "L": 38400}
    resettle(settled, 92)

    said = printed(settled, *BOTH, "--issue", "--by", "Billing", "--reason", "June")
    assert ["total", "82560.00", "38400.00", "44160.00"] in [line.split() for line in said.splitlines()]
    assert settled.rows("SELECT invoice_id, sc, issued_by, reason FROM invoices WHERE issue_id = 2") == [
        (3, "G1", "Billing", "June"),
        (4, "L", "Billing", "June"),
    ]
    lines = rows_of(folder / "invoice-000004-L.csv")
    assert [(row["trade_date"], row["charge"], row["billed_before"], row["amount"]) for row in lines] == [
        (str(DAY), "dam_energy", "38400.00", "0.00"),
        (str(DAY), "load_imbalance", "0.00", "5760.00"),
        (str(NEXT_DAY), "dam_energy", "0.00", "38400.00"),
    ]
    assert {row["invoice_total"] for row in lines} == {"44160.00"}

    assert "Nothing is due" in printed(settled, *BOTH, "--issue")
    shutil.rmtree(folder)
    assert "Wrote 4 files" in printed(settled, *BOTH, "--reprint")
    assert rows_of(folder / "invoice-000004-L.csv") == lines
    printed(settled, "export", "--table", "invoices", "--date", NEXT_DAY, "--format", "csv", "--out", folder)
    assert [row["invoice_id"] for row in rows_of(folder / "invoices.csv")] == ["3", "4"]


def test_a_statement_compares_with_what_was_billed_and_not_only_with_the_last_run(settled):
    issue(settled)
    resettle(settled, 104)
    resettle(settled, 92)
    said = printed(settled, "statement", "--date", DAY, "--to", NEXT_DAY, "--sc", "L", "--detail", "resource")
    table = [line.split() for line in said.splitlines()]
    assert table[1][-5:] == ["previous", "new", "difference", "invoiced", "to_invoice"]
    assert ["total", "88320.00", "82560.00", "-5760.00", "38400.00", "44160.00"] in table
    assert f"{DAY} was last invoiced on run 1.\nInvoices to L: 2." in said


def test_a_name_stays_in_the_folder_and_is_no_formula(settled):
    market = three_units()
    market.rows["resources"][-1]["sc"] = "=../x"
    settled.write(market)
    settled.rerun(case=settled.case, first="settlement")
    out = settled.folder / "out"
    for kind in ("csv", "xlsx"):
        printed(settled, "invoice", "--from", DAY, "--to", DAY, "--out", out, "--format", kind)
    assert rows_of(out / "preview-001-____x.csv")[0]["sc"] == "'=../x"
    with zipfile.ZipFile(out / "preview-001-____x.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


def test_the_file_of_an_invoice_that_a_restored_store_lacks_is_kept(settled):
    backup, folder = settled.db.read_bytes(), settled.folder / "invoices"
    printed(settled, *BOTH, "--issue")
    settled.db.write_bytes(backup)
    said = settled.dame("invoice", "--from", DAY, "--to", DAY, "--issue")
    assert (said.status, "already had an invoice 2" in said.err) == (0, True)
    totals = [rows_of(file)[0]["invoice_total"] for file in sorted(folder.glob("*invoice-000002-L.csv"))]
    assert totals == ["76800.00", "38400.00"]


def test_mistakes_issue_nothing(settled):
    later = NEXT_DAY + timedelta(days=1)
    assert "is before --from" in refusal(settled, "invoice", "--from", NEXT_DAY, "--to", DAY, "--issue")
    assert "no settled day" in refusal(settled, "invoice", "--from", later, "--to", later, "--issue")
    assert "Nothing was issued" in refusal(settled, *BOTH, "--issue", "--out", settled.db)
    assert "Give a reason" in refusal(settled, *BOTH, "--issue", "--reason", " ")
    assert "not valid text" in refusal(settled, *BOTH, "--issue", "--by", "Andr\udce9")
    assert "No invoice has been issued" in refusal(settled, *BOTH, "--reprint")
    settled.tamper("UPDATE stored.ledger SET amount = 2 * amount")
    with pytest.raises(RunError, match="has been edited"):
        issue(settled)
    assert settled.rows("FROM invoices") == []


def test_edits_to_invoices_and_locks_are_found(settled, tmp_path):
    issue(settled)
    lock(settled, NEXT_DAY)
    unlock(settled, NEXT_DAY)
    edited = Desk(tmp_path / "edited")
    edited.folder.mkdir()
    for sql, subject in [
        ("UPDATE stored.invoices SET amount = 0", "issue 1 was edited"),
        ("DELETE FROM stored.invoices WHERE sc = 'L'", "issue 1 was edited"),
        ("INSERT INTO stored.invoices SELECT * REPLACE (7 AS issue_id) FROM invoices", "issue 7 has no journal entry"),
        ("UPDATE stored.locks SET locked_through = '2020-01-01' WHERE lock_id = 1", "lock 1 was edited"),
        ("DELETE FROM stored.locks WHERE action = 'unlock'", "lock 2 was edited"),
        ("UPDATE stored.invoice_lines SET charge = 'other'", "issue 1 was edited"),
    ]:
        shutil.copy(settled.db, edited.db)
        edited.tamper(sql)
        with reading(edited.db) as connection:
            assert [subject in fault for fault in audit_journal(connection)[0]] == [True], sql
    assert edited.dame("verify", "--date", DAY).status == 1
    with pytest.raises(RunError, match="Nothing is issued"):
        issue(edited)


def test_records_whose_hashes_hold_must_still_follow_the_rules(settled, monkeypatch):
    """As a fault in this code would write them, or a release that knows no locks."""
    line = {"invoice_id": 1, "sc": "L", "ledger_amount": 5, "billed_before": 1, "amount": 4}
    records = {
        "invoices": [line | {"amount": 3}],
        "invoice_lines": [line | {"trade_date": DAY, "run_id": 1, "charge": "dam_energy"}],
    }
    lock(settled)
    monkeypatch.setattr(journal, "require_unlocked", lambda connection, trade_date: None)
    with writing(settled.db) as connection:
        journal.record_action(connection, "issue", records)
        journal.end_run(connection, journal.start_run(connection, trade_date=DAY, reverted_to=1), "completed")
        assert list(audit_finality(connection)) == [
            "the invoices of issue 1 sum to 3.00, not to zero",
            "invoice 1 is not the sum of its lines",
            f"invoice 1 misstates what was billed before it for {DAY}",
            "after issue 1, what G1 was billed is not its ledger in run 1",
            "after issue 1, what L was billed is not its ledger in run 1",
            f"run 3 changed {DAY} while it was locked",
            "run 3 does not hold the results of run 1, to which it reverted",
        ]
