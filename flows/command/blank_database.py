"""A cached copy of Prefect's empty database.

Prefect builds a new database by running every migration it has ever had, which takes several seconds. A temporary
server therefore starts from a copy of one that the same release of Prefect built earlier. The cache is only a
short cut: if it is missing, damaged or cannot be written, Prefect builds the database as usual.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

# `Path.home` raises RuntimeError for a user who has no home.
_CACHE_FAULTS = (OSError, RuntimeError, sqlite3.Error)


def restore_blank(database: Path) -> bool:
    """Copy the cached database to `database`. If there is no sound one, leave no file and return False."""
    with suppress(*_CACHE_FAULTS):
        shutil.copyfile(_cached_file(), database)
        if _is_sound(database):
            return True
    database.unlink(missing_ok=True)
    return False


def save_blank(database: Path) -> None:
    """Cache a database that holds no runs yet. The copy is renamed into place, since commands may start together."""
    with suppress(*_CACHE_FAULTS):
        cached = _cached_file()
        cached.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as folder:
            draft = Path(folder, cached.name)
            with closing(sqlite3.connect(database)) as connection:
                connection.execute("VACUUM INTO ?", [str(draft)])
            draft.replace(cached)


def _cached_file() -> Path:
    caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(caches, "dame-market", f"prefect-{version('prefect')}.db")


def _is_sound(database: Path) -> bool:
    with closing(sqlite3.connect(database)) as connection:
        has_tables = connection.execute("SELECT 1 FROM sqlite_master").fetchone() is not None
        return has_tables and connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
