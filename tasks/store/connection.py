"""Opening the store's file, which DuckDB gives to one writing process or to many readers."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path

import duckdb

from schemas.errors import InputError, RunError
from tasks.store import catalogue
from tasks.store.damage import RESTORE, blocks_look_sound, naming_damage
from tasks.store.fingerprints import fingerprint, is_laid_out, recorded_fingerprint
from tasks.store.quoting import identifier, literal

Connection = duckdb.DuckDBPyConnection

FORMAT_VERSION = 1
POLL_S = 0.05
# Each write rewrites the last row group of every table it touches, so small groups keep a full store quick.
_LAYOUT = "TYPE duckdb, ROW_GROUP_SIZE 32768"
_CONFIG: dict[str, str | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.0.0",
}
# By process, since an engine's threads do not survive a fork.
_IDLE_ENGINES: dict[int, Connection] = {}
# Each file as it stood when its views were last found sound. Even the quick check takes 30 ms.
_SOUND_VIEWS: dict[Path, object] = {}

# DuckDB's file locks belong to the process, so they do not keep its own threads apart.
THREAD_LOCK = threading.RLock()
AS_OF: ContextVar[datetime | None] = ContextVar("as_of", default=None)
"""The earlier time that readers are to see. `as_of.as_of` sets it."""


class StoreBusy(RunError):
    """Another process holds the file."""


class EmptyStore(InputError):
    """There is no file, or nothing in it."""


def patience_s() -> float:
    """How long to wait for a program that holds the store read-write."""
    given = os.environ.get("DAME_STORE_WAIT_S", "30")
    try:
        return float(given)
    except ValueError:
        raise InputError(f"DAME_STORE_WAIT_S must be a number of seconds, not {given!r}") from None


def is_absent(db: Path) -> bool:
    return not db.exists() or (db.is_file() and db.stat().st_size == 0)


def work_folder(db: Path) -> Path:
    """Where locks and unfinished writes are kept. Nothing in it is published, and it needs no backup."""
    db = db.resolve()
    folder = db.with_name(f"{db.name}.work")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RunError(f"Cannot write beside {db}: {error.strerror}") from None
    return folder


def log_of(db: Path) -> Path:
    """Where DuckDB keeps the file's write-ahead log. It takes a `?` for the start of a URL's query."""
    path, mark, rest = str(db).partition("?")
    return Path(f"{path}.wal{mark}{rest}")


def view_faults(connection: Connection, db: Path) -> list[str]:
    """Faults in the views. They are audited in full only if they are not as this release left them."""
    db = db.resolve()
    stamp = _stamp(db)
    if _SOUND_VIEWS.get(db) == stamp:
        return []
    if recorded_fingerprint(connection) != fingerprint(connection) or catalogue.shadowing_macros(connection):
        from tasks.store.views import audit_views

        if faults := audit_views(connection):
            return faults
    _SOUND_VIEWS[db] = stamp
    return []


def note_own_write(connection: Connection, db: Path) -> None:
    """Spare the next reader the check of the views, after a committed write that began by making them sound."""
    # With the log folded in now, the file stays as it is from before anyone else can open it.
    with suppress(duckdb.Error, OSError):
        connection.execute("CHECKPOINT store")
        _SOUND_VIEWS[db] = _stamp(db)


def _stamp(db: Path) -> object:
    files = [file.stat() for file in (db, log_of(db)) if file.exists()]
    return [(file.st_ino, file.st_size, file.st_ctime_ns) for file in files]


@contextmanager
def attached(path: Path, read_only: bool, own_engine: bool = False) -> Iterator[Connection]:
    """One attempt to open the file, which is let go of on the way out.

    DuckDB takes longer to start than to open a store, so an engine that met no error serves the next connection too.
    """
    engine = (None if own_engine else _IDLE_ENGINES.pop(os.getpid(), None)) or duckdb.connect(config=_CONFIG)
    with naming_damage(path), ExitStack() as closing:
        closing.enter_context(engine)
        with engine.cursor() as connection:
            _attach(connection, path, read_only)
            yield connection
        # Detaching folds the log into the file. If there is no room for that, what was committed is safe in the log.
        with suppress(duckdb.Error):
            engine.execute("DETACH store")
            if not own_engine:
                closing.pop_all()
                _IDLE_ENGINES[os.getpid()] = engine


def _attach(connection: Connection, path: Path, read_only: bool) -> None:
    """Under a fixed name, since a file called `history.duckdb` would hide a schema."""
    try:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        options = "READ_ONLY" if read_only else "READ_WRITE" if path.exists() else "STORAGE_VERSION 'v1.0.0'"
        connection.execute(f"ATTACH {literal(str(path.resolve()))} AS store ({_LAYOUT}, {options}); USE store")
    except duckdb.Error as error:
        message = str(error)
        if "Conflicting lock is held in " in message:
            holder = message.split("Conflicting lock is held in ")[1].split(". ")[0]
            raise StoreBusy(f"{path} is held open by {holder}") from None
        if "Could not set lock" in message or "Unique file handle conflict" in message:
            raise StoreBusy(f"{path} is held open by another connection") from None
        if "not a valid DuckDB database" in message or path.is_dir():
            raise InputError(f"{path} is not a dame-market store. If it was one, it is damaged. {RESTORE}") from None
        raise RunError(f"Cannot open {path}: {message}") from None


def stored_format(connection: Connection, db: Path) -> int:
    """The file's format version, which must be one this release knows."""
    # Asked of the catalogue, since a query that fails would end the transaction.
    tables = catalogue.tables(connection)
    if not tables:
        raise EmptyStore(f"The store {db} is empty")
    found = (
        connection.execute("SELECT format_version, written_by FROM store_info").fetchall()
        if "main.store_info" in tables
        else []
    )
    if not found:
        raise InputError(f"{db} is not a dame-market store")
    version, written_by = found[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{db} has store format {version}, written by dame-market {written_by}. "
            f"This release reads formats up to {FORMAT_VERSION}: upgrade it to open the store."
        )
    return version


