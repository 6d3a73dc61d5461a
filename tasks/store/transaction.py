"""Writing to the store: one transaction at a time, whole or not at all, whoever else has the file open."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import duckdb
from filelock import FileLock

from schemas.errors import RunError
from tasks.store.connection import (
    POLL_S,
    THREAD_LOCK,
    Connection,
    StoreBusy,
    attached,
    is_absent,
    patience_s,
    table_names,
    work_folder,
)
from tasks.store.migrations import blank_store, bring_up_to_date

# Most readers are gone within this time, which is cheaper than copying a large file.
_READER_GRACE_S = 1.0


@contextmanager
def writing(db: Path, wait_s: float | None = None) -> Iterator[Connection]:
    """A transaction on the store, which is created or migrated first if need be."""
    db = db.resolve()
    try:
        with (
            THREAD_LOCK,
            FileLock(work_folder(db) / "write.lock"),
            _writable(db, patience_s() if wait_s is None else wait_s) as connection,
        ):
            connection.begin()
            bring_up_to_date(connection, db)
            yield connection
            connection.commit()
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise RunError(f"Cannot write to {db}: {error}. What it held before is intact.") from None


def prepare_for(db: Path) -> None:
    """Make the first write to a new store quick, without making the store. That write reports any fault."""
    with suppress(OSError, RunError, duckdb.Error):
        if is_absent(db):
            blank_store()


@contextmanager
def _writable(db: Path, wait_s: float) -> Iterator[Connection]:
    _finish_swap(db)
    _discard_draft(db)
    if is_absent(db):
        with _on_a_copy(db, None) as connection:
            yield connection
        return
    began = time.monotonic()
    while True:
        held = ExitStack()
        try:
            connection = held.enter_context(attached(db, read_only=False))
        except StoreBusy as busy:
            waited = time.monotonic() - began
            if waited >= _READER_GRACE_S:
                with db.open("rb") as original:
                    if _join_readers(original):
                        with _on_a_copy(db, original) as connection:
                            yield connection
                        return
                # Swapping under a writer would have its log replayed on our file.
                if waited >= wait_s:
                    raise StoreBusy(f"{busy}, read-write. Close it there, or open it read-only.") from None
            time.sleep(POLL_S)
        else:
            with held:
                if table_names(connection):
                    yield connection
                    return
            # An empty database that some client made is in that client's format, which older ones may not read.
            with _on_a_copy(db, None) as connection:
                yield connection
            return


def _join_readers(file: BinaryIO) -> bool:
    """Take the shared lock that DuckDB's readers take. It keeps writers out until the file is closed."""
    try:
        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextmanager
def _on_a_copy(db: Path, original: BinaryIO | None) -> Iterator[Connection]:
    """Write to a draft, and rename it into place. Readers of the old file keep their snapshot."""
    draft = work_folder(db) / "draft"
    try:
        if original is None:
            draft.write_bytes(blank_store())
        else:
            # Opening the path a second time, as `shutil.copy` would, gives up the lock when it is closed.
            with draft.open("wb") as copy:
                shutil.copyfileobj(original, copy, 1 << 22)
            shutil.copymode(db, draft)
            if _log(db).exists():
                shutil.copyfile(_log(db), _log(draft))
        with attached(draft, read_only=False) as connection:
            yield connection
            connection.execute("CHECKPOINT store")
        _sync(draft)
        draft.replace(work_folder(db) / "ready")
        _finish_swap(db)
    finally:
        _discard_draft(db)


def _finish_swap(db: Path) -> None:
    """`ready` holds all that the old file and its log did, so a swap that was cut short here is simply resumed."""
    ready = work_folder(db) / "ready"
    if ready.exists():
        _sync(ready.parent)
        _log(db).unlink(missing_ok=True)
        ready.replace(db)
        _sync(db.parent)


def _discard_draft(db: Path) -> None:
    for leftover in work_folder(db).glob("draft*"):
        if leftover.is_file():
            leftover.unlink()


def _log(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
