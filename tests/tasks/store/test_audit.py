import pytest

from tests.runs import DAY, NEXT_DAY


def first_row(table, where="true"):
    return f"rowid = (SELECT min(rowid) FROM {table} WHERE {where})"


def edit(table, change, where="true"):
    return f"UPDATE {table} SET {change} WHERE {first_row(table, where)}"


def delete(table, where="true"):
    return f"DELETE FROM {table} WHERE {first_row(table, where)}"


def test_a_sound_store_verifies(settled):
    said = settled.dame("verify")
    assert said.status == 0
    assert "2 run(s)" in said.out
    prices = settled.value("SELECT count(*) FROM prices")
    assert f"Prices checked against bids and limits: {prices:,}. Not checked: 0." in said.out
    assert settled.value("SELECT arg_max(chain_hash, entry) FROM stored.journal") in said.out


@pytest.mark.parametrize(
    ("table", "change", "stage"),
    [
        ("stored.awards", "mw = mw + 5", "day_ahead"),
        ("stored.prices", "price = price + 5", "day_ahead"),
        ("stored.ledger", "amount = amount + 0.01", "settlement"),
    ],
)
def test_an_edited_result_breaks_its_hash_and_the_rules(settled, table, change, stage):
    settled.tamper(edit(table, change))
    said = settled.dame("verify", "--date", DAY)
    assert said.status == 1
    assert f"run 1: rows of {table}" in said.out
    assert f"{DAY} {stage} (run 1): " in said.out
    assert "cannot be checked" not in said.out


@pytest.mark.parametrize(
    ("sql", "fault"),
    [
        (delete("stored.ledger"), "stored.ledger has"),
        ("INSERT INTO stored.prices FROM stored.prices LIMIT 1", "stored.prices has"),
        ("INSERT INTO stored.prices SELECT * REPLACE (9999 AS part_id) FROM stored.prices LIMIT 1", "no run stored"),
        (edit("stored.ledger", "trade_date = trade_date + 1"), "no run stored"),
        (edit("stored_inputs.bids", "price = 1", "price = 50"), "stored_inputs.bids"),
        (edit("stored.run_starts", "reason = 'nothing to see'"), "record of its start"),
        (edit("stored.stage_runs", "output_hash = 'x'", "stage = 'day_ahead'"), "record of its day_ahead"),
        (delete("stored.stage_parts", "table_name = 'stored.ledger'"), "record of its settlement"),
        (delete("stored.stage_links", "run_id = 2"), "run 2: the record of its day_ahead"),
        (delete("stored.run_ends", "run_id = 2"), "run 2: the record of its end"),
        (delete("stored.journal", "entry = 3"), "entry 3 is missing"),
        (delete("stored.journal", "run_id = 2 AND step = 'end'"), "has no journal entry"),
    ],
)
def test_any_other_edit_is_found(settled, sql, fault):
    settled.tamper(sql)
    assert fault in "\n".join(settled.faults(DAY))


def test_a_date_is_verified_apart_from_the_rest(settled):
    settled.tamper(edit("stored.ledger", "amount = 0", "run_id = 2"))
    assert settled.faults(DAY) == []
    assert settled.faults(NEXT_DAY) != []
    assert settled.dame("verify", "--date", "2026-01-01").status == 2


def test_a_superseded_run_is_still_audited(settled):
    settled.rerun(NEXT_DAY, first="settlement", force=True)
    settled.tamper(edit("stored.ledger", "amount = 0", "run_id = 2"))
    [fault] = settled.faults(NEXT_DAY)
    assert fault.startswith("run 2: rows of stored.ledger")
