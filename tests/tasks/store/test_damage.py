import duckdb
import pytest

from tasks.store.damage import DamagedStore, blocks_look_sound
from tests.runs import DAY

BLOCK_BYTES, HEADER_BYTES = 1 << 18, 3 * 4096


def flip(desk, at):
    content = bytearray(desk.db.read_bytes())
    content[at] ^= 1
    desk.db.write_bytes(content)


def flip_in(desk, table):
    with duckdb.connect(desk.db, read_only=True) as store:
        [(block,)] = store.execute(f"SELECT max(block_id) FROM pragma_storage_info('{table}')").fetchall()
    flip(desk, HEADER_BYTES + block * BLOCK_BYTES + 100)


def assert_says_damaged(desk, *command):
    said = desk.dame(*command)
    assert said.status == 1, command
    assert "is damaged" in said.err
    assert "Backup and restore" in said.err


def test_every_command_that_meets_damage_says_so(settled):
    flip_in(settled, "stored.ledger")
    for command in (
        ["verify"],
        ["query", "FROM ledger"],
        ["statement", "--date", DAY],
        ["report", "--out", settled.folder / "day.html"],
        ["export", "--out", settled.folder / "out"],
        ["explain", "charge", "dam_energy"],
        ["diff", 1, 2],
    ):
        assert_says_damaged(settled, *command)


def test_no_run_is_added_even_if_it_would_not_read_the_damaged_rows(settled):
    flip_in(settled, "stored.ledger")
    before = settled.db.read_bytes()
    with pytest.raises(DamagedStore):
        settled.run(DAY.replace(month=1), through="validate")
    assert settled.db.read_bytes() == before


def test_a_damaged_header_and_a_file_cut_short(settled):
    whole = settled.db.read_bytes()
    flip(settled, 100)
    assert_says_damaged(settled, "runs")
    settled.db.write_bytes(whole[: HEADER_BYTES + BLOCK_BYTES])
    assert_says_damaged(settled, "verify")


def test_bytes_that_hold_nothing_are_no_damage(settled):
    assert blocks_look_sound(settled.db), "DuckDB's checksum has changed, so each run now reads every row"
    with settled.db.open("ab") as file:
        file.write(b"\1" * BLOCK_BYTES)
    assert not blocks_look_sound(settled.db)
    assert settled.faults(DAY) == []
