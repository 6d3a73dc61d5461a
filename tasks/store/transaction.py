"""Writing to the store: one transaction at a time, whole or not at all, whoever else has the file open."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO
from uuid import uuid4

import duckdb
from filelock import FileLock

from schemas.errors import RunError
from tasks.store import catalogue
from tasks.store.access import copy_access
from tasks.store.connection import (
    POLL_S,
    THREAD_LOCK,
    Connection,
    EmptyStore,
    StoreBusy,
    attached,
    is_absent,
    log_of,
    note_own_write,
    patience_s,
    reading,
    require_undamaged,
    work_folder,
)
from tasks.store.migrations import blank_store, bring_up_to_date, lay_afresh
from tasks.store.views import audit_views, clear_the_way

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


def restore_views(db: Path) -> list[str]:
    """Define the views afresh if anything is wrong with them, and return what was. No stored row changes."""
    require_undamaged(db)
    with reading(db, warn=False) as connection:
        faults = audit_views(connection)
    if faults:
        with writing(db) as connection:
            # The write has restored them already, unless the fingerprint was edited to match.
            if audit_views(connection):
                clear_the_way(connection)
                lay_afresh(connection)
    return faults


def prepare_for(db: Path) -> None:
    """Make the first write to a new store quick, without making the store. That write reports any fault."""
    with suppress(OSError, RunError, duckdb.Error):
        if is_absent(db):
            blank_store()


@contextmanager
def _writable(db: Path, wait_s: float) -> Iterator[Connection]:
    _finish_swap(db)
    _discard_draft(work_folder(db) / "draft")
    if is_absent(db):
        with _on_a_copy(db, None) as connection:
            yield connection
        return
    if _cannot_be_logged(db):
        # Opening it first waits for any writer, and refuses a file that is no store.
        with suppress(EmptyStore), reading(db, warn=False):
            pass
        with db.open("rb") as original:
            if not _join_readers(original):
                raise StoreBusy(f"{db} is held open read-write. Close it there, or open it read-only.")
            with _on_a_copy(db, original) as connection:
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
                if catalogue.tables(connection):
                    yield connection
                    note_own_write(connection, db)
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
    # The name is this write's own, so that if the folder is deleted it cannot take another's draft for its own.
    draft = work_folder(db) / f"draft-{uuid4().hex}"
    try:
        with _workplace(draft) as copy:
            if original is None:
                copy.write_bytes(blank_store())
            else:
                copy.touch(0o600)
                # Opening the path a second time, as `shutil.copy` would, gives up the lock when it is closed.
                with copy.open("wb") as file:
                    shutil.copyfileobj(original, file, 1 << 22)
                if log_of(db).exists():
                    shutil.copyfile(log_of(db), log_of(copy))
            with attached(copy, read_only=False) as connection:
                yield connection
                connection.execute("CHECKPOINT store")
        _sync(draft)
        if db.exists():
            copy_access(db, draft)
        _swap(draft.replace(draft.with_name("ready")), db)
    finally:
        _discard_draft(draft)


def _cannot_be_logged(path: Path) -> bool:
    """DuckDB cannot write to such a path safely: it puts the log elsewhere, or fails to make it."""
    return "?" in str(path)


@contextmanager
def _workplace(draft: Path) -> Iterator[Path]:
    """Where DuckDB can write the draft, which is in its own place on the way out."""
    if not _cannot_be_logged(draft):
        yield draft
        return
    with TemporaryDirectory(prefix="dame-store-") as folder:
        yield Path(folder, draft.name)
        shutil.move(Path(folder, draft.name), draft)


def _finish_swap(db: Path) -> None:
    """`ready` holds all that the old file and its log did, so a swap that was cut short here is simply resumed."""
    ready = work_folder(db) / "ready"
    if ready.exists():
        _swap(ready, db)


def _swap(ready: Path, db: Path) -> None:
    _sync(ready.parent)
    log_of(db).unlink(missing_ok=True)
    ready.replace(db)
    _sync(db.parent)


def _discard_draft(draft: Path) -> None:
    """With its log, and any other file whose name begins as its does."""
    for leftover in draft.parent.glob(f"{draft.name}*"):
        if leftover.is_file():
            leftover.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