@contextmanager
def reading(db: Path | str, own_engine: bool = False, warn: bool = True) -> Iterator[Connection]:
    """A read-only connection. It takes no lock of ours, so a slow reader never holds up the market.

    It shows this release's layout, whichever release wrote the file and whatever has been done to its views.
    A caller that changes DuckDB's settings needs an engine of its own.
    """
    db = Path(db)
    if is_absent(db):
        raise EmptyStore(f"There is no store at {db}. `dame run` or `dame demo` makes one; --db names another.")
    with THREAD_LOCK, ExitStack() as held:
        deadline = time.monotonic() + patience_s()
        while True:
            try:
                connection = held.enter_context(attached(db, read_only=True, own_engine=own_engine))
                break
            except StoreBusy as busy:
                if time.monotonic() > deadline:
                    raise StoreBusy(f"{busy}, read-write. Close it there, or open it read-only.") from None
                time.sleep(POLL_S)
        stored_format(connection, db)
        faults = view_faults(connection, db)
        if faults or AS_OF.get() or not is_laid_out(connection):
            from tasks.store.layout import lay_over
            from tasks.store.views import REMEDY, warn_once

            for fault in faults if warn else ():
                warn_once(db, fault, f"This command reads the stored rows instead. {REMEDY}")
            lay_over(connection, AS_OF.get())
        yield connection


def require_undamaged(db: Path) -> None:
    """Read the whole file, if there is one. DuckDB notices damage only in the blocks that a query needs."""
    with THREAD_LOCK, suppress(EmptyStore):
        # A file that cannot be read at all is reported by `reading`.
        with suppress(OSError):
            if blocks_look_sound(db):
                return
        with reading(db, warn=False) as connection:
            for table in catalogue.tables(connection):
                name = ".".join(map(identifier, table.split(".", 1)))
                connection.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM store.{name}").fetchall()
