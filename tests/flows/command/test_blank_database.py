"""The cache of Prefect's empty database is a short cut that never stops a server from starting."""

import sqlite3
from contextlib import closing

import pytest

from flows.command import blank_database
from flows.command.blank_database import restore_blank, save_blank


@pytest.fixture
def built(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    file = tmp_path / "built.db"
    # Still open, with its table in the write-ahead log, as a running server's is.
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE flow (name); INSERT INTO flow VALUES ('a');")
        yield file


def test_a_saved_database_is_restored(built, tmp_path):
    assert not restore_blank(tmp_path / "new.db")
    save_blank(built)
    assert restore_blank(tmp_path / "new.db")
    with closing(sqlite3.connect(tmp_path / "new.db")) as connection:
        assert connection.execute("SELECT name FROM flow").fetchall() == [("a",)]


def test_another_release_of_prefect_builds_its_own(built, tmp_path, monkeypatch):
    save_blank(built)
    monkeypatch.setattr(blank_database, "version", lambda package: "3.999.0")
    assert not restore_blank(tmp_path / "new.db")


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:5000], lambda data: b"not a database" * 99])
def test_a_damaged_copy_is_ignored_and_then_replaced(built, tmp_path, damage):
    save_blank(built)
    [cached] = (tmp_path / "cache" / "dame-market").iterdir()
    cached.write_bytes(damage(cached.read_bytes()))
    assert not restore_blank(tmp_path / "new.db")
    assert not (tmp_path / "new.db").exists()
    save_blank(built)
    assert restore_blank(tmp_path / "new.db")


def test_a_cache_that_cannot_be_written_is_no_error(built, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    save_blank(built)
    assert not restore_blank(tmp_path / "new.db")
