"""Telling cheaply whether a file's layout and views are as this release left them."""

import hashlib
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

import schemas
from tasks.store import catalogue


@cache
def layout_hash() -> str:
    """A hash of the source that declares the store's layout. Loading the declarations would slow every `dame query`."""
    here = Path(__file__).parent
    files = [*sorted(Path(schemas.__path__[0]).rglob("*.py")), here / "layout.py", *sorted(here.glob("derived/*.*"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def fingerprint(connection: DuckDBPyConnection) -> str:
    """What `store_info.layout_hash` records: the release's declarations, and the views as they stand."""
    return f"{layout_hash()}:{catalogue.views_hash(connection)}"


def is_laid_out(connection: DuckDBPyConnection) -> bool:
    """Whether the file is known to have this release's tables and columns."""
    return recorded_fingerprint(connection).partition(":")[0] == layout_hash()


def recorded_fingerprint(connection: DuckDBPyConnection) -> str:
    return connection.execute("SELECT layout_hash FROM store.main.store_info").fetchall()[0][0] or ""
