"""Bringing a store up to this release's format.

New tables, columns, views and comments follow from the declarations and need no entry here; old rows keep their
hashes, because an empty column is left out of them. Any other change raises FORMAT_VERSION and adds a migration.
Migrations run only on a write, so `layout.lay_over` must then learn to show the older format to readers.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from tasks.store import connection as files
from tasks.store.connection import Connection, view_faults
from tasks.store.fingerprints import fingerprint, is_laid_out, layout_hash, recorded_fingerprint
from tasks.store.layout import lay_out
from tasks.store.views import clear_the_way, warn_once

MIGRATIONS: dict[int, Callable[[Connection], None]] = {}
"""For each format version, what turns a store of the version before into it. It runs inside a transaction."""


def bring_up_to_date(connection: Connection, db: Path) -> None:
    with suppress(files.EmptyStore):
        found = files.stored_format(connection, db)
        faults = view_faults(connection, db)
        if not faults and is_laid_out(connection) and found == files.FORMAT_VERSION:
            _complete_fingerprint(connection)
            return
        for fault in faults:
            warn_once(db, fault, "The views are being restored.")
        clear_the_way(connection)
        for target in range(found + 1, files.FORMAT_VERSION + 1):
            MIGRATIONS[target](connection)
    lay_afresh(connection)


def lay_afresh(connection: Connection) -> None:
    """DuckDB prints a view differently once it is saved, so the next write adds the views to the fingerprint."""
    lay_out(connection)
    connection.execute("DELETE FROM store_info")
    connection.execute(
        "INSERT INTO store_info VALUES (?, ?, ?)",
        [files.FORMAT_VERSION, version("dame-market"), layout_hash()],
    )


def _complete_fingerprint(connection: Connection) -> None:
    """For views that are sound, and were read from the file."""
    if recorded_fingerprint(connection) == layout_hash():
        connection.execute("UPDATE store_info SET layout_hash = ?", [fingerprint(connection)])


@cache
def blank_store() -> bytes:
    """A store with no runs. Laying one out takes half a second, which a command can spend while it waits."""
    with TemporaryDirectory(prefix="dame-store-") as folder:
        db = Path(folder, "blank")
        with files.attached(db, read_only=False) as connection:
            connection.begin()
            bring_up_to_date(connection, db)
            connection.commit()
        with files.attached(db, read_only=False) as connection:
            _complete_fingerprint(connection)
            connection.execute("CHECKPOINT store")
        return db.read_bytes()
